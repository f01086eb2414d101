//! The settings with which rows are read.

use super::columns::Column;
use super::input::Rows;
use crate::machine::Machine;

/// A thread costs about as much to start as a pass over a third of this many rows.
const ROWS_PER_THREAD: usize = 1 << 16;

/// What to do with a row that holds a null or NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnMissing {
    #[default]
    Error,
    /// Give it nothing, and count it.
    Skip,
}

/// What the solver may change about the reading, between one search and the next.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Scope {
    /// A unit, or an option, that costs more than this over the start takes no part.
    pub dearest: f64,
    /// Whether the rows' tags count.
    pub is_tagged: bool,
    pub stage: Stage,
    /// Whether only the figures are wanted, since later passes write the allocations.
    pub is_trial: bool,
}

/// Which parts of rows that held something are to be seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Stage {
    /// The rows as they are, whatever they held.
    #[default]
    Rows,
    /// The steps to keep, with their inertia, and the steps to add.
    Both,
    /// The steps that count toward `max_moved`: to keep units of positive cost.
    Keep,
    /// The same, with those of no value ranked too.
    KeepAny,
    /// All other steps.
    Rest,
}

impl Default for Scope {
    fn default() -> Self {
        Self { dearest: f64::INFINITY, is_tagged: true, stage: Stage::Rows, is_trial: false }
    }
}

/// How choices become steps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choosing {
    pub must_choose: bool,
    /// That of the bands, where tags are previous group ratios.
    pub tolerance: f64,
    /// Whether options between the steps can be taken too, as for the best whole units.
    pub takes_any: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    pub machine: Machine,
    pub on_missing: OnMissing,
    /// Steps of a lower ratio are not ranked.
    pub min_ratio: f64,
    pub inertia: f64,
    /// Whether there is a bound on what is taken from rows, so that it must be added up.
    pub counts_moved: bool,
    /// If known: no row's ratio is further than this factor from the group ratio in its tag.
    pub reach: Option<f64>,
    pub choosing: Choosing,
    /// If set, the rows have integer keys in place of their hashes, which start from this seed.
    pub unhashed: Option<u64>,
    pub scope: Scope,
}

impl Reader {
    pub fn threads_for(&self, rows: usize) -> usize {
        self.machine.threads.min(rows / ROWS_PER_THREAD).max(1)
    }

    /// The rows, without the tags and the holdings that do not count.
    #[inline(always)]
    pub fn scoped<'a>(&self, mut rows: Rows<'a>) -> Rows<'a> {
        if self.scope.stage == Stage::Rows {
            rows.columns.held = Column::default();
        }
        if self.scope.is_tagged && !rows.has_limits() { rows } else { rows.untagged() }
    }

    pub fn with_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    pub fn with_threads(self, threads: usize) -> Self {
        Self { machine: Machine { threads, ..self.machine }, ..self }
    }
}

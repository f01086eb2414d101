//! The cut: the few numbers from which any one row's allocation follows.

pub(crate) mod boundary;
pub(crate) mod budget;
pub(crate) mod focus;
pub(crate) mod level;
pub(crate) mod lottery;

use serde::{Deserialize, Serialize};

use crate::crossing::bracket::Bracket;
use crate::rules::Ramp;

/// How the boundary shares what is left of the budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Share {
    /// Each row gets the same number of units, up to its cap: water-filling.
    #[default]
    Level,
    /// Each row gets the same fraction of its cap.
    Proportional,
}

impl Share {
    /// The units funded for a row of the boundary.
    #[inline(always)]
    pub(crate) fn of(self, cap: f64, level: f64) -> f64 {
        match self {
            Self::Level if cap < level => cap,
            Self::Level => level,
            Self::Proportional => cap * level,
        }
    }
}

/// Rows above `edges` are funded in full, rows below are not, and rows within get `level`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    /// The boundary: a range of ratios or, for rows that are tagged with groups, one group ratio.
    pub edges: Bracket,
    /// What `level` means.
    pub share: Share,
    /// Units, or a fraction of the cap.
    pub level: f64,
    /// Under the smooth rule, the slope that `level` lifts.
    pub ramp: Option<Ramp>,
    /// For whole units, the highest ticket that is not rounded toward spending more.
    pub best_loser: Option<f64>,
}

impl Cut {
    /// Funds what lies above `edges`, and no more.
    pub(crate) const fn above(edges: Bracket) -> Self {
        Self { edges, share: Share::Level, level: 0.0, ramp: None, best_loser: None }
    }

    /// Funds every ranked row.
    pub(crate) const EVERYTHING: Self =
        Self { level: f64::INFINITY, ..Self::above(Bracket::BELOW_RATIOS) };
}

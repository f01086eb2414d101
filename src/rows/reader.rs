//! The settings with which rows are read.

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

#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    pub machine: Machine,
    pub on_missing: OnMissing,
}

impl Reader {
    pub fn threads_for(&self, rows: usize) -> usize {
        self.machine.threads.min(rows / ROWS_PER_THREAD).max(1)
    }

    pub fn with_threads(self, threads: usize) -> Self {
        Self { machine: Machine { threads, ..self.machine }, ..self }
    }
}

//! The settings with which rows are read.

use crate::machine::Machine;

/// A thread costs about as much to start as a pass over a third of this many rows.
const ROWS_PER_THREAD: usize = 1 << 16;

/// What to do with a row that holds a null or NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnMissing {
    /// Stop with an error.
    #[default]
    Error,
    /// Give it nothing, and count it.
    Skip,
}

/// How rows are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    /// Who does the work.
    pub machine: Machine,
    /// What a missing cell means.
    pub on_missing: OnMissing,
}

impl Reader {
    pub(crate) fn threads_for(&self, rows: usize) -> usize {
        self.machine.threads.min(rows / ROWS_PER_THREAD).max(1)
    }

    pub(crate) fn with_threads(self, threads: usize) -> Self {
        Self { machine: Machine { threads, ..self.machine }, ..self }
    }
}

//! Passes: one look at every row, leaving a summary that merges.
//!
//! Summaries of any parts of the rows add up, in any order, to the summary of the whole. Threads,
//! batches and files differ only in who runs the pass.

mod census;
mod fill;
mod group_ratios;
mod label_totals;
mod screen;
mod sift;
mod spans;

use std::sync::atomic::{AtomicUsize, Ordering};

pub use census::Census;
pub(crate) use census::Extent;
pub use fill::{Fill, Filled, Tally};
pub use label_totals::{LabelTotals, Totalled};
pub use screen::{Screen, Screened};
pub use sift::{Inside, Sift, Sifted};
pub use spans::Spans;
pub(crate) use spans::{Request, Stretch};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::rows::block::{Block, Lane};

/// Work that is done block by block.
pub trait Pass: Clone + Send + Sync + 'static {
    /// What is known after some blocks.
    type Summary: Default + Send + Sync + Serialize + DeserializeOwned + 'static;
    /// Whether `visit` writes a number for each row.
    const WRITES: bool;

    /// Takes in a block. Implementations are `#[inline(always)]`, to be compiled per instruction set.
    fn visit(
        &self,
        block: &Block<'_>,
        lanes: &mut [Lane; 3],
        out: &mut [f64],
        summary: &mut Self::Summary,
    );

    /// Adds the summary of other rows.
    fn merge(&self, summary: &mut Self::Summary, other: Self::Summary);

    /// Whether the rows' tags matter. If not, they are not read.
    fn reads_tags(&self) -> bool {
        true
    }

    /// The pass in a form that can be sent, if it has one.
    fn portable(&self) -> Option<Portable> {
        None
    }
}

/// How many more rows a pass may keep, over all of its threads.
#[derive(Debug, Serialize, Deserialize)]
pub struct Room {
    left: AtomicUsize,
    /// Whether the rows are known to fit.
    certain: bool,
}

impl Room {
    pub(crate) fn new(rows: usize) -> Self {
        Self { left: AtomicUsize::new(rows), certain: false }
    }

    pub(crate) fn certain(rows: usize) -> Self {
        Self { certain: true, ..Self::new(rows) }
    }

    /// Cuts the room to `rows`, unless the rows are known to fit.
    pub fn limit(&self, rows: usize) {
        if !self.certain {
            self.left.fetch_min(rows, Ordering::Relaxed);
        }
    }

    /// Claims room for `rows`, from a thread's `credit` if that suffices, since threads that claim
    /// at every block slow one another down. Once the room runs out, it stays so.
    #[inline(always)]
    fn claim(&self, credit: &mut usize, rows: usize) -> bool {
        if *credit < rows {
            let size = |left: usize| rows.max((left / 64).min(1 << 12));
            let claim = |left: usize| (left > 0).then(|| left.saturating_sub(size(left)));
            match self.left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim) {
                Ok(left) if left >= rows => *credit += size(left),
                _ => return false,
            }
        }
        *credit -= rows;
        true
    }
}

impl Clone for Room {
    fn clone(&self) -> Self {
        Self { certain: self.certain, ..Self::new(self.left.load(Ordering::Relaxed)) }
    }
}

/// The passes that can be sent to another process.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Portable {
    Screen(Screen),
    Sift(Sift),
    Fill(Fill),
    LabelTotals(LabelTotals),
    Spans(Spans),
    Census(Census),
}

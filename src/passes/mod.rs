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

pub(crate) use census::{Census, Extent};
pub use fill::{Fill, Filled, Tally};
pub use label_totals::{LabelTotals, Totalled};
pub use screen::{Screen, Screened};
pub use sift::{Inside, Sift, Sifted};
pub(crate) use spans::{Request, Spans, Stretch};

use crate::block::{Block, Lane};

/// Work that is done block by block.
pub trait Pass: Clone + Send + Sync + 'static {
    /// What is known after some blocks.
    type Summary: Default + Send + Sync + 'static;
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
}

/// How many more rows a pass may keep, over all of its threads.
#[derive(Debug)]
pub struct Room(AtomicUsize);

impl Room {
    pub(crate) fn new(rows: usize) -> Self {
        Self(AtomicUsize::new(rows))
    }

    /// Claims room for `rows`. Once a claim fails, all later ones do.
    #[inline]
    fn claim(&self, rows: usize) -> bool {
        let claim = |left: usize| (left > 0).then(|| left.saturating_sub(rows));
        self.0
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim)
            .is_ok_and(|left| left >= rows)
    }
}

impl Clone for Room {
    fn clone(&self) -> Self {
        Self::new(self.0.load(Ordering::Relaxed))
    }
}

//! Rows as kernels see them: a few hundred at a time, checked, with their ratios.

use std::ops::{Deref, Range};

use super::columns::Columns;
use crate::machine::{BLOCK, fetch};

/// The most rows that can be loaded at once, which is done for a small instance.
pub const LANE: usize = 2048;

/// One number for each row of a block. The padding keeps lanes out of each other's cache sets.
#[derive(Clone)]
#[repr(align(64))]
pub struct Lane(pub [f64; LANE + BLOCK + 8]);

/// Room for a kernel's intermediate columns.
pub type Lanes = [Lane; 3];

impl Default for Lane {
    fn default() -> Self {
        #[allow(clippy::large_stack_arrays, reason = "each goes straight into a box")]
        Self([0.0; _])
    }
}

/// Valid rows. Each slice has a cell for every row, or none if the rows lack it.
pub struct Block<'a> {
    /// The tag is the group ratio, if the tags give it.
    pub(super) columns: Columns<&'a [f64]>,
    /// NaN for a row that is not ranked.
    pub ratio: &'a [f64],
    /// Orders the groups: the group ratio if the tags give it, else the ratio. NaN like the ratio.
    pub group: &'a [f64],
    pub labels: &'a [i64],
    pub first: u64,
    /// Rows that had a missing cell. They appear here as zeros.
    pub skipped: u64,
    /// If set, all costs are above zero, so that no row starts at its cap.
    pub costs_positive: bool,
    /// No row's |cost| × cap is above this.
    pub most_demand: f64,
    /// No row's |cost| is above this.
    pub most_cost: f64,
    /// No row's |value| × cap is above this.
    pub most_worth: f64,
    /// The cells that follow.
    pub(super) ahead: Columns<&'a [f64]>,
}

impl<'a> Deref for Block<'a> {
    type Target = Columns<&'a [f64]>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.columns
    }
}

impl<'a> Block<'a> {
    /// Some of the rows, to be filled but not tallied.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let some = |cells: &'a [f64]| cells.get(range.clone()).unwrap_or_default();
        let (ratio, group) = (&self.ratio[range.clone()], &self.group[range.clone()]);
        Self { columns: self.columns.map(some), ratio, group, ..*self }
    }

    /// Asks for some of the next block's rows, so that memory works while this block is summed.
    #[inline(always)]
    pub fn fetch_ahead(&self, rows: Range<usize>) {
        // Unlike a loop, this is sure to be unrolled.
        self.ahead.map(
            #[inline(always)]
            |cells| fetch(cells, rows.clone()),
        );
    }
}

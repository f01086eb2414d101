//! Rows as kernels see them: a few hundred at a time, checked, with their ratios.

use std::ops::Range;

use super::input::{Column, Rows, Tags};
use crate::machine::{BLOCK, fetch};

/// The most rows that can be loaded at once, which is done for a small instance.
pub const LANE: usize = 2048;

/// One number for each row of a block. The padding keeps lanes out of each other's cache sets.
#[derive(Clone)]
#[repr(align(64))]
pub struct Lane(pub(crate) [f64; LANE + BLOCK + 8]);

impl Default for Lane {
    fn default() -> Self {
        #[allow(clippy::large_stack_arrays, reason = "each goes straight into a box")]
        Self([0.0; _])
    }
}

/// Valid rows. All slices have one length.
pub struct Block<'a> {
    pub(crate) value: &'a [f64],
    pub(crate) cost: &'a [f64],
    pub(crate) cap: &'a [f64],
    /// NaN for a row that is not ranked.
    pub(crate) ratio: &'a [f64],
    /// Orders the groups: the group ratio if the tags give it, else the ratio. NaN like the ratio.
    pub(crate) group: &'a [f64],
    pub(crate) tags: Tags<'a>,
    /// Empty unless units are whole.
    pub(crate) hashes: &'a [u64],
    pub(crate) first: u64,
    /// Rows that had a missing cell. They appear here as zeros.
    pub(crate) skipped: u64,
    /// If set, all costs are above zero, so that no row starts at its cap.
    pub(crate) costs_positive: bool,
    /// No row's |cost| × cap is above this.
    pub(crate) most_demand: f64,
    /// No row's |cost| is above this.
    pub(crate) most_cost: f64,
    /// No row's |value| × cap is above this.
    pub(crate) most_worth: f64,
    /// The rows of the next block.
    pub(super) ahead: Rows<'a>,
}

impl Block<'_> {
    /// Some of the rows, to be filled but not tallied.
    #[inline(always)]
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        let [value, cost, cap, ratio, group] =
            [self.value, self.cost, self.cap, self.ratio, self.group]
                .map(|cells| &cells[range.clone()]);
        Self {
            value,
            cost,
            cap,
            ratio,
            group,
            hashes: self.hashes.get(range).unwrap_or_default(),
            ..*self
        }
    }

    /// Asks for some of the next block's rows, so that memory works while this block is summed.
    #[inline(always)]
    pub(crate) fn fetch_ahead(&self, rows: Range<usize>) {
        for column in [self.ahead.value, self.ahead.cost, self.ahead.cap] {
            if let Column::Each(cells) = column {
                fetch(cells, rows.clone());
            }
        }
        match self.ahead.tags {
            Tags::None => {}
            Tags::Groups(groups) => fetch(groups, rows),
            Tags::Labels(codes) | Tags::Lookup(codes, _) => fetch(codes, rows),
        }
    }
}

//! Rows as kernels see them: a few hundred at a time, checked, with their ratios.

use std::ops::{Deref, Range};

use super::columns::Columns;
use super::ranking::allocated_cost;
use crate::machine::{BLOCK, Machine, fetch};

/// The most rows that can be loaded at once, which is done for a small instance.
pub const LANE: usize = 2048;

/// Up to here, floats hold every whole number.
pub const COUNTABLE: f64 = (1_u64 << 53) as f64;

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
    /// The most that a row can get, which a weight of 0 or a choice can make less than its cap.
    pub top: &'a [f64],
    /// That less its minimum.
    pub span: &'a [f64],
    pub labels: &'a [i64],
    pub first: u64,
    /// Rows that had a missing cell. They appear here as zeros.
    pub skipped: u64,
    /// If set, no row has more than its minimum before money is spent.
    pub starts_least: bool,
    /// Whether any cap was infinite.
    pub is_uncapped: bool,
    pub is_decimal: bool,
    /// No row's |cost| × cap is above this.
    pub most_demand: f64,
    /// No row's |cost| is above this.
    pub most_cost: f64,
    pub most_value: f64,
    pub most_cap: f64,
    /// No row's |value| × cap is above this.
    pub most_worth: f64,
    /// For kernels that several passes share, and that so pick their own instructions.
    pub machine: Machine,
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
        let (top, span) = (some(self.top), some(self.span));
        Self { columns: self.columns.map(some), ratio, group, top, span, ..*self }
    }

    #[inline(always)]
    pub fn has_choices(&self) -> bool {
        !self.enter.is_empty()
    }

    #[inline(always)]
    pub fn starts_empty(&self) -> bool {
        self.starts_least & self.minimum.is_empty()
    }

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        !self.hash.is_empty()
    }

    /// Whether a cap may be more than its row can be given.
    #[inline(always)]
    pub fn is_vast(&self) -> bool {
        self.is_uncapped | self.is_whole() & (self.most_cap > COUNTABLE)
    }

    #[inline(always)]
    pub fn least(&self, row: usize) -> f64 {
        self.minimum.get(row).copied().unwrap_or(0.0)
    }

    /// Writes cost × allocation for each row.
    #[inline(always)]
    pub fn allocated_costs(&self, allocation: &[f64], out: &mut [f64]) {
        for ((out, &units), &cost) in out.iter_mut().zip(allocation).zip(self.cost) {
            *out = allocated_cost(cost, units);
        }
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

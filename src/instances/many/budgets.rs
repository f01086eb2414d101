//! The instances' budgets, in the forms in which callers give them.

use std::ops::Range;

use crate::cut::Budget;
use crate::error::{BadCell, Fault, Result};

#[derive(Clone, Copy, Debug)]
pub enum Budgets<'a> {
    Same(Budget),
    ByInstance(&'a [f64]),
    /// An amount on each row, which must not vary within an instance.
    ByRow(&'a [f64]),
}

impl<'a> Budgets<'a> {
    /// Those of the rows, if each has one.
    #[inline(always)]
    pub(super) fn cells(self) -> &'a [f64] {
        if let Self::ByRow(cells) = self { cells } else { &[] }
    }

    /// The same, with other cells in place of those.
    pub(super) fn with_cells(self, cells: &'a [f64]) -> Self {
        if let Self::ByRow(_) = self { Self::ByRow(cells) } else { self }
    }

    /// That of an instance. Errors number the rows from `first`.
    pub(super) fn of(self, instance: usize, rows: Range<usize>, first: u64) -> Result<Budget> {
        match self {
            Self::Same(budget) => Ok(budget),
            Self::ByInstance(amounts) => Ok(Budget::Amount(amounts[instance])),
            Self::ByRow(cells) => {
                one_budget(cells[rows.clone()].iter().copied(), first + rows.start as u64)
            }
        }
    }

    /// The same within a kernel, unless there is any doubt.
    #[inline(always)]
    pub(super) fn if_valid(self, instance: usize, rows: Range<usize>) -> Option<Budget> {
        let amount = match self {
            Self::Same(budget) => return Some(budget),
            Self::ByInstance(amounts) => amounts[instance],
            Self::ByRow(cells) => only_cell(cells[rows].iter().copied())?,
        };
        Budget::is_valid(amount).then_some(Budget::Amount(amount))
    }
}

/// The cell whose bits all have. No cells give 0.
#[inline(always)]
fn only_cell(cells: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let first = cells.clone().next().unwrap_or(0.0);
    (cells.fold(0, |bits, cell| bits | (cell.to_bits() ^ first.to_bits())) == 0).then_some(first)
}

/// The budget that all of `cells` give, which are numbered from `first`. No cells give 0.
#[inline]
pub fn one_budget(cells: impl Iterator<Item = f64> + Clone, first: u64) -> Result<Budget> {
    let (amount, is_valid) = (cells.clone().next().unwrap_or(0.0), Budget::is_valid);
    // The first test vectorises; the second lets 0 equal -0.
    let is_same = || only_cell(cells.clone()).is_some() || cells.clone().all(|cell| cell == amount);
    if is_valid(amount) && is_same() {
        return Ok(Budget::Amount(amount));
    }
    let other = (first..).zip(cells).find(|&(_, cell)| cell != amount);
    let (row, content) = other.filter(|_| is_valid(amount)).unwrap_or((first, amount));
    let fault = if is_valid(content) { Fault::Varies } else { Fault::Budget };
    Err(BadCell::number("budget", row, content, fault).into())
}

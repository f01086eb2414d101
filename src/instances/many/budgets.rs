//! The instances' budgets, in the forms in which callers give them.

use crate::cut::Budget;
use crate::error::{BadCell, Fault, Result};

#[derive(Clone, Copy, Debug)]
pub enum Budgets<'a> {
    Same(Budget),
    ByInstance(&'a [f64]),
    /// An amount on each row, which must not vary within an instance.
    ByRow(&'a [f64]),
}

/// The budget that all of `cells` give, which are numbered from `first`. No cells give 0.
#[inline]
pub fn one_budget(cells: impl Iterator<Item = f64> + Clone, first: u64) -> Result<Budget> {
    let amount = cells.clone().next().unwrap_or(0.0);
    let is_valid = |cell: f64| Budget::Amount(cell).check().is_ok();
    // The first test vectorises; the second lets 0 equal -0.
    let differing_bits =
        cells.clone().fold(0, |bits, cell| bits | (cell.to_bits() ^ amount.to_bits()));
    if is_valid(amount) && (differing_bits == 0 || cells.clone().all(|cell| cell == amount)) {
        return Ok(Budget::Amount(amount));
    }
    let other = (first..).zip(cells).find(|&(_, cell)| cell != amount);
    let (row, content) = other.filter(|_| is_valid(amount)).unwrap_or((first, amount));
    let fault = if is_valid(content) { Fault::Varies } else { Fault::Budget };
    Err(BadCell::number("budget", row, content, fault).into())
}

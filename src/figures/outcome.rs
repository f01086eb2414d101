//! A solved instance, and its figures.

use super::optimum::Optimum;
use crate::cut::Cut;
use crate::passes::{Filled, Tally};

/// What an allocation did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// All rows, skipped ones included.
    pub rows: u64,
    /// Rows that got their cap, where that is above zero.
    pub full: u64,
    /// Rows that got part of their cap.
    pub shared: u64,
    /// Rows that got nothing, other than skipped ones.
    pub left_out: u64,
    /// Rows that had a missing cell.
    pub skipped: u64,
    /// The budget, as an amount.
    pub budget: f64,
    /// The sum of cost × allocation.
    pub spent: f64,
    /// The sum of value × allocation.
    pub value: f64,
    /// The most value that the budget can buy.
    pub optimum: f64,
    /// The optimum's marginal ratio; 0 if the budget buys everything.
    pub price: f64,
    /// The boundary's level; infinite if the budget buys everything.
    pub level: f64,
}

impl Outcome {
    /// Stands in for an instance of `rows` rows that could not be solved.
    pub fn failed(rows: usize) -> Self {
        let [budget, spent, value, optimum, price, level] = [f64::NAN; 6];
        Self { rows: rows as u64, budget, spent, value, optimum, price, level, ..Self::default() }
    }
}

/// A solved instance.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Gives any row its allocation.
    pub cut: Cut,
    /// What that comes to on the rows that were solved.
    pub outcome: Outcome,
    /// The tally before any money is spent.
    pub(crate) start: Tally,
    /// The tally under the cut.
    pub tally: Tally,
}

impl Solution {
    /// `best` is the price and the optimum, unless all is bought. An `exact` rule is its own optimum.
    #[inline]
    pub(crate) fn new(
        census: Filled,
        budget: f64,
        cut: Cut,
        tally: Tally,
        best: Option<(f64, Optimum)>,
        exact: bool,
    ) -> Self {
        let Filled { rows, skipped, start, .. } = census;
        let (funded, shared, value) =
            (tally.funded as u64, tally.shared as u64, tally.value.round());
        let (price, optimum) = match best {
            Some((price, _)) if exact => (price, value),
            Some((price, optimum)) => (price, optimum.beside(value)),
            None => (0.0, value),
        };
        let outcome = Outcome {
            rows,
            full: funded.saturating_sub(shared),
            shared,
            left_out: (rows - skipped).saturating_sub(funded),
            skipped,
            budget,
            spent: tally.spent.round(),
            value,
            optimum,
            price,
            level: cut.level,
        };
        Self { cut, outcome, start, tally }
    }
}

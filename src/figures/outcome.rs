//! The figures that every result reports.

use crate::solve::Solution;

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
    /// The figures of `solution`.
    #[inline]
    pub fn of(solution: &Solution) -> Self {
        let &Solution { rows, skipped, budget, ref tally, .. } = solution;
        let (funded, shared, value) =
            (tally.funded as u64, tally.shared as u64, tally.value.round());
        let (price, optimum) = match &solution.optimum {
            Some(optimum) if solution.is_optimal => (optimum.price, value),
            Some(optimum) => (optimum.price, optimum.beside(value)),
            None => (0.0, value),
        };
        let full = funded.saturating_sub(shared);
        let left_out = (rows - skipped).saturating_sub(funded);
        let (spent, level) = (tally.spent.round(), solution.cut.level);
        Self { rows, full, shared, left_out, skipped, budget, spent, value, optimum, price, level }
    }

    /// Stands in for an instance of `rows` rows that could not be solved.
    pub fn failed(rows: usize) -> Self {
        let [budget, spent, value, optimum, price, level] = [f64::NAN; 6];
        Self { rows: rows as u64, budget, spent, value, optimum, price, level, ..Self::default() }
    }
}

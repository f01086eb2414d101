//! The figures that every result reports.

use std::sync::Arc;

use crate::limits::Limited;
use crate::passes::Ledger;
use crate::search::Optimum;
use crate::solve::{Rounded, Solution};

/// An outcome as a row of a table: five counts as bits, seven amounts, and the rounding as bits.
pub type Cells = [f64; 13];

/// What an allocation did. Python's `Summary` describes each field.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub rows: u64,
    pub full: u64,
    pub shared: u64,
    pub left_out: u64,
    pub skipped: u64,
    pub budget: f64,
    pub spent: f64,
    pub value: f64,
    pub optimum: f64,
    pub price: f64,
    pub level: f64,
    pub rounded: Rounded,
    pub limited: Option<Arc<Limited>>,
}

impl Outcome {
    #[inline]
    pub fn of(solution: &Solution) -> Self {
        let (&Ledger { rows, skipped, ref end, .. }, budget) =
            (&solution.ledger, solution.budget.amount);
        let value = end.value.round();
        let (price, optimum) =
            Optimum::reported(solution.optimum.as_ref(), value, solution.is_optimal);
        let (spent, rounded, limited) =
            (end.spent.round(), solution.rounded, solution.limited.clone());
        let level = if limited.is_some() { f64::NAN } else { solution.cut.level };
        // Only decimals that fit can be over as floats, and then they fit exactly.
        let spent = spent.min(budget);
        let counted = Self::counted(rows, skipped, [end.funded as u64, end.shared as u64]);
        Self { budget, spent, value, optimum, price, level, rounded, limited, ..counted }
    }

    /// Only the counts, from those of the rows that are funded, and of those that are so in part.
    #[inline(always)]
    pub fn counted(rows: u64, skipped: u64, [funded, shared]: [u64; 2]) -> Self {
        let (full, left_out) =
            (funded.saturating_sub(shared), (rows - skipped).saturating_sub(funded));
        Self { rows, full, shared, left_out, skipped, ..Self::default() }
    }

    #[inline(always)]
    pub fn cells(&self) -> Cells {
        let counts =
            [self.rows, self.full, self.shared, self.left_out, self.skipped, self.rounded as u64];
        let [rows, full, shared, left_out, skipped, rounded] = counts.map(f64::from_bits);
        let &Self { budget, spent, value, optimum, price, level, .. } = self;
        [
            rows,
            full,
            shared,
            left_out,
            skipped,
            budget,
            spent,
            value,
            optimum,
            optimum - value,
            price,
            level,
            rounded,
        ]
    }

    /// Stands in for an instance of `rows` rows that could not be solved.
    pub fn failed(rows: usize) -> Self {
        let [budget, spent, value, optimum, price, level] = [f64::NAN; 6];
        Self { rows: rows as u64, budget, spent, value, optimum, price, level, ..Self::default() }
    }
}

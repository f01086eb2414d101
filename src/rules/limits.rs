//! What is asked beside the budget.

use serde::Deserialize;

use crate::cut::Budget;

#[derive(Clone, Debug, Deserialize)]
pub struct Limit {
    pub name: String,
    /// Whether it holds for each key, rather than over all rows.
    pub has_keys: bool,
    /// Whether its floor, and its ceiling, are parts of the budget.
    pub are_parts: [bool; 2],
    /// Whether its bounds are numbers that rule out 0. With no rows, no column would tell.
    pub needs_rows: bool,
}

#[derive(Clone, Debug)]
pub struct Limits {
    pub each: Vec<Limit>,
    /// The most that is to be lost by sharing, as a part of the optimum.
    pub tolerance: f64,
    /// Whether the rows come with what they held.
    pub has_previous: bool,
    pub has_choices: bool,
    pub inertia: Option<f64>,
    /// As a fraction, it is one of the budget.
    pub max_moved: Option<Budget>,
}

impl Limits {
    /// What rows must keep of the money that they `held`, for `taken` to be within `max_moved`.
    pub fn least_kept(&self, held: f64, budget: f64) -> f64 {
        let money = held.min(budget);
        let whole = if budget.is_finite() { budget } else { held };
        let moved = self.max_moved.map_or(f64::INFINITY, |own| own.amount(whole));
        match money - moved {
            least if least <= 0.0 => f64::NEG_INFINITY,
            least if money - least > moved => least.next_up(),
            least => least,
        }
    }
}

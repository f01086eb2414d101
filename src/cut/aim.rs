//! Where funding stops: at a budget, or at a target for the value.

use super::budget::overspending;
use crate::crossing::{Goal, Totals};
use crate::exact::Exact;
use crate::rows::Axis;

/// Sums of floats are far closer than this many grains to the sums of their decimals.
const MOST_GRAINS: f64 = (1_u64 << 47) as f64;

/// A total that is not to be passed, or that must be.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    pub axis: Axis,
    /// The budget or the target.
    pub amount: f64,
    /// The greatest correctly rounded total that fits the budget, or falls short of the target.
    pub limit: f64,
    /// If costs add up as decimals, how many of their last digit make 1.
    pub scale: Option<f64>,
}

impl Aim {
    pub fn budget(amount: f64) -> Self {
        Self { axis: Axis::Spend, amount, limit: amount, scale: None }
    }

    pub fn target(amount: f64) -> Self {
        Self { axis: Axis::Value, amount, limit: amount.next_down(), scale: None }
    }

    /// The same budget, for totals that are multiples of 1 / `scale` but for rounding.
    ///
    /// The limit then lies halfway between two of those. `money` is about the most that is added up,
    /// and a budget that `is_rounded` may be a little below the decimal that it stands for.
    pub fn in_decimals(self, scale: f64, money: f64, is_rounded: bool) -> Self {
        let nearest = (self.amount * scale).round();
        let slack = if is_rounded { 4.0 * f64::EPSILON * self.amount } else { 0.0 };
        let grains = if nearest / scale <= self.amount + slack { nearest } else { nearest - 1.0 };
        let decimal = Self { limit: (grains + 0.5) / scale, scale: Some(scale), ..self };
        if money * scale < MOST_GRAINS { decimal } else { self }
    }

    /// The point at which a total, from `so_far` on, is over the limit.
    pub fn goal(self, so_far: &Exact) -> Goal {
        overspending(self.limit, so_far)
    }

    pub fn is_met_by(self, total: &Exact) -> bool {
        (total.round() > self.limit) == (self.axis == Axis::Value)
    }

    /// The most that can be added to `so_far` within the limit.
    pub fn room(self, so_far: &Exact) -> f64 {
        let goal = self.goal(so_far);
        let room = goal.target().round().min(f64::MAX);
        let added = Totals { weight: room.into(), ..Totals::default() };
        if goal.passed(0.0, &added) { room.next_down() } else { room }
    }
}

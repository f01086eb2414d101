//! The exact optimum: fund by ratio down to the price, and spend the rest at the price.

use crate::crossing::Crossing;
use crate::exact::Exact;
use crate::passes::Tally;

/// The best value that a budget can buy.
#[derive(Clone, Debug)]
pub struct Optimum {
    pub price: f64,
    pub value: f64,
    /// How far the rounding of single rows could move it.
    noise: f64,
}

impl Optimum {
    /// `crossing` is where `budget` runs out on top of `base`; `start` is the tally of no spending.
    pub fn new(budget: f64, start: &Tally, base: &Tally, crossing: &Crossing) -> Self {
        let Crossing { key, above, at } = crossing;
        let left = &(&Exact::from(budget) - &base.spent) - &above.weight;
        let partial = left.over(&at.weight).clamp(0.0, 1.0) * at.extra.round();
        let mut value = &base.value + &above.extra;
        value += if partial.is_finite() { partial } else { 0.0 };
        let (value, start) = (value.round(), start.value.round());
        let noise = 4.0 * f64::EPSILON * (start.abs() + (value - start).abs());
        Self { price: *key, value, noise }
    }

    /// One that was found otherwise, and is known to within `noise`.
    pub fn within(price: f64, value: f64, noise: f64) -> Self {
        Self { price, value, noise }
    }

    /// The same, where the spending stopped at a target that the optimum reaches at `price`.
    pub fn priced(optimum: Option<Self>, price: f64) -> Self {
        Self { price, ..optimum.unwrap_or(Self { price, value: f64::NEG_INFINITY, noise: 0.0 }) }
    }

    /// The optimum to report beside `achieved`, so that a loss is never mere rounding.
    pub fn beside(&self, achieved: f64) -> f64 {
        if self.value - achieved > self.noise { self.value } else { achieved }
    }
}

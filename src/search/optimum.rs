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
        let value = &base.value + &above.extra;
        Self::at(*key, value, left.over(&at.weight), at.extra.round(), start.value.round())
    }

    /// The `value` of the rows above the price, and a `part` of the `worth` of those at it.
    #[inline(always)]
    pub fn at(price: f64, mut value: Exact, part: f64, worth: f64, start: f64) -> Self {
        value += Self::partial(part, worth);
        Self::of_value(price, value.round(), start)
    }

    #[inline(always)]
    pub fn partial(part: f64, worth: f64) -> f64 {
        let partial = part.clamp(0.0, 1.0) * worth;
        if partial.is_finite() { partial } else { 0.0 }
    }

    #[inline(always)]
    pub fn of_value(price: f64, value: f64, start: f64) -> Self {
        let noise = 4.0 * f64::EPSILON * (start.abs() + (value - start).abs());
        Self { price, value, noise }
    }

    /// One that was found otherwise, and is known to within `noise`.
    pub fn within(price: f64, value: f64, noise: f64) -> Self {
        Self { price, value, noise }
    }

    /// The same, where the spending stopped at a target that the optimum reaches at `price`.
    pub fn priced(optimum: Option<Self>, price: f64) -> Self {
        Self { price, ..optimum.unwrap_or(Self { price, value: f64::NEG_INFINITY, noise: 0.0 }) }
    }

    /// The price and the optimum beside a `value`, which under an optimal rule is its own.
    #[inline(always)]
    pub fn reported(optimum: Option<&Self>, value: f64, is_optimal: bool) -> (f64, f64) {
        optimum.map_or((0.0, value), |own| {
            (own.price, if is_optimal { value } else { own.beside(value) })
        })
    }

    /// The optimum to report beside `achieved`, so that a loss is never mere rounding.
    pub fn beside(&self, achieved: f64) -> f64 {
        if self.value - achieved > self.noise { self.value } else { achieved }
    }
}

//! A closed range of keys.

use serde::{Deserialize, Serialize};

use crate::rows::Picked;

/// The keys from `low` to `high`, both included. NaN is in no bracket.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bracket {
    pub low: f64,
    pub high: f64,
}

/// Holds no key, until it is made to include some.
impl Default for Bracket {
    fn default() -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY }
    }
}

impl Bracket {
    /// Every ratio, including those that underflowed or overflowed.
    pub const RATIOS: Self = Self { low: 0.0, high: f64::INFINITY };
    /// Lies below every ratio.
    pub const BELOW_RATIOS: Self = Self::only(-1.0);

    /// Grows to cover `other`.
    #[inline(always)]
    pub fn include(&mut self, other: Self) {
        self.low = if other.low < self.low { other.low } else { self.low };
        self.high = if other.high > self.high { other.high } else { self.high };
    }

    pub const fn only(key: f64) -> Self {
        Self { low: key, high: key }
    }

    #[inline(always)]
    pub fn holds(self, key: f64) -> bool {
        (key >= self.low) & (key <= self.high)
    }

    /// For ratios: wider by a `factor` at each end.
    pub fn more(self, factor: f64) -> Self {
        Self { low: self.low / factor, high: self.high * factor }
    }

    /// Narrower by surely more than that, unless an end is too small to be sure of.
    pub fn less(self, factor: f64) -> Option<Self> {
        let is_sure = (self.low == 0.0 || self.low > 1e-290) && self.high > 1e-290;
        is_sure.then(|| self.more((1.0 - 1e-9) / factor))
    }

    /// Which of a block's keys are inside.
    #[inline(always)]
    pub fn pick(self, keys: &[f64]) -> Picked {
        Picked::new(keys, |key| self.holds(key))
    }

    /// The upper half, by count of floats.
    pub fn upper_half(self) -> Self {
        let (low, high) = (ordinal(self.low), ordinal(self.high));
        let middle = high - (high - low) / 2;
        let bits = if middle >> 63 == 1 { middle ^ 1 << 63 } else { !middle };
        Self { low: f64::from_bits(bits), high: self.high }
    }
}

/// A float's place among all floats, in order.
#[inline(always)]
pub fn ordinal(key: f64) -> u64 {
    let bits = (key + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

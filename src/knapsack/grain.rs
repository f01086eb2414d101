//! The greatest number of which some floats are all multiples.

use serde::{Deserialize, Serialize};

/// A grain that is finer than this part of the largest number proves nothing, and counts as none.
const FINEST: f64 = 1.0 / (1_u64 << 36) as f64;

/// Remainders of floats are exact, so numbers can come in any order.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Grain {
    divisor: f64,
    pub largest: f64,
}

impl Grain {
    #[inline]
    pub fn add(&mut self, number: f64) {
        // Most grains are 1, or another power of two, by which division is exact.
        let (size, times) = (number.abs(), number.abs() / self.divisor);
        if self.divisor.to_bits() << 12 == 0
            && size <= self.largest
            && times as i64 as f64 * self.divisor == size
        {
            return;
        }
        self.merge(Self { divisor: size, largest: size });
    }

    /// Whether there is none, whatever numbers follow.
    pub fn is_lost(self) -> bool {
        self.divisor < self.largest * FINEST
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        let (mut a, mut b) = (other.divisor, self.divisor);
        if self.is_lost() || other.is_lost() {
            (a, b) = (0.0, 0.0);
        }
        while b > 0.0 && a != b {
            (a, b) = (b, a % b);
        }
        *self = Self { divisor: a, largest: self.largest.max(other.largest) };
    }

    pub fn get(self) -> Option<f64> {
        (self.divisor > 0.0 && !self.is_lost()).then_some(self.divisor)
    }
}

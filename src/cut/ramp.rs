//! The smooth rule's slope.

use serde::{Deserialize, Serialize};

use crate::machine::ln;

/// Where the slope lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ramp {
    pub price: f64,
    /// One over the width.
    pub steepness: f64,
    /// The low digits of the level: a row of huge demand may need a tiny fraction.
    pub fine: f64,
}

impl Ramp {
    /// From -1 to 1. Above 0, it is rounded so that one less it is exact.
    #[inline(always)]
    pub fn height(self, ratio: f64) -> f64 {
        let relative = if ratio == self.price { 1.0 } else { ratio / self.price };
        let height = (ln::<11>(relative.clamp(f64::MIN_POSITIVE, f64::MAX)) * self.steepness)
            .clamp(-1.0, 1.0);
        if height > 0.0 { 1.0 - (1.0 - height) } else { height }
    }

    /// The most that is lost, as a part of what the optimum adds to the start.
    pub fn greatest_loss(self) -> f64 {
        -libm::expm1(-1.0 / self.steepness)
    }

    /// The part of its cap that a row gets.
    #[inline(always)]
    pub fn fraction(self, ratio: f64, level: f64) -> f64 {
        ((self.height(ratio) + level) + self.fine).clamp(0.0, 1.0) + 0.0
    }
}

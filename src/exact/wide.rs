//! Binary fractions of any width: where a sum goes when 128 bits do not hold it.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, ToPrimitive, Zero};
use serde::{Deserialize, Serialize};

/// `mantissa × 2^exponent`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Wide {
    mantissa: BigInt,
    exponent: i32,
}

impl Wide {
    pub fn new(mantissa: i128, exponent: i32) -> Self {
        Self { mantissa: mantissa.into(), exponent }
    }

    pub fn add(&mut self, other: &Self) {
        if other.exponent < self.exponent {
            self.mantissa <<= self.exponent - other.exponent;
            self.exponent = other.exponent;
        }
        self.mantissa += &other.mantissa << (other.exponent - self.exponent);
    }

    pub fn times(self, mantissa: i128, exponent: i32) -> Self {
        Self { mantissa: self.mantissa * mantissa, exponent: self.exponent + exponent }
    }

    /// Divides a number that is 0 or more.
    pub fn over_rounded_up(self, divisor: u64) -> Self {
        let mut fine = Self::new(0, -1074);
        fine.add(&self);
        fine.mantissa = (fine.mantissa + (divisor - 1)) / divisor;
        fine
    }

    pub fn sign(&self) -> Ordering {
        self.mantissa.cmp(&BigInt::ZERO)
    }

    /// The nearest float, ties to even.
    pub fn round(&self) -> f64 {
        if self.mantissa.is_zero() {
            return 0.0;
        }
        let magnitude = self.mantissa.magnitude();
        let exponent = i64::from(self.exponent);
        // Subnormal results keep fewer than 53 bits.
        let dropped = (magnitude.bits() as i64 - 53).max(-1074 - exponent).max(0) as u64;
        let mut kept: BigUint = magnitude >> dropped;
        if dropped > 0 && magnitude.bit(dropped - 1) {
            let halfway = magnitude.trailing_zeros() == Some(dropped - 1);
            kept += u8::from(!halfway || kept.bit(0));
        }
        let size =
            libm::scalbn(kept.to_f64().unwrap_or(f64::INFINITY), self.exponent + dropped as i32);
        if self.mantissa.is_negative() { -size } else { size }
    }
}

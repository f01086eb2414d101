//! The exact number, and its arithmetic.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};

use super::wide::Wide;

/// A binary fraction held exactly: `mantissa × 2^exponent + spill`.
///
/// Sums of everyday data fit the mantissa and never touch the heap.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Exact {
    mantissa: i128,
    exponent: i32,
    spill: Option<Box<Wide>>,
}

/// A finite float as `integer × 2^exponent`.
#[inline(always)]
fn decode(x: f64) -> (i64, i32) {
    let bits = x.to_bits();
    let biased = (bits >> 52) as i32 & 0x7ff;
    let magnitude = (bits & ((1 << 52) - 1) | u64::from(biased != 0) << 52) as i64;
    (if x < 0.0 { -magnitude } else { magnitude }, biased.max(1) - 1075)
}

/// `2^exponent`, for the exponent of a normal float.
#[inline(always)]
pub(super) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The greatest power of two that is not above a normal float.
#[inline(always)]
pub fn binade(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & 0x7ff << 52)
}

/// `mantissa × 2^by`, if it fits.
#[inline(always)]
fn shifted(mantissa: i128, by: i32) -> Option<i128> {
    ((by as u32) < mantissa.unsigned_abs().leading_zeros()).then(|| mantissa << by)
}

impl Exact {
    /// Adds `mantissa × 2^exponent`.
    #[inline(always)]
    pub(super) fn add_scaled(&mut self, mantissa: i128, exponent: i32) {
        match shifted(mantissa, exponent - self.exponent).and_then(|m| m.checked_add(self.mantissa))
        {
            Some(sum) => self.mantissa = sum,
            None if mantissa == 0 => {}
            None if self.mantissa == 0 => (self.mantissa, self.exponent) = (mantissa, exponent),
            None => self.add_realigned(mantissa, exponent),
        }
    }

    /// `self + mantissa × 2^exponent`, in the everyday case that stays in registers.
    #[inline(always)]
    fn plus(&self, mantissa: i128, exponent: i32) -> Option<Self> {
        let (own, other) = ((self.mantissa, self.exponent), (mantissa, exponent));
        let keeps_own = (mantissa == 0) | (self.mantissa != 0) & (self.exponent <= exponent);
        let (fine, coarse) = if keeps_own { (own, other) } else { (other, own) };
        let by = if coarse.0 == 0 { 0 } else { coarse.1 - fine.1 };
        let mantissa = shifted(coarse.0, by)?.checked_add(fine.0)?;
        self.spill.is_none().then_some(Self { mantissa, exponent: fine.1, spill: None })
    }

    /// Neither mantissa is 0.
    fn add_realigned(&mut self, mantissa: i128, exponent: i32) {
        if let Some(sum) =
            shifted(self.mantissa, self.exponent - exponent).and_then(|m| m.checked_add(mantissa))
        {
            (self.mantissa, self.exponent) = (sum, exponent);
            return;
        }
        let trim = |m: i128, e: i32| (m >> m.trailing_zeros(), e + m.trailing_zeros() as i32);
        let (new, new_exponent) = trim(mantissa, exponent);
        let (old, old_exponent) = trim(self.mantissa, self.exponent);
        let least = new_exponent.min(old_exponent);
        let aligned = shifted(new, new_exponent - least).zip(shifted(old, old_exponent - least));
        if let Some(sum) = aligned.and_then(|(a, b)| a.checked_add(b)) {
            (self.mantissa, self.exponent) = (sum, least);
        } else {
            self.spill.get_or_insert_default().add(&Wide::new(old, old_exponent));
            (self.mantissa, self.exponent) = (new, new_exponent);
        }
    }

    #[cold]
    fn wide(&self) -> Wide {
        let mut wide = Wide::new(self.mantissa, self.exponent);
        if let Some(spill) = &self.spill {
            wide.add(spill);
        }
        wide
    }

    /// The nearest float, ties to even.
    #[inline(always)]
    pub fn round(&self) -> f64 {
        // In this range the scaling is exact, so the cast is the only rounding.
        if self.spill.is_some() || !(-1022..=895).contains(&self.exponent) {
            return self.round_wide();
        }
        // A cast from 64 bits is one instruction. Bits that are dropped mark the last one kept.
        let (high, low) = ((self.mantissa >> 64) as i64, self.mantissa as i64);
        if high == low >> 63 {
            return low as f64 * power_of_two(self.exponent);
        }
        let dropped = 65 - (high ^ high >> 63).leading_zeros();
        let inexact = self.mantissa.trailing_zeros() < dropped;
        ((self.mantissa >> dropped) as i64 | i64::from(inexact)) as f64
            * power_of_two(self.exponent + dropped as i32)
    }

    #[cold]
    #[inline(never)]
    fn round_wide(&self) -> f64 {
        self.wide().round()
    }

    /// The nearest float, and the nearest to what that leaves.
    #[inline(always)]
    pub fn halves(&self) -> [f64; 2] {
        let high = self.round();
        [high, if high.is_finite() { (self - &Self::from(high)).round() } else { 0.0 }]
    }

    /// How this number compares with zero.
    #[inline]
    pub fn sign(&self) -> Ordering {
        if self.spill.is_none() { self.mantissa.cmp(&0) } else { self.wide().sign() }
    }

    /// The exact product with a finite float.
    pub fn times(&self, factor: f64) -> Self {
        let factor = Self::from(factor);
        let exponent = self.exponent + factor.exponent;
        match self.mantissa.checked_mul(factor.mantissa) {
            Some(mantissa) if self.spill.is_none() => Self { mantissa, exponent, spill: None },
            _ => self.wide().times(factor.mantissa, factor.exponent).into(),
        }
    }

    /// The least multiple of 2^-1074 that is no less than this, times `part` and over `whole`.
    ///
    /// A sum of floats reaches the one just when it reaches the other.
    pub fn portion(&self, part: u64, whole: u64) -> Self {
        self.wide().times(part.into(), 0).over_rounded_up(whole).into()
    }

    /// The quotient, worked out to about 100 bits and then rounded.
    pub fn over(&self, divisor: &Self) -> f64 {
        quotient(self.halves(), divisor.halves())
    }
}

/// The same of numbers in [halves](Exact::halves).
#[inline(always)]
pub fn quotient([top, top_rest]: [f64; 2], [bottom, bottom_rest]: [f64; 2]) -> f64 {
    let rough = top / bottom;
    if !(rough.is_normal() && top.is_normal() && bottom.is_normal()) {
        return rough;
    }
    rough + ((-rough).mul_add(bottom, top) + top_rest - rough * bottom_rest) / bottom
}

impl From<f64> for Exact {
    #[inline]
    fn from(x: f64) -> Self {
        let (mantissa, exponent) = decode(x);
        if mantissa == 0 {
            return Self::default();
        }
        let zeros = mantissa.trailing_zeros() as i32;
        Self { mantissa: (mantissa >> zeros).into(), exponent: exponent + zeros, spill: None }
    }
}

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        (self - other).sign().is_eq()
    }
}

impl From<Wide> for Exact {
    fn from(wide: Wide) -> Self {
        Self { spill: Some(Box::new(wide)), ..Self::default() }
    }
}

impl AddAssign<f64> for Exact {
    #[inline(always)]
    fn add_assign(&mut self, x: f64) {
        let (mantissa, exponent) = decode(x);
        self.add_scaled(mantissa.into(), exponent);
    }
}

impl AddAssign<&Exact> for Exact {
    #[inline]
    fn add_assign(&mut self, other: &Exact) {
        self.add_scaled(other.mantissa, other.exponent);
        if let Some(spill) = &other.spill {
            self.spill.get_or_insert_default().add(spill);
        }
    }
}

impl SubAssign<&Exact> for Exact {
    #[inline]
    fn sub_assign(&mut self, other: &Exact) {
        match other.mantissa.checked_neg() {
            Some(mantissa) if other.spill.is_none() => self.add_scaled(mantissa, other.exponent),
            _ => *self += &other.wide().times(-1, 0).into(),
        }
    }
}

impl Add for &Exact {
    type Output = Exact;

    #[inline(always)]
    fn add(self, other: Self) -> Exact {
        match self.plus(other.mantissa, other.exponent) {
            Some(sum) if other.spill.is_none() => sum,
            _ => changed(self, |sum| *sum += other),
        }
    }
}

impl Sub for &Exact {
    type Output = Exact;

    #[inline(always)]
    fn sub(self, other: Self) -> Exact {
        match other.mantissa.checked_neg().and_then(|negated| self.plus(negated, other.exponent)) {
            Some(difference) if other.spill.is_none() => difference,
            _ => changed(self, |difference| *difference -= other),
        }
    }
}

#[cold]
#[inline(never)]
fn changed(number: &Exact, change: impl FnOnce(&mut Exact)) -> Exact {
    let mut copy = number.clone();
    change(&mut copy);
    copy
}

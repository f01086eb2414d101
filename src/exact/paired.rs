//! Exact sums of a few hundred terms in two floats, so that rounding one is a single addition.
//!
//! As in `split.rs`, each term is rounded to two stages. These are narrower, and leave room for
//! the sums of their multiples within the 53 bits of a float.

use std::ops::Add;

use super::number::binade;
use crate::machine::ROUNDER;

const STAGE: f64 = (1_u64 << 43) as f64;

/// The units of the two stages.
#[derive(Clone, Copy)]
pub struct Pairing([f64; 2]);

/// A sum of whole units of each stage.
#[derive(Clone, Copy, Default)]
pub struct Pair([f64; 2]);

impl Pairing {
    /// The most rows whose sums, and the budgets below those, fit.
    pub const MOST_TERMS: usize = 1 << 8;

    /// For terms that are no larger than `bound`.
    #[inline(always)]
    pub fn up_to(bound: f64) -> Self {
        let coarse = binade(bound.clamp(1e-200, 1e301)) * (2.0 / STAGE);
        Self([coarse, coarse / (2.0 * STAGE)])
    }

    /// A term's roundings with their rounders in them, and bits that are 0 if they hold all of it.
    #[inline(always)]
    fn split(self, term: f64) -> ([f64; 2], u64) {
        let rounders = self.0.map(|unit| unit * ROUNDER);
        let coarse = rounders[0] + term;
        let rest = term - (coarse - rounders[0]);
        let fine = rounders[1] + rest;
        ([coarse, fine], (rest.to_bits() ^ (fine - rounders[1]).to_bits()) << 1)
    }

    /// A term as integers, which a loop may add in any order. Sets `lost` if they leave some out.
    #[inline(always)]
    pub fn multiples(self, term: f64, lost: &mut u64) -> [i64; 2] {
        let (sums, left) = self.split(term);
        *lost |= left;
        [0, 1].map(|i| sums[i].to_bits().wrapping_sub((self.0[i] * ROUNDER).to_bits()) as i64)
    }

    /// From sums of those integers.
    #[inline(always)]
    pub fn sum(self, multiples: [i64; 2]) -> Pair {
        Pair([0, 1].map(|i| multiples[i] as f64 * self.0[i]))
    }

    #[inline(always)]
    pub fn pair(self, term: f64, lost: &mut u64) -> Pair {
        let (sums, left) = self.split(term);
        *lost |= left;
        Pair([0, 1].map(|i| sums[i] - self.0[i] * ROUNDER))
    }
}

impl Pair {
    #[inline(always)]
    pub fn round(self) -> f64 {
        self.0[0] + self.0[1]
    }

    /// As [`Exact::halves`](super::Exact::halves).
    #[inline(always)]
    pub fn halves(self) -> [f64; 2] {
        let (sum, [one, other]) = (self.round(), self.0);
        let taken = sum - one;
        [sum, (one - (sum - taken)) + (other - taken)]
    }

    #[inline(always)]
    pub fn less(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1]])
    }
}

impl Add for Pair {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

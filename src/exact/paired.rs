//! Exact sums of a few hundred terms in two floats, so that rounding one is a single addition.
//!
//! As in `split.rs`, each term is rounded to two stages. These are narrower, and leave room for
//! the sums of their multiples within the 53 bits of a float.

use std::ops::Add;

use pulp::Simd;

use super::carried::Carried;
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

    /// The term in whole units of each stage. Sets `lost` if those leave some of it out.
    #[inline(always)]
    pub fn pair(self, term: f64, lost: &mut u64) -> Pair {
        let rounders = self.0.map(|unit| unit * ROUNDER);
        let coarse = (rounders[0] + term) - rounders[0];
        let rest = term - coarse;
        let fine = (rounders[1] + rest) - rounders[1];
        *lost |= (rest.to_bits() ^ fine.to_bits()) << 1;
        Pair([coarse, fine])
    }

    /// Bits that are 0 if a pair holds all of a term that is not negative.
    #[inline(always)]
    pub fn loss(self, term: f64) -> u64 {
        // From here up, a float's last bit is a whole unit.
        let whole = self.0[1] * (1_u64 << 52) as f64;
        let term = if term < whole { term } else { whole };
        term.to_bits() ^ ((term + whole) - whole).to_bits()
    }

    /// A sum on vectors, for terms that have no loss.
    #[inline(always)]
    pub fn sum<S: Simd>(self, simd: S) -> Carried<S> {
        Carried::starting_at(simd, self.0[0] * ROUNDER)
    }
}

impl Pair {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, sum: Carried<S>) -> Self {
        Self(sum.parts(simd))
    }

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

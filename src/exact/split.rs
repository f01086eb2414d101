//! Exact sums at vector speed.
//!
//! Adding 1.5 × 2^k to a much smaller term rounds it to a multiple of 2^(k − 52), and leaves that
//! multiple in the low bits of the result. Those are added as integers, in any order. What the
//! rounding took off is itself a float, and gets the same treatment one stage down. Two stages hold
//! every term within 2^49 of the largest; the rare smaller ones take further rounds.

use super::number::{Exact, power_of_two};

/// The bits that one stage captures.
const STAGE: i32 = 51;
/// The most terms per call: their 52-bit multiples must add up within 63 bits.
const MOST_TERMS: usize = 1 << 11;

/// Two stages of rounding, for terms up to a known size.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    coarse: f64,
    fine: f64,
    /// The exponent of one unit of the fine stage.
    pub(super) unit: i32,
}

impl Grid {
    /// A grid for terms that are no larger than `bound`.
    #[inline(always)]
    pub fn up_to(bound: f64) -> Self {
        // No float has bits below 2^-1074. The upper limit is past any product of valid cells.
        let unit = ((bound.to_bits() >> 52) as i32 - 1022 - 2 * STAGE).clamp(-1074, 918);
        let fine = 1.5 * power_of_two(unit + 52);
        Self { coarse: fine * power_of_two(STAGE), fine, unit }
    }

    #[inline(always)]
    fn covering(terms: impl Iterator<Item = f64>) -> Self {
        let largest =
            terms.fold(0, |most, x| ((x.to_bits() >> 32) as u32 & u32::MAX >> 1).max(most));
        Self::up_to(f64::from_bits(u64::from(largest) << 32))
    }

    /// A term's two roundings, and what they leave of it.
    #[inline(always)]
    fn split(self, term: f64) -> (f64, f64, f64) {
        let coarse = self.coarse + term;
        let rest = term - (coarse - self.coarse);
        let fine = self.fine + rest;
        (coarse, fine, rest - (fine - self.fine))
    }

    /// A term as multiples of the two stages, and what they leave of it.
    #[inline(always)]
    pub(super) fn multiples(self, term: f64) -> (i64, i64, f64) {
        let (coarse, fine, rest) = self.split(term);
        let above = |sum: f64, base: f64| sum.to_bits().wrapping_sub(base.to_bits()) as i64;
        (above(coarse, self.coarse), above(fine, self.fine), rest)
    }

    /// Multiples of the two stages, in units of the fine one.
    #[inline(always)]
    pub(super) fn join(coarse: i64, fine: i64) -> i128 {
        (i128::from(coarse) << STAGE) + i128::from(fine)
    }

    /// Adds what the grid captures of `terms`, and tells whether that was all of them.
    #[inline(always)]
    fn capture(self, terms: impl ExactSizeIterator<Item = f64>, sum: &mut Exact) -> bool {
        let count = terms.len() as u64;
        let (mut coarse_bits, mut fine_bits, mut left) = (0_u64, 0_u64, 0_u64);
        for term in terms {
            // Whether anything is left needs no subtraction, and the adders are the bottleneck.
            let coarse = self.coarse + term;
            let rest = term - (coarse - self.coarse);
            let fine = self.fine + rest;
            coarse_bits = coarse_bits.wrapping_add(coarse.to_bits());
            fine_bits = fine_bits.wrapping_add(fine.to_bits());
            left |= rest.to_bits() ^ (fine - self.fine).to_bits();
        }
        let multiple =
            |bits: u64, base: f64| bits.wrapping_sub(base.to_bits().wrapping_mul(count)) as i64;
        let (coarse, fine) = (multiple(coarse_bits, self.coarse), multiple(fine_bits, self.fine));
        sum.add_scaled(Self::join(coarse, fine), self.unit);
        left << 1 == 0
    }
}

impl Exact {
    /// Adds up to 2,048 terms of magnitude below 2^1020.
    #[inline(always)]
    pub fn add_block(&mut self, terms: impl ExactSizeIterator<Item = f64> + Clone) {
        self.add_on(Grid::covering(terms.clone()), terms);
    }

    /// Like [`add_block`](Self::add_block), for terms that are known to be no larger than `bound`.
    #[inline(always)]
    pub fn add_bounded(&mut self, bound: f64, terms: impl ExactSizeIterator<Item = f64> + Clone) {
        self.add_on(Grid::up_to(bound), terms);
    }

    #[inline(always)]
    fn add_on(&mut self, grid: Grid, terms: impl ExactSizeIterator<Item = f64> + Clone) {
        debug_assert!(terms.len() <= MOST_TERMS);
        if !grid.capture(terms.clone(), self) {
            self.add_leftovers(terms.map(|term| grid.split(term).2));
        }
    }

    #[cold]
    #[inline(never)]
    fn add_leftovers(&mut self, leftovers: impl Iterator<Item = f64>) {
        let mut buffer = [0.0; MOST_TERMS];
        let mut count = 0;
        // Only a caller's thread writing to the input during the pass can make a term not finite.
        for (x, _) in leftovers.zip(0..MOST_TERMS) {
            buffer[count] = x;
            count += usize::from(x != 0.0 && x.abs() < 1e305);
        }
        let rest = &mut buffer[..count];
        loop {
            let grid = Grid::covering(rest.iter().copied());
            if grid.capture(rest.iter().copied(), self) {
                break;
            }
            for x in rest.iter_mut() {
                *x = grid.split(*x).2;
            }
        }
    }
}

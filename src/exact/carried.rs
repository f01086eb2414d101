//! Exact sums in half the steps of a grid, for terms whose sizes are known to lie close together.
//!
//! Each lane's total starts from a number far above it, and so stays within one power of two. What
//! an addition then rounds off can be recovered exactly, and is carried in a second total. That one
//! is never rounded itself, as long as no term has bits too far down.

use pulp::Simd;

use super::number::{Exact, binade};

/// The sizes of terms that one sum can take, beside 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub least: f64,
    pub most: f64,
}

impl Span {
    /// The most terms in one sum.
    pub const MOST_TERMS: usize = 1 << 10;

    /// The widest that reaches up to `most`.
    #[inline(always)]
    pub fn up_to(most: f64) -> Self {
        let most = 2.0 * binade(most.max(1e-200));
        Self { least: most / (1_u64 << 35) as f64, most }
    }

    #[inline(always)]
    pub fn covers(self, other: Self) -> bool {
        self.least <= other.least && other.most <= self.most
    }
}

#[derive(Clone, Copy)]
pub struct Carried<S: Simd> {
    start: f64,
    total: S::f64s,
    carry: S::f64s,
}

impl<S: Simd> Carried<S> {
    /// For terms within a `span` from [`Span::up_to`], on at least four lanes.
    #[inline(always)]
    pub fn new(simd: S, span: Span) -> Self {
        // Totals stay from 2^9 to 2^10 times the most, so a carry is at most 2^-44 of that. All of
        // them come to 2^-34, and are multiples of 2^-87: that fits the 53 bits of a float.
        Self::starting_at(simd, 768.0 * span.most)
    }

    #[inline(always)]
    pub(super) fn starting_at(simd: S, start: f64) -> Self {
        Self { start, total: simd.splat_f64s(start), carry: simd.splat_f64s(0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, simd: S, terms: S::f64s) {
        let total = simd.add_f64s(self.total, terms);
        let taken = simd.sub_f64s(total, self.total);
        (self.total, self.carry) = (total, simd.add_f64s(self.carry, simd.sub_f64s(terms, taken)));
    }

    /// It means nothing if some term was outside of the span.
    #[inline(always)]
    pub fn sum(self, simd: S) -> Exact {
        let mut sum = Exact::default();
        for part in self.parts(simd) {
            sum += if part.is_finite() { part } else { 0.0 };
        }
        sum
    }

    /// The total and the carry, over all lanes.
    #[inline(always)]
    pub(super) fn parts(self, simd: S) -> [f64; 2] {
        let total = simd.sub_f64s(self.total, simd.splat_f64s(self.start));
        [simd.reduce_sum_f64s(total), simd.reduce_sum_f64s(self.carry)]
    }
}

//! The kernel of `skim.rs` and `thinning.rs`: it checks, funds and adds up rows all at once.
//!
//! It is written on vectors, since its sums are floats that a compiler may not reorder.

use bytemuck::{cast, cast_slice};
use pulp::{Simd, WithSimd};

use super::ledger::Tally;
use crate::crossing::Bracket;
use crate::exact::{Carried, Exact, Span};
use crate::machine::fetch_line;
use crate::machine::vectors::{LANES, count, load, marks, only, store, total, widen};
use crate::rows::{above_high_word, high_word};

/// Between these, no product overflows or loses bits to underflow.
pub const USUAL: Bracket = Bracket { low: 1e-70, high: 1e70 };
/// More than a product and a quotient can be off by together.
pub const CAUTION: f64 = 4.0 * f64::EPSILON;
/// Rows are asked for this far ahead. So many steps to a row keep the processor from doing that.
pub const LEAD: usize = 256;

/// The one column that the rows may have beside value, cost and cap.
pub const NONE: u8 = 0;
pub const GROUP: u8 = 1;
pub const WEIGHT: u8 = 2;
pub const MINIMUM: u8 = 3;
/// What rows held. With the second, it is their steps that are added up, inertia and all.
pub const HELD: u8 = 4;
pub const STEPS: u8 = 5;

/// Funds the rows that are surely above `bracket`, and marks in `near` those that may be inside.
///
/// The rows must fill whole vectors.
pub struct Sweep<'a, T, const EXTRA: u8, const DEMAND: bool> {
    pub bracket: Bracket,
    pub inertia: f64,
    /// The values, costs and caps.
    pub numbers: [&'a [T]; 3],
    /// Without such a column, any cells that are as many.
    pub extra: &'a [f64],
    /// For the sums of costs, and of values.
    pub spans: [Span; 2],
    pub out: &'a mut [f64],
    pub near: &'a mut [f64],
}

pub struct Swept {
    pub end: Tally,
    pub start: Tally,
    /// That of all ranked rows, and the count of those above the bracket, if they are wanted.
    pub demand: Exact,
    pub above: u64,
    /// What the terms of the sums lay within.
    pub spans: [Span; 2],
}

/// The least and greatest high words of some floats. The low words go along for nothing.
#[derive(Clone, Copy)]
struct Words<S: Simd>(S::u32s, S::u32s);

impl<S: Simd> Words<S> {
    /// With `skips_zero`, the least is of those that are not 0.
    #[inline(always)]
    fn add(&mut self, simd: S, cells: S::f64s, skips_zero: bool) {
        let below = simd.sub_u64s(cast(cells), simd.splat_u64s(skips_zero.into()));
        *self = Self(simd.min_u32s(self.0, cast(below)), simd.max_u32s(self.1, cast(cells)));
    }

    /// NaN, and all that has a sign, are above what is usual.
    #[inline(always)]
    fn span(self) -> Span {
        let (mut least, mut most) = (high_word(USUAL.high), 0);
        let pairs: [S::f64s; 2] = [cast(self.0), cast(self.1)];
        let (lows, highs) = cast_slice::<_, f64>(&pairs).split_at(S::F64_LANES);
        for (&low, &high) in lows.iter().zip(highs) {
            (least, most) = (least.min(high_word(low)), most.max(high_word(high)));
        }
        let most = above_high_word(most.min(high_word(USUAL.high)));
        Span { least: f64::from_bits(u64::from(least) << 32), most }
    }
}

/// The value of a row that has one step, since it held all of its cap or none.
///
/// It must have the bits of `raised`, in `choices/splitter.rs`.
#[inline(always)]
fn lone_step<S: Simd>(simd: S, [value, cap, held]: [S::f64s; 3], inertia: f64) -> S::f64s {
    let bonus = simd.mul_f64s(simd.splat_f64s(inertia), simd.abs_f64s(value));
    simd.add_f64s(value, only(simd, simd.greater_than_or_equal_f64s(held, cap), bonus))
}

impl<T: Copy + Into<f64>, const EXTRA: u8, const DEMAND: bool> WithSimd
    for Sweep<'_, T, EXTRA, DEMAND>
{
    /// None unless all cells are ordinary.
    type Output = Option<Swept>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<Swept> {
        if const { S::F64_LANES < 4 } {
            return None;
        }
        let Self { bracket, inertia, numbers: [value, cost, cap], extra, spans, out, near } = self;
        let (lanes, caution) = (S::F64_LANES, if EXTRA == GROUP { 0.0 } else { CAUTION });
        let (low, high) = (bracket.low * (1.0 - caution), bracket.high * (1.0 + caution));
        let (zero, low, high) = (simd.splat_f64s(0.0), simd.splat_f64s(low), simd.splat_f64s(high));
        let [mut spent, mut start_spent, mut demand] = [Carried::new(simd, spans[0]); 3];
        let [mut worth, mut start_worth] = [Carried::new(simd, spans[1]); 2];
        let [mut values, mut costs, mut caps, mut extras] =
            [Words::<S>(simd.splat_u32s(u32::MAX), simd.splat_u32s(0)); 4];
        let [mut funded, mut shared, mut start_funded, mut start_shared, mut above, mut doubts] =
            [simd.splat_u64s(0); 6];

        let rows =
            value.chunks_exact(lanes).zip(cost.chunks_exact(lanes)).zip(cap.chunks_exact(lanes));
        let written = out.chunks_exact_mut(lanes).zip(near.chunks_exact_mut(lanes));
        for (turn, ((((value, cost), cap), own), (out, near))) in
            rows.zip(extra.chunks_exact(lanes)).zip(written).enumerate()
        {
            if (turn * lanes).is_multiple_of(LANES) {
                for cells in [value, cost, cap] {
                    fetch_line(cells, LEAD * size_of::<f64>() / size_of::<T>());
                }
                if EXTRA != NONE {
                    fetch_line(own, LEAD);
                }
            }
            let (value, cost, cap, own) =
                (widen::<S>(value), widen::<S>(cost), widen::<S>(cap), load::<S>(own));
            values.add(simd, simd.abs_f64s(value), true);
            costs.add(simd, cost, false);
            caps.add(simd, cap, true);
            extras.add(simd, own, true);
            let is_ranked = simd.greater_than_f64s(value, zero);
            let (mut key, low, high) = match EXTRA {
                GROUP => (only(simd, is_ranked, own), low, high),
                _ => (value, simd.mul_f64s(low, cost), simd.mul_f64s(high, cost)),
            };
            if EXTRA >= HELD {
                key = lone_step(simd, [value, cap, own], inertia);
                values.add(simd, simd.abs_f64s(key), true);
            }
            let mut is_above = simd.greater_than_f64s(key, high);
            let mut is_near = simd.xor_m64s(is_above, simd.greater_than_or_equal_f64s(key, low));
            if EXTRA >= HELD {
                let has_two =
                    simd.and_m64s(simd.greater_than_f64s(own, zero), simd.less_than_f64s(own, cap));
                is_above = simd.and_m64s(is_above, simd.not_m64s(has_two));
                is_near = simd.or_m64s(is_near, has_two);
            }
            let top = if EXTRA == WEIGHT {
                only(simd, simd.greater_than_f64s(own, zero), cap)
            } else {
                cap
            };
            let units = if EXTRA == MINIMUM {
                simd.select_f64s(is_above, top, own)
            } else {
                only(simd, is_above, top)
            };
            store::<S>(out, units);
            store::<S>(near, cast(marks(simd, is_near)));

            spent.add(simd, simd.mul_f64s(cost, units));
            worth.add(simd, simd.mul_f64s(if EXTRA == STEPS { key } else { value }, units));
            let is_funded = simd.greater_than_f64s(units, zero);
            count(simd, &mut funded, is_funded);
            if EXTRA == MINIMUM {
                start_spent.add(simd, simd.mul_f64s(cost, own));
                start_worth.add(simd, simd.mul_f64s(value, own));
                let has_some = simd.greater_than_f64s(own, zero);
                count(simd, &mut shared, simd.and_m64s(is_funded, simd.less_than_f64s(units, cap)));
                count(simd, &mut start_funded, has_some);
                count(
                    simd,
                    &mut start_shared,
                    simd.and_m64s(has_some, simd.less_than_f64s(own, cap)),
                );
                count(simd, &mut doubts, simd.greater_than_f64s(own, cap));
            }
            if DEMAND {
                demand.add(simd, only(simd, is_ranked, simd.mul_f64s(cost, top)));
                count(simd, &mut above, is_above);
            }
        }

        let words = [values.span(), costs.span(), caps.span(), extras.span()];
        let spans = terms::<EXTRA>(words, bracket).filter(|_| total::<S>(doubts) == 0)?;
        let tally = |spent, value, funded, shared| Tally {
            spent,
            value,
            funded: total::<S>(funded) as i64,
            shared: total::<S>(shared) as i64,
        };
        Some(Swept {
            end: tally(spent.sum(simd), worth.sum(simd), funded, shared),
            start: tally(start_spent.sum(simd), start_worth.sum(simd), start_funded, start_shared),
            demand: demand.sum(simd),
            above: total::<S>(above),
            spans,
        })
    }
}

/// What the terms of the sums lay within, unless some cell is out of the ordinary.
#[inline(always)]
fn terms<const EXTRA: u8>(cells: [Span; 4], bracket: Bracket) -> Option<[Span; 2]> {
    let [mut values, costs, mut units, extras] = cells;
    let extras = if matches!(EXTRA, WEIGHT | MINIMUM) { extras } else { costs };
    let is_usual = values.most.max(costs.most).max(units.most).max(extras.most) < USUAL.high
        && costs.least.min(extras.least) > USUAL.low;
    if EXTRA == MINIMUM {
        units.least = units.least.min(extras.least);
    } else if !matches!(EXTRA, GROUP | HELD) {
        // No smaller value is funded.
        values.least = bracket.high * costs.least;
    }
    let times = |own: Span| Span { least: own.least * units.least, most: own.most * units.most };
    is_usual.then(|| [times(costs), times(values)])
}

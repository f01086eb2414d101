//! A bracket for a few points, by bisection on rough totals.

use super::bracket::Bracket;
use super::point::Points;
use crate::machine::ROUNDER;
use crate::rows::{LANE, Lane};

/// Each round leaves a quarter of the range. Five leave about a band of everyday ratios.
const ROUNDS: usize = 5;
/// Weights are counted in units of 2^-19 of the largest, so that a lane of them sums in 32 bits.
const UNITS: f64 = (1 << 19) as f64;

/// Ratios among which the running total seems to pass `target`. No weight is above `most`.
#[inline(always)]
pub fn bisect(points: Points<'_>, most: f64, target: f64, lane: &mut Lane) -> Bracket {
    // The high word of a ratio orders it well enough, and a NaN's is above all others.
    let word = |key: f64| (key.to_bits() >> 32) as i32 & i32::MAX;
    let infinite = word(f64::INFINITY);
    // A power of two, so that whole numbers stay exact.
    let scale = UNITS / f64::from_bits(most.to_bits() & 0x7ff << 52);
    let padded = points.key.len().next_multiple_of(16);
    let (words, weights) =
        bytemuck::cast_slice_mut::<f64, i32>(&mut lane.0[..LANE]).split_at_mut(LANE);
    let (words, weights) = (&mut words[..padded], &mut weights[..padded]);
    if let Some(tail) = words.last_chunk_mut::<16>() {
        *tail = [-1; 16];
    }
    let (mut low, mut high) = (infinite, 0);
    for (((&key, &weight), own_word), own_weight) in
        points.key.iter().zip(points.weight).zip(&mut *words).zip(&mut *weights)
    {
        *own_word = if word(key) > infinite { -1 } else { word(key) };
        *own_weight = (weight * scale + ROUNDER).to_bits() as i32;
        (low, high) = (low.min(word(key)), high.max(*own_word));
    }
    let (least, target) = (low, (target * scale) as u32);
    high = high.max(low);
    for _ in 0..ROUNDS {
        let quarter = (high - low) / 4;
        let limits = [low + quarter, low + 2 * quarter, low + 3 * quarter];
        let mut above = [0_u32; 3];
        for (&word, &weight) in words.iter().zip(&*weights) {
            for (above, limit) in above.iter_mut().zip(limits) {
                *above = above.wrapping_add(if word > limit { weight as u32 } else { 0 });
            }
        }
        let passed = above.iter().map(|&above| i32::from(above > target)).sum::<i32>();
        (low, high) =
            (low + passed * quarter, if passed == 3 { high } else { low + (passed + 1) * quarter });
    }
    let key = |word: i32| f64::from_bits((word.min(infinite) as u64) << 32);
    Bracket { low: if low == least { 0.0 } else { key(low) }, high: key(high + 1) }
}

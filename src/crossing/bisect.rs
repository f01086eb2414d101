//! A bracket for some thousands of points, by bisection on rough totals.

use super::bracket::Bracket;
use super::point::Points;
use crate::exact::binade;
use crate::machine::ROUNDER;

/// Each round leaves a quarter of the range. Five leave about a band of everyday ratios.
const ROUNDS: usize = 5;
const INFINITE: i32 = word(f64::INFINITY);

/// The high word of a ratio orders it well enough, and a NaN's is above all others.
#[inline(always)]
const fn word(key: f64) -> i32 {
    (key.to_bits() >> 32) as i32 & i32::MAX
}

/// Keys and weights in 32 bits each, of which a vector holds twice as many.
#[derive(Default)]
pub struct Bisector {
    words: Vec<i32>,
    weights: Vec<i32>,
    len: usize,
    scale: f64,
    range: [i32; 2],
}

impl Bisector {
    /// Makes ready for `count` points, of which no weight is above `most`.
    #[inline(always)]
    pub fn start(&mut self, count: usize, most: f64) {
        // All weights must add up in 32 bits. With a power of two, whole numbers stay exact.
        let units = ((1 << 30) / count.next_power_of_two().max(2048)) as f64;
        (self.scale, self.len, self.range) = (units / binade(most), 0, [INFINITE, 0]);
        if self.words.len() < count + 16 {
            self.words.resize(count + 16, 0);
            self.weights.resize(count + 16, 0);
        }
        self.words[count..][..16].fill(-1);
    }

    #[inline(always)]
    pub fn add(&mut self, points: Points<'_>) {
        let ([mut low, mut high], scale) = (self.range, self.scale);
        let own = self.words[self.len..].iter_mut().zip(&mut self.weights[self.len..]);
        for ((&key, &weight), (own_word, own_weight)) in
            points.key.iter().zip(points.weight).zip(own)
        {
            *own_word = if word(key) > INFINITE { -1 } else { word(key) };
            *own_weight = (weight * scale + ROUNDER).to_bits() as i32;
            (low, high) = (low.min(word(key)), high.max(*own_word));
        }
        (self.range, self.len) = ([low, high], self.len + points.key.len());
    }

    /// Ratios among which the running total seems to pass `target`.
    #[inline(always)]
    pub fn bracket(&self, target: f64) -> Bracket {
        let (padded, target) = (self.len.next_multiple_of(16), (target * self.scale) as u32);
        let [least, most] = self.range;
        let (mut low, mut high) = (least, most.max(least));
        for _ in 0..ROUNDS {
            let quarter = (high - low) / 4;
            let limits = [low + quarter, low + 2 * quarter, low + 3 * quarter];
            let mut above = [0_u32; 3];
            for (&word, &weight) in self.words[..padded].iter().zip(&self.weights[..padded]) {
                for (above, limit) in above.iter_mut().zip(limits) {
                    *above = above.wrapping_add(if word > limit { weight as u32 } else { 0 });
                }
            }
            let passed = above.iter().map(|&above| i32::from(above > target)).sum::<i32>();
            (low, high) = (
                low + passed * quarter,
                if passed == 3 { high } else { low + (passed + 1) * quarter },
            );
        }
        let key = |word: i32| f64::from_bits((word.min(INFINITE) as u64) << 32);
        Bracket { low: if low == least { 0.0 } else { key(low) }, high: key(high + 1) }
    }
}

//! Guesses for several short runs of points at once, each in a lane of its own.
//!
//! All lanes are bisected in step, on rough totals. So nothing is ever added across a vector, and
//! nothing branches on the points.

use std::array::from_fn;

/// How many runs are searched at once.
pub const ABREAST: usize = 8;
/// Sums of floats wait for one another, so this many points are added side by side.
const CHAINS: usize = 4;
/// Rounds beyond those that would tell evenly spread keys apart.
const MORE_ROUNDS: u32 = 6;

/// One point of each run: the high words of the keys, and the weights.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rank {
    words: [i32; ABREAST],
    weights: [f32; ABREAST],
}

const NOBODY: Rank = Rank { words: [-1; ABREAST], weights: [0.0; ABREAST] };

#[derive(Default)]
pub struct Abreast {
    ranks: Vec<Rank>,
    scale: f64,
}

impl Abreast {
    /// Makes ready for runs of up to `longest` points, whose weights fit a float32 at this `scale`.
    #[inline(always)]
    pub fn start(&mut self, longest: usize, scale: f64) {
        self.ranks.clear();
        self.ranks.resize(longest.next_multiple_of(CHAINS), NOBODY);
        self.scale = scale;
    }

    /// A key of NaN is no point, and must have no weight.
    ///
    /// In a kernel this would become AVX-512's scatters, which are slower than single stores.
    #[inline(never)]
    pub fn set(&mut self, lane: usize, keys: &[f64], weights: &[f64]) {
        let (lane, scale) = (lane % ABREAST, self.scale);
        for ((rank, key), weight) in self.ranks.iter_mut().zip(keys).zip(weights) {
            rank.words[lane] = (key.to_bits() >> 32) as i32;
            rank.weights[lane] = (weight * scale) as f32;
        }
    }

    /// For each run, the place of the point at which its running total seems to pass its target.
    /// That is -1 if it never does.
    #[inline(always)]
    pub fn crossings(&self, targets: [f64; ABREAST]) -> [i32; ABREAST] {
        let targets: [f32; ABREAST] = from_fn(|i| (targets[i] * self.scale) as f32);
        // Words are ordered alike as floats, which pass over NaN and keep each to its lane.
        let (mut least, mut most, mut all) = ([f32::MAX; ABREAST], [0.0; ABREAST], [0.0; ABREAST]);
        for Rank { words, weights } in &self.ranks {
            for i in 0..ABREAST {
                let word = f32::from_bits(words[i] as u32);
                least[i] = if word < least[i] { word } else { least[i] };
                most[i] = if word > most[i] { word } else { most[i] };
                all[i] += weights[i];
            }
        }
        // The target is passed above `low`, and not above `high`.
        let mut low: [i32; ABREAST] = from_fn(|i| least[i].to_bits() as i32 - 1);
        let mut high: [i32; ABREAST] = from_fn(|i| most[i].to_bits() as i32);
        for _ in 0..self.ranks.len().max(1).ilog2() + MORE_ROUNDS {
            let middle = from_fn(|i| low[i] + ((high[i] - low[i]) >> 1));
            let above = self.above(middle);
            low = from_fn(|i| if above[i] > targets[i] { middle[i] } else { low[i] });
            high = from_fn(|i| if above[i] > targets[i] { high[i] } else { middle[i] });
        }
        let (mut best, mut places) = ([-1; ABREAST], [-1; ABREAST]);
        for (place, Rank { words, .. }) in (0..).zip(&self.ranks) {
            let own: [i32; ABREAST] = from_fn(|i| if words[i] > high[i] { -1 } else { words[i] });
            places = from_fn(|i| if own[i] > best[i] { place } else { places[i] });
            best = from_fn(|i| best[i].max(own[i]));
        }
        from_fn(|i| if all[i] > targets[i] { places[i] } else { -1 })
    }

    #[inline(always)]
    fn above(&self, limits: [i32; ABREAST]) -> [f32; ABREAST] {
        let mut sums = [[0.0; ABREAST]; CHAINS];
        for ranks in self.ranks.as_chunks::<CHAINS>().0 {
            for (sums, Rank { words, weights }) in sums.iter_mut().zip(ranks) {
                for i in 0..ABREAST {
                    let mask = u32::from(words[i] > limits[i]).wrapping_neg();
                    sums[i] += f32::from_bits(weights[i].to_bits() & mask);
                }
            }
        }
        from_fn(|i| (sums[0][i] + sums[1][i]) + (sums[2][i] + sums[3][i]))
    }
}

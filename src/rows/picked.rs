//! Some of the rows of a block.

use crate::machine::BLOCK;

/// Loading a bit is cheaper than shifting it into place.
const BITS: [u64; 64] = {
    let (mut bits, mut place) = ([1; 64], 1);
    while place < 64 {
        bits[place] = 1 << place;
        place += 1;
    }
    bits
};

/// A set of positions in a block.
pub struct Picked([u64; BLOCK / 64]);

impl Picked {
    pub const NONE: Self = Self([0; _]);

    #[inline(always)]
    pub fn new(keys: &[f64], wanted: impl Fn(f64) -> bool) -> Self {
        let mut masks = [0; BLOCK / 64];
        for (mask, keys) in masks.iter_mut().zip(keys.chunks(64)) {
            for (&key, &bit) in keys.iter().zip(&BITS) {
                *mask |= if wanted(key) { bit } else { 0 };
            }
        }
        Self(masks)
    }

    #[inline(always)]
    pub fn or(self, other: &Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.iter().map(|mask| mask.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (word, mut mask) in self.0.into_iter().enumerate() {
            while mask != 0 {
                visit(word * 64 + mask.trailing_zeros() as usize);
                mask &= mask - 1;
            }
        }
    }
}

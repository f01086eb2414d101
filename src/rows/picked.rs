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
        Self::by_mask(keys, |key| if wanted(key) { u64::MAX } else { 0 })
    }

    /// From cells of which each has all of its bits set, or none.
    #[inline(always)]
    pub fn of_marks(marks: &[f64]) -> Self {
        Self::by_mask(marks, f64::to_bits)
    }

    #[inline(always)]
    fn by_mask(keys: &[f64], mark: impl Fn(f64) -> u64) -> Self {
        let mut masks = [0; BLOCK / 64];
        for (mask, keys) in masks.iter_mut().zip(keys.chunks(64)) {
            for (&key, &bit) in keys.iter().zip(&BITS) {
                *mask |= mark(key) & bit;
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
    pub fn listed(&self) -> Listed<{ room_for(BLOCK) }> {
        let mut listed = Listed::NONE;
        listed.add(0, self);
        listed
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

/// Positions in order, among fewer than `N`. Loops over these have one end to mispredict.
pub struct Listed<const N: usize> {
    places: [u16; N],
    len: usize,
}

/// How many positions are listed at a time, whether or not there are as many.
const AT_ONCE: usize = 4;

/// The `N` for a list among this many rows.
pub const fn room_for(rows: usize) -> usize {
    rows + AT_ONCE
}

impl<const N: usize> Listed<N> {
    pub const NONE: Self = Self { places: [0; N], len: 0 };

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds those of a block that starts at `first`.
    #[inline(always)]
    pub fn add(&mut self, first: usize, picked: &Picked) {
        for (start, mut mask) in (first..).step_by(64).zip(picked.0) {
            let (mut next, end) = (self.len, self.len + mask.count_ones() as usize);
            loop {
                for place in &mut self.places[next..next + AT_ONCE] {
                    *place = start as u16 + mask.trailing_zeros() as u16;
                    mask &= mask.wrapping_sub(1);
                }
                next += AT_ONCE;
                if mask == 0 {
                    break;
                }
            }
            self.len = end;
        }
    }

    #[inline(always)]
    pub fn places(&self) -> &[u16] {
        &self.places[..self.len]
    }
}

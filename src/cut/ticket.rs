//! A row's ticket in the lottery for whole units.
//!
//! It is the odds of its fraction over the odds of a number drawn from its key. Going
//! down the tickets is Pareto sampling, which picks each row with a chance close to its fraction.

/// Folds one column's text for a row into the row's hash, which starts as the seed.
#[inline]
pub fn hash_key(text: &[u8], hash: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(text, hash)
}

/// The same for an integer.
#[inline]
pub fn hash_integer(key: i64, hash: u64) -> u64 {
    hash_key(itoa::Buffer::new().format(key).as_bytes(), hash)
}

/// A number between 0 and 1, from the bits of a hash.
#[inline(always)]
pub fn drawn(hash: f64) -> f64 {
    f64::from_bits(1.0_f64.to_bits() | hash.to_bits() >> 12) - 1.0 + f64::EPSILON / 2.0
}

/// A row's place in the lottery.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Its allocation if it loses, and if it wins.
    pub losing: f64,
    pub winning: f64,
    /// NaN if its allocation is whole already.
    pub ticket: f64,
}

impl Entry {
    /// Only the bits of `hash` matter.
    #[inline(always)]
    pub fn new(allocation: f64, cost: f64, hash: f64) -> Self {
        let (down, up) = (allocation.floor(), allocation.ceil());
        let (losing, winning) = if cost < 0.0 { (up, down) } else { (down, up) };
        let fraction = (allocation - losing).abs();
        let drawn = drawn(hash);
        let ticket = (fraction * (1.0 - drawn)) / ((1.0 - fraction) * drawn);
        Self { losing, winning, ticket: if down < up { ticket } else { f64::NAN } }
    }

    #[inline(always)]
    pub fn drawn(self, best_loser: f64) -> f64 {
        if self.ticket > best_loser { self.winning } else { self.losing }
    }
}

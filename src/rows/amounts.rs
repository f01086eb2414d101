//! The columns of limits, of which there may be any number. A row's tag is its place in them.

use super::columns::{Column, mix};

#[derive(Debug, Default)]
pub struct Amounts<'a> {
    pub limits: Vec<LimitColumns<'a>>,
}

#[derive(Debug, Default)]
pub struct LimitColumns<'a> {
    /// What a unit takes of the limit.
    pub amount: Column<'a>,
    /// The floor and the ceiling. NaN is no bound, as is a column that is absent.
    pub bounds: [Column<'a>; 2],
    /// Each row's place among `keys`; empty for a limit over all rows.
    pub codes: Vec<i64>,
    pub keys: Vec<Key>,
}

#[derive(Debug)]
pub struct Key {
    /// Of its text, and so the same in any batch.
    pub hash: u64,
    pub text: String,
}

impl LimitColumns<'_> {
    #[inline(always)]
    pub fn key(&self, place: usize) -> Option<&Key> {
        self.keys.get(*self.codes.get(place)? as usize)
    }
}

impl Amounts<'_> {
    /// Stands for all of a row's cells that bear on its allocation.
    pub fn mark(&self, place: usize) -> u64 {
        self.limits.iter().fold(0, |mark, own| {
            mix(mark ^ own.key(place).map_or(0, |key| key.hash), own.amount.get(place).to_bits())
        })
    }
}

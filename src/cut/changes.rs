//! The few rows in which the best whole units differ from funding by ratio.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::rows::{Block, mix};

/// A mark shares these bits with its row's hash.
const SHARED: u64 = 0xffff;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    /// Allocations by the rows' marks.
    pub units: HashMap<u64, f64>,
    /// A bit for each ending of those marks, which rules out most rows at a glance.
    endings: Vec<u64>,
}

/// Stands for a row's key and its numbers, so that a plan does not take another row for it.
#[inline(always)]
pub fn mark(hash: f64, value: f64, cost: f64, cap: f64) -> u64 {
    let bits = |cell: f64| (cell + 0.0).to_bits();
    mark_with(hash, bits(value), mix(bits(cost), bits(cap)))
}

/// The same from any two words that stand for the numbers.
#[inline(always)]
pub fn mark_with(hash: f64, one: u64, other: u64) -> u64 {
    mix(mix(hash.to_bits(), one), other) & !SHARED | hash.to_bits() & SHARED
}

impl Changes {
    pub fn new(units: HashMap<u64, f64>) -> Self {
        let mut endings = vec![0; units.len().next_power_of_two().min(SHARED as usize / 64 + 1)];
        for &mark in units.keys() {
            let word = (mark / 64) as usize & (endings.len() - 1);
            endings[word] |= 1 << (mark % 64);
        }
        Self { units, endings }
    }

    /// What is stored for a row, if anything. Its mark is worked out only if the hash allows it.
    #[inline(always)]
    pub fn get(&self, hash: f64, mark: impl FnOnce() -> u64) -> Option<f64> {
        let word = (hash.to_bits() / 64) as usize & self.endings.len().checked_sub(1)?;
        let may_be = self.endings[word] >> (hash.to_bits() % 64) & 1 == 1;
        may_be.then(|| self.units.get(&mark()).copied()).flatten()
    }

    #[inline(never)]
    pub fn apply(&self, block: &Block<'_>, allocation: &mut [f64]) {
        for (i, (units, &hash)) in allocation.iter_mut().zip(block.hash).enumerate() {
            if let Some(own) =
                self.get(hash, || mark(hash, block.value[i], block.cost[i], block.cap[i]))
            {
                // Of equal options, only one has a top above 0.
                *units = own.min(block.top[i]).max(block.least(i));
            }
        }
    }
}

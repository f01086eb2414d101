//! The choices of lowest rank, with equal ones counted and kept once.
//!
//! Ranks follow from the choices' own numbers, so the same are kept in any order and any split.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::slots::Slots;

/// It never depends on the memory limit, which must not bear on the result.
pub const MOST_CELLS: usize = 1 << 22;

/// Ends with the choice's hash.
pub type Rank = (u64, u64);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Reservoir {
    slots: Slots,
    /// Each one's place, by its rank.
    places: HashMap<Rank, usize>,
    /// The lowest rank that was turned away.
    pub bar: Option<Rank>,
    /// How many were left by the last pruning.
    pruned: usize,
}

impl Reservoir {
    #[inline(always)]
    pub fn admits(&self, rank: Rank) -> bool {
        self.bar.is_none_or(|bar| rank < bar)
    }

    /// Takes in those that it admits of some choices.
    pub fn add(&mut self, from: &Slots, ranked: impl Iterator<Item = (usize, Rank)>) {
        let (mut slots, mut order) = (Vec::new(), Vec::new());
        for (choice, rank) in ranked {
            let count = from.counts.get(choice).copied().unwrap_or(1.0);
            if !self.admits(rank) {
                continue;
            }
            match *self.places.entry(rank).or_insert(self.slots.choices.len()) {
                place if place < self.slots.choices.len() => self.slots.counts[place] += count,
                _ => {
                    from.in_order(
                        from.of(choice),
                        |slot| from.numbers.upper[slot] > 0.0,
                        &mut order,
                    );
                    slots.extend(order.iter().map(|&(_, slot)| slot));
                    self.slots.choices.push(order.len());
                    self.slots.counts.push(count);
                }
            }
        }
        if !slots.is_empty() {
            self.slots.gather(from, &slots);
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        if other.places.len() > self.places.len() {
            std::mem::swap(self, &mut other);
        }
        self.bar = self.bar.into_iter().chain(other.bar).min();
        let mut new = Vec::new();
        for (rank, from) in other.places {
            let next = self.places.len();
            match *self.places.entry(rank).or_insert(next) {
                place if place < next => self.slots.counts[place] += other.slots.counts[from],
                _ => new.push(from),
            }
        }
        self.slots.take(&other.slots, new.into_iter());
    }

    /// Whether it has far more than it needs to have.
    pub fn is_swollen(&self, wanted: usize) -> bool {
        let is_large = self.slots.cells(self.slots.len()) > MOST_CELLS;
        let needed = if is_large { self.pruned } else { self.pruned.max(wanted) };
        self.places.len() > needed.saturating_mul(if is_large { 3 } else { 4 }) / 2
    }

    /// Keeps them, in order, for as long as they are `wanted` by their places and ranks.
    pub fn prune(&mut self, wanted: impl Fn(usize, Rank) -> bool) {
        let kept = self.sort(wanted);
        self.places.extend(kept.into_iter().zip(0..));
        self.pruned = self.places.len();
    }

    /// The same for the last time. Also gives the lowest rank that was turned away.
    pub fn finish(mut self, wanted: impl Fn(usize, Rank) -> bool) -> (Slots, Option<Rank>) {
        self.sort(wanted);
        (self.slots, self.bar)
    }

    fn sort(&mut self, wanted: impl Fn(usize, Rank) -> bool) -> Vec<Rank> {
        let mut all: Vec<_> = self.places.drain().collect();
        all.sort_unstable_by_key(|&((first, second), _)| {
            u128::from(first) << 64 | u128::from(second)
        });
        let (old, mut slots) = (std::mem::take(&mut self.slots), 0);
        let most = MOST_CELLS / old.cells(1);
        let is_out = |&(place, &(rank, from)): &(usize, &(Rank, usize))| {
            let is_full = slots > most;
            slots += old.of(from).len();
            is_full || !self.admits(rank) || !wanted(place, rank)
        };
        if let Some((place, &(rank, _))) = all.iter().enumerate().find(is_out) {
            self.bar = self.bar.into_iter().chain([rank]).min();
            all.truncate(place);
        }
        self.slots.take(&old, all.iter().map(|&(_, from)| from));
        all.into_iter().map(|(rank, _)| rank).collect()
    }
}

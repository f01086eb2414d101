//! Many pairs of exact sums at once, for terms that go to scattered bins.
//!
//! All bins share one grid for each of the two sums. So terms are split by vector code, and a row
//! then costs one addition of four integers, within one cache line.

use serde::{Deserialize, Serialize};

use super::number::Exact;
use super::split::Grid;
use crate::machine::BLOCK;

/// A new grid covers this much more than it must, since changing it means a visit to every bin.
const HEADROOM: f64 = 256.0;

/// The coarse and the fine multiples of one sum, then those of the other.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(align(32))]
struct Multiples([i64; 4]);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bins {
    sums: Vec<[Exact; 2]>,
    /// What has been added since. Each is within 2^62 between blocks, and a block adds under 2^60.
    pending: Vec<Multiples>,
    /// The largest terms that the grids take.
    bounds: [f64; 2],
}

impl Bins {
    /// Adds a block of pairs of terms, none above `bounds`, each to its bin below `count`.
    #[inline(always)]
    pub fn add(&mut self, bins: &[i64], count: usize, terms: [&[f64]; 2], bounds: [f64; 2]) {
        if bounds[0] > self.bounds[0] || bounds[1] > self.bounds[1] {
            self.settle(0..self.pending.len());
            self.bounds = [0, 1].map(|i| self.bounds[i].max(bounds[i] * HEADROOM));
        }
        if count > self.pending.len() {
            self.pending.resize(count, Multiples::default());
        }
        let grids = self.bounds.map(Grid::up_to);
        let (mut split, mut left) = ([Multiples::default(); BLOCK], 0);
        for ((&one, &other), split) in terms[0].iter().zip(terms[1]).zip(&mut split) {
            let (one, other) = (grids[0].multiples(one), grids[1].multiples(other));
            split.0 = [one.0, one.1, other.0, other.1];
            left |= one.2.to_bits() | other.2.to_bits();
        }
        let (pending, mut sizes) = (&mut self.pending[..], [0; 4]);
        for (&bin, split) in bins.iter().zip(&split) {
            if let Some(Multiples(sums)) = pending.get_mut(bin as usize) {
                *sums = std::array::from_fn(|i| sums[i].wrapping_add(split.0[i]));
                sizes = std::array::from_fn(|i| sizes[i] | sums[i].wrapping_add(1 << 62));
            }
        }
        if sizes.iter().any(|&size| size < 0) {
            self.settle(bins.iter().map(|&bin| bin as usize));
        }
        if left << 1 != 0 {
            self.sums.resize_with(self.pending.len(), Default::default);
            for (row, &bin) in bins.iter().enumerate() {
                for (i, sum) in self.sums.get_mut(bin as usize).into_iter().flatten().enumerate() {
                    *sum += grids[i].multiples(terms[i][row]).2;
                }
            }
        }
    }

    #[cold]
    fn settle(&mut self, bins: impl Iterator<Item = usize>) {
        let units = self.bounds.map(|bound| Grid::up_to(bound).unit);
        self.sums.resize_with(self.pending.len(), Default::default);
        for bin in bins {
            if let Some((sums, pending)) = self.sums.get_mut(bin).zip(self.pending.get_mut(bin)) {
                let Multiples(parts) = std::mem::take(pending);
                sums[0].add_scaled(Grid::join(parts[0], parts[1]), units[0]);
                sums[1].add_scaled(Grid::join(parts[2], parts[3]), units[1]);
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.pending.resize(self.pending.len().max(other.pending.len()), Multiples::default());
        self.sums.resize_with(self.pending.len(), Default::default);
        for (sums, more) in self.sums.iter_mut().zip(other.into_sums()) {
            sums[0] += &more[0];
            sums[1] += &more[1];
        }
    }

    pub fn into_sums(mut self) -> Vec<[Exact; 2]> {
        self.settle(0..self.pending.len());
        self.sums
    }
}

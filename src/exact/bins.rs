//! Many exact sums at once, for terms that go to scattered bins.
//!
//! All bins share one grid, so a term is split by vector code and then costs one integer addition.

use serde::{Deserialize, Serialize};

use super::Exact;
use super::split::Grid;
use crate::rows::block::BLOCK;

/// A split term has 103 bits, so 128 hold this many of them.
const MOST_PENDING: usize = 1 << 23;
/// A new grid covers this much more than it must, since changing it means a visit to every bin.
const HEADROOM: f64 = 256.0;

/// See the module's description.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bins {
    sums: Vec<Exact>,
    /// What has been added since, in units of the grid.
    pending: Vec<i128>,
    pending_terms: usize,
    /// The largest term that the grid takes.
    bound: f64,
}

impl Bins {
    /// Adds a block of terms, none above `bound`, each to its bin below `count`.
    #[inline(always)]
    pub(crate) fn add(&mut self, bins: &[i64], count: usize, terms: &[f64], bound: f64) {
        if bound > self.bound || self.pending_terms >= MOST_PENDING {
            self.settle();
            self.bound = self.bound.max(bound * HEADROOM);
        }
        if count > self.pending.len() {
            self.pending.resize(count, 0);
        }
        self.pending_terms += terms.len();
        let grid = Grid::up_to(self.bound);
        let (mut coarse, mut fine, mut left) = ([0; BLOCK], [0; BLOCK], 0);
        for ((&term, coarse), fine) in terms.iter().zip(&mut coarse).zip(&mut fine) {
            let rest;
            (*coarse, *fine, rest) = grid.multiples(term);
            left |= rest.to_bits();
        }
        for ((&bin, coarse), fine) in bins.iter().zip(coarse).zip(fine) {
            if let Some(pending) = self.pending.get_mut(bin as usize) {
                *pending = pending.wrapping_add(Grid::join(coarse, fine));
            }
        }
        if left << 1 != 0 {
            self.sums.resize_with(self.pending.len(), Exact::default);
            for (&bin, &term) in bins.iter().zip(terms) {
                if let Some(sum) = self.sums.get_mut(bin as usize) {
                    *sum += grid.multiples(term).2;
                }
            }
        }
    }

    fn settle(&mut self) {
        let unit = Grid::up_to(self.bound).unit;
        self.sums.resize_with(self.pending.len(), Exact::default);
        for (sum, pending) in self.sums.iter_mut().zip(&mut self.pending) {
            sum.add_scaled(std::mem::take(pending), unit);
        }
        self.pending_terms = 0;
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.pending.resize(self.pending.len().max(other.pending.len()), 0);
        self.settle();
        self.sums.iter_mut().zip(other.into_sums()).for_each(|(sum, more)| *sum += &more);
    }

    pub(crate) fn into_sums(mut self) -> Vec<Exact> {
        self.settle();
        self.sums
    }
}

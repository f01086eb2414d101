//! Each row's allocation, from that row and the cut alone.

pub(crate) mod fitted;

use crate::crossing::bracket::Bracket;
use crate::cut::lottery::Entry;
use crate::cut::{Cut, Share};
use crate::rows;
use crate::rows::block::Block;

impl Cut {
    #[inline(always)]
    pub(crate) fn fill(&self, block: &Block<'_>, allocation: &mut [f64]) {
        // Each arm fixes the kind of share, so that no choice is left inside the loop.
        let level = self.level;
        match (self.ramp, self.share) {
            (Some(ramp), _) => self.fill_with(
                block,
                allocation,
                #[inline(always)]
                |ratio, cap| cap * ramp.fraction(ratio, level),
            ),
            _ if level == 0.0 => self.fill_with(block, allocation, |_, _| 0.0),
            (_, Share::Level) => {
                self.fill_with(block, allocation, |_, cap| Share::Level.of(cap, level));
            }
            (_, Share::Proportional) => {
                self.fill_with(block, allocation, |_, cap| Share::Proportional.of(cap, level));
            }
        }
        if let Some(best_loser) = self.best_loser {
            for ((units, &cost), &hash) in allocation.iter_mut().zip(block.cost).zip(block.hashes) {
                let entry = Entry::new(*units, cost, hash);
                *units = if entry.ticket > best_loser { entry.winning } else { entry.losing };
            }
        }
    }

    #[inline(always)]
    fn fill_with(
        &self,
        block: &Block<'_>,
        allocation: &mut [f64],
        shared: impl Fn(f64, f64) -> f64,
    ) {
        let Bracket { low, high } = self.edges;
        let units = |ratio: f64, cap: f64, shared: f64| {
            let within = if ratio >= low { shared } else { 0.0 };
            if ratio > high { cap } else { within }
        };
        let rows = allocation.iter_mut().zip(block.group).zip(block.cap);
        if block.costs_positive {
            for ((z, &ratio), &cap) in rows {
                *z = units(ratio, cap, shared(ratio, cap));
            }
        } else {
            for ((((z, &ratio), &cap), &v), &w) in rows.zip(block.value).zip(block.cost) {
                *z = rows::allocation(v, w, cap, units(ratio, cap, shared(ratio, cap)));
            }
        }
    }
}

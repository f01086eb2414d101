//! The cut: the few numbers from which any one row's allocation follows.

mod budget;
mod ideal;
mod ramp;
mod share;
mod ticket;

pub use budget::{Budget, overspending};
pub use ideal::Ideal;
pub use ramp::Ramp;
pub use share::Share;
pub use ticket::{Entry, hash_key};

use serde::{Deserialize, Serialize};

use crate::crossing::Bracket;
use crate::rows::{self, Block};

/// Rows above `edges` are funded in full, rows below are not, and rows within get `level`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    /// The boundary: a range of ratios or, for rows that are tagged with groups, one group ratio.
    pub edges: Bracket,
    /// What `level` means.
    pub share: Share,
    /// Units, or a fraction of the cap.
    pub level: f64,
    /// Under the smooth rule, the slope that `level` lifts.
    pub ramp: Option<Ramp>,
    /// For whole units, the highest ticket that is not rounded toward spending more.
    pub best_loser: Option<f64>,
}

impl Cut {
    /// Funds what lies above `edges`, and no more.
    pub const fn above(edges: Bracket) -> Self {
        Self { edges, share: Share::Level, level: 0.0, ramp: None, best_loser: None }
    }

    /// Funds every ranked row.
    pub const EVERYTHING: Self =
        Self { level: f64::INFINITY, ..Self::above(Bracket::BELOW_RATIOS) };

    /// Gives each row its allocation, from that row and the cut alone.
    #[inline(always)]
    pub fn fill(&self, block: &Block<'_>, allocation: &mut [f64]) {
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
            for ((units, &cost), &hash) in allocation.iter_mut().zip(block.cost).zip(block.hash) {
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

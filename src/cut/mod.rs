//! The cut: the few numbers from which any one row's allocation follows.

mod aim;
mod budget;
mod changes;
mod ideal;
mod ramp;
mod share;
mod ticket;

pub use aim::Aim;
pub use budget::{Budget, overspending};
pub use changes::{Changes, mark, mark_with};
pub use ideal::Ideal;
pub use ramp::Ramp;
pub use share::Share;
pub use ticket::{Entry, drawn, hash_integer, hash_key};

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::crossing::Bracket;
use crate::machine::BLOCK;
use crate::rows::{self, Block, Lane, Scope};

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
    /// A unit or an option that can never be paid for costs more than this.
    pub dearest: f64,
    /// For the best whole units. The edges are then ratios, whatever the rows' groups.
    pub changes: Option<Arc<Changes>>,
}

impl Cut {
    /// Funds what lies above `edges`, and no more.
    pub const fn above(edges: Bracket) -> Self {
        Self::at(edges, Share::Level, 0.0)
    }

    pub const fn at(edges: Bracket, share: Share, level: f64) -> Self {
        let dearest = f64::INFINITY;
        Self { edges, share, level, ramp: None, best_loser: None, dearest, changes: None }
    }

    /// Funds every ranked row.
    pub const EVERYTHING: Self = Self::at(Bracket::BELOW_RATIOS, Share::Level, f64::INFINITY);

    /// How rows are to be read for it.
    pub fn scope(&self) -> Scope {
        Scope { dearest: self.dearest, is_tagged: self.changes.is_none(), ..Scope::default() }
    }

    /// Whether a row's hash bears on what it gets.
    pub fn reads_hashes(&self) -> bool {
        self.best_loser.is_some() || self.changes.is_some()
    }

    /// What each row has before any money is spent.
    #[inline(always)]
    pub fn start<'a>(block: &Block<'a>, lane: &'a mut Lane) -> &'a [f64] {
        if block.starts_least && !block.minimum.is_empty() {
            return block.minimum;
        }
        let start = &mut lane.0[..block.cap.len()];
        Self::above(Bracket::only(f64::INFINITY)).fill(block, start);
        start
    }

    /// Funds what lies above `high`. This is the main pass's, so the usual rows take one loop.
    #[inline(always)]
    pub fn fill_above(high: f64, block: &Block<'_>, allocation: &mut [f64]) {
        let rows = allocation.iter_mut().zip(block.group).zip(block.top);
        if !block.starts_least || block.has_choices() {
            Self::above(Bracket::only(high)).fill(block, allocation);
        } else if block.minimum.is_empty() {
            rows.for_each(|((z, &group), &top)| *z = if group > high { top } else { 0.0 });
        } else {
            for (((z, &group), &top), &least) in rows.zip(block.minimum) {
                // A plain choice between two columns would be compiled as a gather.
                let funded = if group > high { top } else { 0.0 };
                *z = if funded > least { funded } else { least };
            }
        }
    }

    /// Gives each row its allocation, from that row and the cut alone.
    #[inline(never)]
    pub fn fill(&self, block: &Block<'_>, allocation: &mut [f64]) {
        block.machine.vectorised(
            #[inline(always)]
            || self.fill_inlined(block, allocation),
        );
    }

    /// The same within the caller's kernel.
    #[inline(always)]
    pub fn fill_inlined(&self, block: &Block<'_>, allocation: &mut [f64]) {
        if block.has_choices() {
            self.fill_options(block, allocation);
        } else {
            self.fill_rows(block, allocation);
        }
        if let Some(changes) = &self.changes {
            changes.apply(block, allocation);
        }
    }

    #[inline(always)]
    fn fill_rows(&self, block: &Block<'_>, allocation: &mut [f64]) {
        // Each arm fixes the kind of share, so that no choice is left inside the loop.
        let level = self.level;
        match (self.ramp, self.share) {
            (Some(ramp), _) => self.fund(
                block,
                allocation,
                block.group,
                #[inline(always)]
                |ratio, span| span * ramp.fraction(ratio, level),
            ),
            _ if level == 0.0 => self.fund(block, allocation, block.span, |_, _| 0.0),
            (_, Share::Level) if !block.weight.is_empty() => {
                let shared = |weight: f64, span| Share::Level.of(span, weight * level);
                self.fund(block, allocation, block.weight, shared);
            }
            (_, Share::Level) => {
                self.fund(block, allocation, block.span, |_, span| Share::Level.of(span, level));
            }
            (_, Share::Proportional) => {
                let shared = |_, span| Share::Proportional.of(span, level);
                self.fund(block, allocation, block.span, shared);
            }
        }
        let rows = allocation.iter_mut().zip(block.value).zip(block.cost).zip(block.top);
        if !block.minimum.is_empty() {
            for ((((z, &v), &w), &top), &least) in rows.zip(block.minimum) {
                *z = rows::allocation_above(least, top - least, top, rows::starts_full(v, w), *z);
            }
        } else if !block.starts_empty() {
            for (((z, &v), &w), &top) in rows {
                *z = rows::allocation(v, w, top, *z);
            }
        }
        if let Some(best_loser) = self.best_loser {
            for ((units, &cost), &hash) in allocation.iter_mut().zip(block.cost).zip(block.hash) {
                *units = Entry::new(*units, cost, hash).drawn(best_loser);
            }
        }
    }

    /// The units that are funded of each row. One in the boundary gets `shared` of its cell and span.
    #[inline(always)]
    fn fund(
        &self,
        block: &Block<'_>,
        units: &mut [f64],
        cells: &[f64],
        shared: impl Fn(f64, f64) -> f64,
    ) {
        let Bracket { low, high } = self.edges;
        let rows = units.iter_mut().zip(block.group).zip(block.span).zip(cells);
        for (((units, &group), &span), &cell) in rows {
            let shared = shared(cell, span);
            let within = if group >= low { shared } else { 0.0 };
            *units = if group > high { span } else { within };
        }
    }

    /// The fraction that is funded of each of these steps of choices.
    #[inline(always)]
    pub fn fractions(&self, groups: &[f64], hashes: &[f64], fractions: &mut [f64]) {
        let (Bracket { low, high }, level) = (self.edges, self.level.min(1.0));
        let fraction = |group: f64, shared: f64| {
            let within = if group >= low { shared } else { 0.0 };
            if group > high { 1.0 } else { within }
        };
        let steps = fractions.iter_mut().zip(groups);
        if let Some(ramp) = self.ramp {
            for (own, &group) in steps {
                *own = fraction(group, ramp.fraction(group, level));
            }
        } else {
            for (own, &group) in steps {
                *own = fraction(group, level);
            }
        }
        if let Some(best_loser) = self.best_loser {
            // A choice has one hash, so a step wins only if those before it do.
            for (own, &hash) in fractions.iter_mut().zip(hashes) {
                *own = Entry::new(*own, 1.0, hash).drawn(best_loser);
            }
        }
    }

    /// An option has as much as the step up to it is funded, and the step on from it is not.
    #[inline(always)]
    fn fill_options(&self, block: &Block<'_>, allocation: &mut [f64]) {
        let mut left = [0.0; BLOCK];
        let left = &mut left[..allocation.len()];
        for (groups, fractions) in [(block.group, &mut *allocation), (block.leave, &mut *left)] {
            self.fractions(groups, block.hash, fractions);
        }
        for (((z, &left), &enter), &span) in
            allocation.iter_mut().zip(&*left).zip(block.enter).zip(block.span)
        {
            let part = if enter.is_nan() { 1.0 } else { *z } - left;
            *z = if part > 0.0 { span * part } else { 0.0 };
        }
        for ((z, &top), &least) in allocation.iter_mut().zip(block.top).zip(block.minimum) {
            *z = rows::allocation_above(least, top - least, top, false, *z);
        }
    }
}

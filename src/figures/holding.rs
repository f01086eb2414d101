//! What became of what rows held: what was taken from them, and how many of them switched.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::movement::Movement;
use crate::exact::Exact;
use crate::machine::{BLOCK, Machine, distribute};
use crate::rows::{Column, LARGEST, allocated_cost, held_within};

/// Rows per task.
const TASK: usize = 1 << 17;

/// Some rows in two runs. What is not known is empty.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    pub cost: Column<'a>,
    pub cap: Column<'a>,
    /// The allocations: NaN for a new row, and now for one whose instance failed.
    pub held: &'a [f64],
    pub units: &'a [f64],
    /// The group ratios.
    pub groups: [&'a [f64]; 2],
    pub instances: &'a [i64],
    /// Whether what rows held is rounded down.
    pub is_floored: bool,
    /// Whether to add up how spending moved, at today's costs.
    pub moves: bool,
}

/// Adds up rows in any order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Holding {
    /// For each instance, over rows of positive cost: what they held, and what they keep of it.
    sums: Vec<[Exact; 2]>,
    pub switched: u64,
    /// The rows that are in both runs, and those of them that are in no group in either.
    pub there: u64,
    pub ungrouped: u64,
    pub movement: Movement,
}

impl Holding {
    pub fn add(&mut self, runs: &Runs<'_>, machine: Machine) {
        let len = runs.units.len();
        let work = |own: &mut Self, rows: Range<usize>| {
            machine.vectorised(
                #[inline(always)]
                || own.add_rows(runs, rows),
            );
        };
        if len < 2 * TASK || !runs.instances.is_empty() {
            return work(self, 0..len);
        }
        let parts = distribute(machine.threads, (0..len).step_by(TASK), |starts| {
            let mut own = Self::default();
            starts.for_each(|start| work(&mut own, start..len.min(start + TASK)));
            own
        });
        for part in &parts {
            self.merge(part);
        }
    }

    #[inline(always)]
    fn add_rows(&mut self, runs: &Runs<'_>, mut rows: Range<usize>) {
        let ([mut costs, mut caps], mut terms) = ([[0.0; BLOCK]; 2], [[0.0; BLOCK]; 2]);
        for (column, cells) in [(runs.cost, &mut costs), (runs.cap, &mut caps)] {
            cells.fill(if let Column::All(cell) = column { cell } else { 0.0 });
        }
        while !rows.is_empty() {
            let instance = runs.instances.get(rows.start).copied().unwrap_or(0);
            let most = rows.start..rows.end.min(rows.start + BLOCK);
            let end = most
                .clone()
                .take_while(|_| !runs.instances.is_empty())
                .find(|&row| runs.instances[row] != instance);
            let own = rows.start..end.unwrap_or(most.end);
            rows.start = own.end;
            let (n, held, units) = (own.len(), &runs.held[own.clone()], &runs.units[own.clone()]);
            let cost = runs.cost.cells().get(own.clone()).unwrap_or(&costs[..n]);
            let cap = runs.cap.cells().get(own.clone()).unwrap_or(&caps[..n]);
            let [before, after] = terms.each_mut().map(|terms| &mut terms[..n]);
            let (mut switched, mut there) = (0, 0);
            for i in 0..n {
                let within = held_within(held[i], cap[i], runs.is_floored);
                let is_sound = (cost[i] <= LARGEST) & (within <= LARGEST) & (units[i] >= 0.0);
                let counts = is_sound & (cost[i] > 0.0) & (within > 0.0);
                before[i] = if counts { cost[i] * within } else { 0.0 };
                after[i] = if counts {
                    cost[i] * if units[i] < within { units[i] } else { within }
                } else {
                    0.0
                };
                switched += u64::from(
                    (held[i] > 0.0) & (units[i] == 0.0) | (held[i] == 0.0) & (units[i] > 0.0),
                );
                there += u64::from(!held[i].is_nan());
            }
            (self.switched, self.there) = (self.switched + switched, self.there + there);
            if self.sums.len() <= instance as usize {
                self.sums.resize_with(instance as usize + 1, Default::default);
            }
            for (sum, terms) in self.sums[instance as usize].iter_mut().zip([&*before, &*after]) {
                sum.add_block(terms.iter().copied());
            }
            if let [Some(old), Some(new)] = runs.groups.map(|groups| groups.get(own.clone()))
                && new.iter().fold(false, |any, group| any | group.is_nan())
            {
                let is_ungrouped =
                    |i: usize| u64::from(old[i].is_nan() & new[i].is_nan() & !held[i].is_nan());
                self.ungrouped += (0..n).map(is_ungrouped).sum::<u64>();
            }
            if runs.moves {
                for i in 0..n {
                    (before[i], after[i]) =
                        (allocated_cost(cost[i], held[i]), allocated_cost(cost[i], units[i]));
                }
                self.movement.add(before, after);
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.sums.resize_with(self.sums.len().max(other.sums.len()), Default::default);
        for (sum, more) in self.sums.as_flattened_mut().iter_mut().zip(other.sums.as_flattened()) {
            *sum += more;
        }
        self.switched += other.switched;
        self.there += other.there;
        self.ungrouped += other.ungrouped;
        self.movement.merge(&other.movement);
    }

    /// For each instance, given its budget. What a smaller budget takes does not count.
    pub fn taken(&self, budgets: &[f64]) -> Vec<f64> {
        let taken = |([held, kept], budget): (&[Exact; 2], &f64)| {
            (held.round().min(*budget) - kept.round()).max(0.0)
        };
        self.sums.iter().zip(budgets).map(taken).collect()
    }
}

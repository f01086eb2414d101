//! What became of what rows held: what was taken from them, and how many of them switched.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::movement::Movement;
use crate::exact::Exact;
use crate::machine::{BLOCK, Machine, distribute, fetch};
use crate::rows::{Column, LARGEST, Picked, above_high_word, allocated_cost, held_within};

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
    /// The rows whose group ratio is as it was.
    stayed: u64,
    pub movement: Movement,
}

impl Holding {
    /// Gives how many of these rows have the group ratio that they had.
    pub fn add(&mut self, runs: &Runs<'_>, machine: Machine) -> u64 {
        let (len, stayed) = (runs.units.len(), self.stayed);
        let work = |own: &mut Self, rows: Range<usize>| {
            machine.vectorised(
                #[inline(always)]
                || own.add_rows(runs, rows),
            );
        };
        if len < 2 * TASK || !runs.instances.is_empty() {
            work(self, 0..len);
            return self.stayed - stayed;
        }
        let parts = distribute(machine.threads, (0..len).step_by(TASK), |starts| {
            let mut own = Self::default();
            starts.for_each(|start| work(&mut own, start..len.min(start + TASK)));
            own
        });
        for part in &parts {
            self.merge(part);
        }
        self.stayed - stayed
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
            let ahead = |cells| fetch(cells, own.end..own.end + n);
            let (mut bits, mut changes) = (0, [0.0; BLOCK]);
            for i in 0..n {
                let within = held_within(held[i], cap[i], runs.is_floored);
                let is_sound = (cost[i] <= LARGEST) & (within <= LARGEST) & (units[i] >= 0.0);
                let counts = is_sound & (cost[i] > 0.0) & (within > 0.0);
                before[i] = select(counts, cost[i] * within, 0.0);
                after[i] =
                    select(counts, cost[i] * select(units[i] < within, units[i], within), 0.0);
                changes[i] = f64::from_bits(select(held[i] == units[i], 0, u64::MAX));
                bits = (before[i].to_bits() as i64).max(bits);
            }
            if self.sums.len() <= instance as usize {
                self.sums.resize_with(instance as usize + 1, Default::default);
            }
            let (sums, most) =
                (&mut self.sums[instance as usize], above_high_word((bits >> 32) as u32));
            ahead(runs.held);
            ahead(runs.groups[0]);
            sums[0].add_bounded(most, before.iter().copied());
            ahead(runs.units);
            ahead(runs.groups[1]);
            sums[1].add_bounded(most, after.iter().copied());
            ahead(runs.cost.cells());
            if let [Some(old), Some(new)] = runs.groups.map(|groups| groups.get(own.clone())) {
                self.add_groups(old, new, held);
            }
            ahead(runs.cap.cells());
            // Few rows change, and only those can be new, switch, or move money.
            let (mut count, mut new, mut switched) = (0, 0, 0);
            Picked::of_marks(&changes[..n]).for_each(|i| {
                let (cost, held, units) = (cost[i], held[i], units[i]);
                (before[count], after[count]) =
                    (allocated_cost(cost, held), allocated_cost(cost, units));
                switched +=
                    u64::from((held > 0.0) & (units == 0.0) | (held == 0.0) & (units > 0.0));
                (count, new) = (count + 1, new + u64::from(held.is_nan()));
            });
            (self.switched, self.there) = (self.switched + switched, self.there + n as u64 - new);
            if runs.moves {
                self.movement.add(&before[..count], &after[..count]);
            }
        }
    }

    #[inline(always)]
    fn add_groups(&mut self, old: &[f64], new: &[f64], held: &[f64]) {
        let (mut stayed, mut ungrouped) = (0, 0);
        for ((old, new), held) in old.iter().zip(new).zip(held) {
            stayed += u64::from(old == new);
            ungrouped += u64::from(old.is_nan() & new.is_nan() & !held.is_nan());
        }
        (self.stayed, self.ungrouped) = (self.stayed + stayed, self.ungrouped + ungrouped);
    }

    pub fn merge(&mut self, other: &Self) {
        self.sums.resize_with(self.sums.len().max(other.sums.len()), Default::default);
        for (sum, more) in self.sums.as_flattened_mut().iter_mut().zip(other.sums.as_flattened()) {
            *sum += more;
        }
        self.switched += other.switched;
        self.there += other.there;
        self.ungrouped += other.ungrouped;
        self.stayed += other.stayed;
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

//! What was taken from rows that are in both runs, and how many of them switched.

use serde::{Deserialize, Serialize};

use crate::exact::Exact;
use crate::machine::{BLOCK, Machine};
use crate::rows::{Columns, LARGEST, Rows};

/// Adds up rows in any order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Holding {
    /// For each instance, over rows of positive cost: what they held, and what they keep of it.
    sums: Vec<[Exact; 2]>,
    pub switched: u64,
}

impl Holding {
    /// Takes in rows that have what they `held`, with NaN for a new one. With no `instances`, there
    /// is one. Rows of an instance that failed have an allocation of NaN, and do not count.
    pub fn add(
        &mut self,
        rows: &Rows<'_>,
        allocation: &[f64],
        instances: Option<&[i64]>,
        is_whole: bool,
    ) {
        let mut start = 0;
        while start < rows.len {
            let own = instances.map_or(0, |instances| instances[start]);
            let end = rows.len.min(start + BLOCK);
            let end =
                instances.and_then(|all| (start..end).find(|&row| all[row] != own)).unwrap_or(end);
            if self.sums.len() <= own as usize {
                self.sums.resize_with(own as usize + 1, Default::default);
            }
            Machine::default().vectorised(
                #[inline(always)]
                || {
                    self.add_some(
                        &rows.slice(start..end),
                        &allocation[start..end],
                        own as usize,
                        is_whole,
                    )
                },
            );
            start = end;
        }
    }

    #[inline(always)]
    fn add_some(&mut self, rows: &Rows<'_>, allocation: &[f64], instance: usize, is_whole: bool) {
        let (Columns { cost, cap, held, .. }, mut terms) = (rows.columns, [[0.0; BLOCK]; 2]);
        let [before, after] = &mut terms;
        for (row, (((&units, &held), before), after)) in
            allocation.iter().zip(held.cells()).zip(before).zip(after).enumerate()
        {
            let (cost, cap) = (cost.get(row), cap.get(row));
            let within = if held < cap { held } else { cap };
            let within = if is_whole { within.floor() } else { within };
            let counts = (cost > 0.0)
                & (cost <= LARGEST)
                & (held > 0.0)
                & (within > 0.0)
                & (within <= LARGEST)
                & (units >= 0.0);
            *before = if counts { cost * within } else { 0.0 };
            *after = if counts { cost * if units < within { units } else { within } } else { 0.0 };
            self.switched +=
                u64::from((held > 0.0) & (units == 0.0) | (held == 0.0) & (units > 0.0));
        }
        for (sum, terms) in self.sums[instance].iter_mut().zip(&terms) {
            sum.add_block(terms[..allocation.len()].iter().copied());
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.sums.resize_with(self.sums.len().max(other.sums.len()), Default::default);
        for (sum, more) in self.sums.as_flattened_mut().iter_mut().zip(other.sums.as_flattened()) {
            *sum += more;
        }
        self.switched += other.switched;
    }

    /// For each instance, given its budget. What a smaller budget takes does not count.
    pub fn taken(&self, budgets: &[f64]) -> Vec<f64> {
        let taken = |([held, kept], budget): (&[Exact; 2], &f64)| {
            (held.round().min(*budget) - kept.round()).max(0.0)
        };
        self.sums.iter().zip(budgets).map(taken).collect()
    }
}

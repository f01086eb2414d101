//! Stretches of equal keys, of which only the first row need be looked up.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Int64Array};
use arrow_buffer::ScalarBuffer;

use super::cell::Key;
use super::columns::Keys;
use crate::error::Result;
use crate::machine::{Machine, distribute};

impl Keys {
    /// The rows that differ from the one before, unless there are more than `most`.
    pub fn stretch_starts(&self, most: usize, machine: Machine) -> Result<Option<Vec<usize>>> {
        if let Some(cells) = self.integers() {
            let threads = machine.threads.min(cells.len() >> 20).max(1);
            let size = cells.len().div_ceil(threads).max(1);
            let found = distribute(threads, (0..cells.len()).step_by(size), |stretches| {
                let starts = |from| starts_in(&cells[..cells.len().min(from + size)], from, most);
                stretches.map(starts).collect::<Vec<_>>()
            });
            let mut found: Vec<_> = found.into_iter().flatten().collect();
            found.sort_unstable_by_key(|starts| starts.first().copied());
            return Ok(Some(found.concat()).filter(|starts| starts.len() <= most));
        }
        let mut starts = Vec::new();
        let (leaves, mut last) = (self.leaves(), Key::Null);
        let limit = most.saturating_mul(leaves.len());
        for leaf in &leaves {
            leaf.for_each(|row, key| {
                if (row == 0 || key != last) && starts.len() <= limit {
                    starts.push(row);
                }
                last = key;
            })?;
        }
        let complete = starts.len() <= limit;
        if complete && leaves.len() > 1 {
            starts.sort_unstable();
            starts.dedup();
        }
        Ok(complete.then_some(starts))
    }

    /// Whether these are integers that only rise, and so all differ.
    pub fn rises(&self) -> bool {
        let Some(cells) = self.integers() else { return false };
        let (machine, pairs) =
            (Machine::default(), cells.iter().zip(cells.get(1..).unwrap_or_default()));
        // A glance at the start spares most keys that do not rise the whole look.
        pairs.clone().take(64).all(|(a, b)| a < b)
            && machine.vectorised(
                #[inline(always)]
                || pairs.fold(0_i64, |falls, (a, b)| falls | i64::from(a >= b)) == 0,
            )
    }

    /// Integers that never fall, or that are small, serve as their own numbers.
    pub fn as_numbers(&self) -> Option<ScalarBuffer<i64>> {
        let cells = self.integers()?;
        let is_small =
            || cells.iter().fold(0, |bits, &cell| bits | cell as u64) < 2 * cells.len() as u64;
        (is_small() || cells.is_sorted())
            .then(|| self.0[0][0].as_primitive::<Int64Type>().values().clone())
    }

    /// Some of the rows, which must be in order.
    pub fn take(&self, rows: &[usize]) -> Self {
        if let Some(cells) = self.integers() {
            let taken = Int64Array::from_iter_values(rows.iter().map(|&row| cells[row]));
            return Self(vec![vec![Arc::new(taken)]]);
        }
        let take = |chunks: &Vec<ArrayRef>| {
            let (mut chunks, mut start) = (chunks.iter().peekable(), 0);
            let cell = |&row: &usize| {
                while let Some(passed) = chunks.next_if(|chunk| row >= start + chunk.len()) {
                    start += passed.len();
                }
                chunks.peek().map(|chunk| chunk.slice(row - start, 1))
            };
            rows.iter().filter_map(cell).collect()
        };
        Self(self.0.iter().map(take).collect())
    }
}

/// The rows from `row` on that differ from the one before, until there are more than `most`.
fn starts_in(cells: &[i64], mut row: usize, most: usize) -> Vec<usize> {
    let mut starts = Vec::new();
    while row < cells.len() && starts.len() <= most {
        if row == 0 || cells[row] != cells[row - 1] {
            starts.push(row);
        }
        let key = cells[row];
        let is_same = |eight: &&[i64; 8]| eight.iter().fold(0, |bits, cell| bits | cell ^ key) == 0;
        row += 8 * cells[row..].as_chunks().0.iter().take_while(is_same).count();
        row += cells[row..].iter().take_while(|&&cell| cell == key).count();
    }
    starts
}

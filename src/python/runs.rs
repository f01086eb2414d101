//! Runs of equal keys, of which only the first row need be looked up.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, Int64Array};

use super::keys::{Key, Keys};
use crate::Result;

impl Keys {
    /// The rows that differ from the one before, unless there are more than `most`.
    pub fn run_starts(&self, most: usize) -> Result<Option<Vec<usize>>> {
        let mut starts = Vec::new();
        if let Some(cells) = self.integers() {
            while let Some(rest) = cells
                .get(*starts.last().unwrap_or(&0)..)
                .filter(|rest| !rest.is_empty() && starts.len() <= most)
            {
                let same = rest
                    .as_chunks::<8>()
                    .0
                    .iter()
                    .take_while(|eight| {
                        eight.iter().fold(0, |bits, cell| bits | cell ^ rest[0]) == 0
                    })
                    .count()
                    * 8;
                starts.push(
                    cells.len() - rest.len()
                        + same
                        + rest[same..].iter().take_while(|&&cell| cell == rest[0]).count(),
                );
            }
            // These were the runs' ends.
            starts.insert(0, 0);
            return Ok((starts.pop() == Some(cells.len())).then_some(starts));
        }
        let (limit, mut last) = (most.saturating_mul(self.0.len()), Key::Null);
        self.for_each(|row, key| {
            if (row == 0 || key != last) && starts.len() <= limit {
                starts.push(row);
            }
            last = key;
        })?;
        let complete = starts.len() <= limit;
        if complete && self.0.len() > 1 {
            starts.sort_unstable();
            starts.dedup();
        }
        Ok(complete.then_some(starts))
    }

    /// Whether these are integers that only rise, and so all differ.
    pub fn rises(&self) -> bool {
        self.integers().is_some_and(|cells| cells.is_sorted_by(|a, b| a < b))
    }

    /// Some of the rows, which must be in order.
    pub fn take(&self, rows: &[usize]) -> Self {
        if let Some(cells) = self.integers() {
            return Self(vec![vec![Arc::new(Int64Array::from_iter_values(
                rows.iter().map(|&row| cells[row]),
            ))]]);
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

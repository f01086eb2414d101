//! Scattered rows brought together by instance, and their results put back.
//!
//! Both directions walk the caller's columns in order. Each instance then has one cache line in
//! use at a time, where walking by instance would miss the cache on every row.

use super::budgets::Budgets;
use crate::instances::outputs::{Outputs, PerOutput};
use crate::machine::{Buffer, distribute};
use crate::rows::{Column, Columns, Rows};

/// Rows per task when results are put back.
const TASK: usize = 1 << 22;

/// Copies of the columns that have a cell for each row. The others are empty.
pub struct Arranged {
    columns: Columns<Buffer<f64>>,
    budgets: Buffer<f64>,
}

impl Arranged {
    /// Moves each row to its place.
    pub fn new(rows: &Rows<'_>, budgets: Budgets<'_>, places: &[usize], threads: usize) -> Self {
        let cells = rows.columns.map(Column::cells);
        let amounts = if let Budgets::ByRow(cells) = budgets { cells } else { &[] };
        let mut columns = cells.map(|cells| Buffer::zeroed(cells.len()));
        let mut budgets = Buffer::zeroed(amounts.len());
        let pairs = cells.zip(columns.each_mut()).into_array().into_iter();
        let tasks = pairs.chain([(amounts, &mut budgets)]).filter(|(cells, _)| !cells.is_empty());
        distribute(threads, tasks, |tasks| {
            for (cells, copy) in tasks {
                let copy = &mut **copy;
                cells.iter().zip(places).for_each(|(&cell, &place)| copy[place] = cell);
            }
        });
        Self { columns, budgets }
    }

    pub fn rows<'a>(&'a self, rows: Rows<'a>) -> Rows<'a> {
        let pairs = self.columns.each_ref().zip(rows.columns);
        let columns =
            pairs.map(|(copy, own)| if copy.is_empty() { own } else { Column::Each(copy) });
        Rows { columns, ..rows }
    }

    pub fn budgets<'a>(&'a self, budgets: Budgets<'a>) -> Budgets<'a> {
        if self.budgets.is_empty() { budgets } else { Budgets::ByRow(&self.budgets) }
    }
}

/// Gives each row the results at its place.
pub fn put_back(
    results: &PerOutput<Option<Buffer<f64>>>,
    places: &[usize],
    outputs: Outputs<'_>,
    threads: usize,
) {
    let pairs = outputs.zip(results.each_ref()).map(|(out, results)| out.zip(results.as_ref()));
    let tasks = pairs.into_array().into_iter().flatten().flat_map(|(out, results)| {
        out.chunks_mut(TASK).zip(places.chunks(TASK)).map(|task| (task, &**results))
    });
    distribute(threads, tasks, |tasks| {
        for ((out, places), results) in tasks {
            out.iter_mut().zip(places).for_each(|(cell, &place)| *cell = results[place]);
        }
    });
}

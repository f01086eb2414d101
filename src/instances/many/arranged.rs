//! Scattered rows brought together by instance, and their results put back.
//!
//! Both directions walk the caller's columns in order. Each instance then has one cache line in
//! use at a time, where walking by instance would miss the cache on every row.

use super::budgets::Budgets;
use crate::instances::outputs::Outputs;
use crate::machine::{Buffer, distribute};
use crate::rows::{Column, Rows, Tags};

/// Rows per task when results are put back.
const TASK: usize = 1 << 22;

/// Copies of the columns that have a cell for each row: value, cost, cap, tags, budget and hash.
pub(super) struct Arranged([Option<Buffer<u64>>; 6]);

fn bits<T: bytemuck::Pod>(cells: &[T]) -> &[u64] {
    bytemuck::cast_slice(cells)
}

impl Arranged {
    /// Moves each row to its place.
    pub(super) fn new(
        rows: &Rows<'_>,
        budgets: Budgets<'_>,
        places: &[usize],
        threads: usize,
    ) -> Self {
        let [value, cost, cap] = [rows.value, rows.cost, rows.cap].map(|column| match column {
            Column::Each(cells) => Some(bits(cells)),
            Column::All(_) => None,
        });
        let tags = match rows.tags {
            Tags::None => None,
            Tags::Groups(cells) => Some(bits(cells)),
            Tags::Labels(cells) | Tags::Lookup(cells, _) => Some(bits(cells)),
        };
        let budgets = if let Budgets::ByRow(cells) = budgets { Some(bits(cells)) } else { None };
        let sources = [value, cost, cap, tags, budgets, rows.hashes];
        let mut copies = sources.map(|cells| cells.map(|cells| Buffer::zeroed(cells.len())));
        distribute(
            threads,
            sources.into_iter().flatten().zip(copies.iter_mut().flatten()),
            |columns| {
                for (cells, copy) in columns {
                    let copy = &mut **copy;
                    cells.iter().zip(places).for_each(|(&cell, &place)| copy[place] = cell);
                }
            },
        );
        Self(copies)
    }

    fn copy<T: bytemuck::Pod>(&self, index: usize) -> Option<&[T]> {
        self.0[index].as_deref().map(bytemuck::cast_slice)
    }

    pub(super) fn rows<'a>(&'a self, rows: Rows<'a>) -> Rows<'a> {
        let column = |index, own| self.copy(index).map_or(own, Column::Each);
        let tags = match rows.tags {
            Tags::None => Tags::None,
            Tags::Groups(own) => Tags::Groups(self.copy(3).unwrap_or(own)),
            Tags::Labels(own) => Tags::Labels(self.copy(3).unwrap_or(own)),
            Tags::Lookup(own, table) => Tags::Lookup(self.copy(3).unwrap_or(own), table),
        };
        Rows {
            value: column(0, rows.value),
            cost: column(1, rows.cost),
            cap: column(2, rows.cap),
            tags,
            hashes: self.copy(5),
            ..rows
        }
    }

    pub(super) fn budgets<'a>(&'a self, budgets: Budgets<'a>) -> Budgets<'a> {
        self.copy(4).map_or(budgets, Budgets::ByRow)
    }
}

/// Gives each row the results at its place.
pub(super) fn put_back(
    results: &[Option<Buffer<f64>>; 3],
    places: &[usize],
    outputs: Outputs<'_>,
    threads: usize,
) {
    let columns = outputs.into_columns().into_iter().flatten().zip(results.iter().flatten());
    let tasks = columns.flat_map(|(out, results)| {
        out.chunks_mut(TASK).zip(places.chunks(TASK)).map(|task| (task, &**results))
    });
    distribute(threads, tasks, |tasks| {
        for ((out, places), results) in tasks {
            out.iter_mut().zip(places).for_each(|(cell, &place)| *cell = results[place]);
        }
    });
}

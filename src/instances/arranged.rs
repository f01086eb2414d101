//! Scattered rows brought together by instance or by choice, and their results put back.

use super::layout::Layout;
use super::outputs::{Outputs, PerOutput};
use super::places::Places;
use crate::error::{Error, Result};
use crate::machine::{Buffer, distribute};
use crate::rows::{Column, Columns, Rows};

/// Copies of the columns that have a cell for each row. The others are empty.
pub struct Arranged {
    columns: Columns<Buffer<f64>>,
    /// One more column, such as the budgets.
    pub beside: Buffer<f64>,
}

impl Arranged {
    /// Moves each row to its place.
    pub fn new(rows: &Rows<'_>, amounts: &[f64], places: &Places, threads: usize) -> Self {
        let cells = rows.columns.map(Column::cells);
        let mut columns = cells.map(|cells| Buffer::zeroed(cells.len()));
        let mut beside = Buffer::zeroed(amounts.len());
        let pairs = cells.zip(columns.each_mut()).into_array().into_iter();
        let tasks = pairs.chain([(amounts, &mut beside)]).filter(|(cells, _)| !cells.is_empty());
        distribute(threads, tasks, |tasks| {
            for (cells, copy) in tasks {
                places.scatter(cells, copy);
            }
        });
        Self { columns, beside }
    }

    pub fn rows<'a>(&'a self, rows: &Rows<'a>) -> Rows<'a> {
        let pairs = self.columns.each_ref().zip(rows.columns);
        let columns =
            pairs.map(|(copy, own)| if copy.is_empty() { own } else { Column::Each(copy) });
        Rows { columns, ..*rows }
    }
}

/// Runs `task` on the rows in the order of `layout`, and on a column beside them.
///
/// Its outputs, and the row of any error, are put back in the caller's order.
pub fn in_order<T>(
    layout: &Layout,
    (rows, beside): (Rows<'_>, &[f64]),
    threads: usize,
    mut outputs: Outputs<'_>,
    task: impl FnOnce(Rows<'_>, &[f64], Outputs<'_>) -> Result<T>,
) -> Result<T> {
    let Some(places) = &layout.places else { return task(rows, beside, outputs) };
    let arranged = Arranged::new(&rows, beside, places, threads);
    let mut buffers = outputs.reborrow().map(|out| out.map(|out| Buffer::zeroed(out.len())));
    let own = buffers.each_mut().map(Option::as_deref_mut);
    let mut result = task(arranged.rows(&rows), &arranged.beside, own);
    drop(arranged);
    if let Err(Error::Cell(cell)) = &mut result {
        let row = places.of_rows.iter().position(|&place| rows.first + place as u64 == cell.row);
        cell.row = rows.first + row.unwrap_or(0) as u64;
    } else {
        put_back(buffers, places, outputs, threads);
    }
    result
}

/// The same with each choice's rows together, which they often are already.
pub fn by_choice<T>(
    (rows, beside): (Rows<'_>, &[f64]),
    threads: usize,
    outputs: Outputs<'_>,
    task: impl FnOnce(Rows<'_>, &[f64], Outputs<'_>) -> Result<T>,
) -> Result<T> {
    let ids: &[i64] = bytemuck::cast_slice(rows.columns.choice.cells());
    if ids.iter().zip(ids.iter().skip(1)).fold(true, |rises, (a, b)| rises & (a <= b)) {
        return task(rows, beside, outputs);
    }
    in_order(&Layout::from_ids(ids)?, (rows, beside), threads, outputs, task)
}

/// Gives each row the results at its place.
pub fn put_back(
    results: PerOutput<Option<Buffer<f64>>>,
    places: &Places,
    outputs: Outputs<'_>,
    threads: usize,
) {
    let pairs = outputs.zip(results).into_array().into_iter();
    distribute(threads, pairs.filter_map(|(out, results)| out.zip(results)), |tasks| {
        for (out, mut results) in tasks {
            places.gather(&mut results, out);
        }
    });
}

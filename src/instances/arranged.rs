//! Scattered rows brought together by instance or by choice, and their results put back.

use super::deal::{Board, Deal, Hand};
use super::layout::Layout;
use super::outputs::Outputs;
use super::spans::Spans;
use crate::error::{Error, Result};
use crate::machine::{Buffer, distribute};
use crate::rows::{Column, Reader, Rows};

/// Rows, one more column beside them or none, and where their results go.
pub struct Sheet<'a> {
    pub rows: Rows<'a>,
    pub beside: &'a [f64],
    pub outputs: Outputs<'a>,
}

/// A bundle's rows, where they lie.
#[allow(clippy::large_enum_variant, reason = "there is one for thousands of rows")]
pub enum Part<'a> {
    InPlace(Sheet<'a>),
    /// With a sheet that shows which columns it has.
    Dealt(Hand<'a>, Sheet<'a>),
}

pub type Parts<'a> = Vec<(Spans<'a>, Part<'a>)>;

impl Sheet<'_> {
    /// The columns that have a cell for each row.
    fn inputs(&self) -> Vec<&[f64]> {
        let columns = self.rows.columns.into_array().map(Column::cells);
        columns.into_iter().chain([self.beside]).filter(|cells| !cells.is_empty()).collect()
    }

    /// The same columns and outputs in other cells, for the rows at these places.
    fn refilled<'a>(
        &'a self,
        spans: Spans<'_>,
        inputs: Vec<&'a [f64]>,
        outputs: Vec<&'a mut [f64]>,
    ) -> Sheet<'a> {
        let (mut inputs, mut outputs) = (inputs.into_iter(), outputs.into_iter());
        let columns = self.rows.columns.map(|own| match own.cells() {
            [] => own,
            _ => Column::Each(inputs.next().unwrap_or_default()),
        });
        let (first, len) = (self.rows.first + spans.places().start as u64, spans.places().len());
        Sheet {
            rows: Rows { columns, len, first, ..self.rows },
            beside: inputs.next().unwrap_or_default(),
            outputs: self.outputs.each_ref().map(|own| own.as_ref().and_then(|_| outputs.next())),
        }
    }
}

impl Part<'_> {
    /// Runs `task` on the rows in order of instance. Errors number them by their places.
    pub fn visit(self, spans: Spans<'_>, board: &mut Board, task: &mut dyn FnMut(Sheet<'_>)) {
        match self {
            Self::InPlace(sheet) => task(sheet),
            Self::Dealt(hand, like) => hand.play(spans, board, |inputs, outputs| {
                task(like.refilled(spans, inputs, outputs));
            }),
        }
    }
}

impl Layout {
    /// Gives `work` each bundle of instances, with its part of the sheet.
    pub(super) fn in_parts(
        &self,
        mut sheet: Sheet<'_>,
        reader: Reader,
        work: &mut dyn FnMut(Parts<'_>),
    ) {
        let (mut bundles, rows, beside) =
            (self.bundles(reader.machine.threads), sheet.rows, sheet.beside);
        let Some(deal) = &self.deal else {
            let parts = bundles.map(|spans| {
                let (own, outputs) =
                    (spans.places(), sheet.outputs.split_off(spans.places().len()));
                let beside = beside.get(own.clone()).unwrap_or_default();
                (spans, Part::InPlace(Sheet { rows: rows.slice(own), beside, outputs }))
            });
            return work(parts.collect());
        };
        let wanted = sheet.outputs.each_ref().map(Option::is_some);
        let like = || Sheet { rows, beside, outputs: wanted.map(|own| own.then(Default::default)) };
        let outputs = sheet.outputs.into_array().into_iter().flatten();
        deal.round(
            &like().inputs(),
            outputs.collect(),
            reader.threads_for(rows.len),
            &mut |hands| {
                work(
                    bundles
                        .by_ref()
                        .zip(hands.into_iter().map(|own| Part::Dealt(own, like())))
                        .collect(),
                );
            },
        );
    }

    /// Copies the cells of `from` to their places in `to` or, if `is_back`, to their rows.
    fn copy(&self, deal: &Deal, from: &[f64], to: &mut [f64], is_back: bool, threads: usize) {
        let (inputs, outputs, mut placed) =
            if is_back { (vec![], vec![to], &mut [][..]) } else { (vec![from], vec![], to) };
        deal.round(&inputs, outputs, threads, &mut |hands| {
            let tasks = self.bundles(threads).zip(hands).map(|(spans, hand)| {
                (spans, hand, placed.split_off_mut(..spans.places().len()).unwrap_or_default())
            });
            distribute(threads, tasks.collect::<Vec<_>>().into_iter(), |tasks| {
                let mut board = Board::default();
                for (spans, hand, placed) in tasks {
                    hand.play(spans, &mut board, |inputs, mut outputs| match outputs.pop() {
                        Some(own) => own.copy_from_slice(&from[spans.places()]),
                        None => placed.copy_from_slice(inputs[0]),
                    });
                }
            });
        });
    }

    /// Runs `task` on all rows at once, in order of instance.
    ///
    /// Its outputs, and the row of any error, are put back in the caller's order.
    pub(super) fn in_order<T>(
        &self,
        sheet: Sheet<'_>,
        reader: Reader,
        task: impl FnOnce(Sheet<'_>) -> Result<T>,
    ) -> Result<T> {
        let Some(deal) = &self.deal else { return task(sheet) };
        let (len, threads) = (sheet.rows.len, reader.threads_for(sheet.rows.len));
        let arrange = |cells: &[f64]| {
            let mut placed = Buffer::zeroed(len);
            self.copy(deal, cells, &mut placed, false, threads);
            placed
        };
        let inputs: Vec<_> = sheet.inputs().into_iter().map(arrange).collect();
        let wanted = sheet.outputs.each_ref().into_array().into_iter().flatten();
        let mut results: Vec<_> = wanted.map(|_| Buffer::zeroed(len)).collect();
        let mut result = task(sheet.refilled(
            self.spans(),
            inputs.iter().map(|cells| &**cells).collect(),
            results.iter_mut().map(|cells| &mut **cells).collect(),
        ));
        drop(inputs);
        if let Err(Error::Cell(cell)) = &mut result {
            self.renumber([cell].into_iter(), sheet.rows.first);
            return result;
        }
        for (out, results) in sheet.outputs.into_array().into_iter().flatten().zip(results) {
            self.copy(deal, &results, out, true, threads);
        }
        result
    }
}

/// Runs `task` with each choice's rows together, which they often are already.
pub fn by_choice<T>(
    sheet: Sheet<'_>,
    reader: Reader,
    task: impl FnOnce(Sheet<'_>) -> Result<T>,
) -> Result<T> {
    let ids: &[i64] = bytemuck::cast_slice(sheet.rows.columns.choice.cells());
    if ids.iter().zip(ids.iter().skip(1)).fold(true, |rises, (a, b)| rises & (a <= b)) {
        return task(sheet);
    }
    Layout::from_ids(ids, reader)?.in_order(sheet, reader, task)
}

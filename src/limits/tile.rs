//! Some whole choices at a time, checked, with what each row may get and what a unit of it takes.

use super::tariff::Book;
use crate::choices::{after_minimums, bad, no_option};
use crate::error::{BadCell, Fault};
use crate::machine::{BLOCK, Machine};
use crate::passes::Ledger;
use crate::prices::{Kind, Spans, Use};
use crate::rows::{Amounts, Column, Columns, NO_CAP, Reader, Rows, Scratch, Tags, held_within};

#[derive(Default)]
pub struct Tile {
    pub kind: Kind,
    pub choices: Spans,
    /// For each row.
    pub value: Vec<f64>,
    pub cap: Vec<f64>,
    pub least: Vec<f64>,
    /// The most that it can get, and that less the least.
    pub top: Vec<f64>,
    pub span: Vec<f64>,
    /// What it held, within its cap. Empty on a first run.
    pub held: Vec<f64>,
    /// What a unit takes of each limit, with the budget first.
    pub units: Vec<Use>,
    /// The rows whose top stands in for an infinite cap.
    pub endless: Vec<usize>,
    pub has_minimums: bool,
    pub is_uncapped: bool,
    /// The counts of the rows, and their costs if they are whole.
    pub ledger: Ledger,
    pub machine: Machine,
}

/// The columns of the limits, and each row's place in them.
pub fn amounts<'a>(rows: &Rows<'a>) -> (&'a Amounts<'a>, &'a [u64]) {
    static NONE: Amounts<'_> = Amounts { limits: Vec::new() };
    let own = if let Tags::Limits(amounts) = rows.tags { amounts } else { &NONE };
    (own, bytemuck::cast_slice(rows.columns.tag.cells()))
}

impl Tile {
    pub fn load(&mut self, rows: &Rows<'_>, reader: &Reader, book: &Book) -> Result<(), BadCell> {
        self.load_numbers(rows, reader, book)?;
        self.load_amounts(rows, book)?;
        self.endless.clear();
        if rows.has_choices() {
            self.bound_options(rows, reader.choosing.must_choose)?;
        } else {
            self.kind = Kind::Lone;
            self.choices.set_even(rows.len, 1);
            self.bound_rows(book, !rows.columns.hash.is_absent());
        }
        self.span.clear();
        self.span.extend(self.top.iter().zip(&self.least).map(|(top, least)| top - least));
        Ok(())
    }

    fn load_numbers(
        &mut self,
        rows: &Rows<'_>,
        reader: &Reader,
        book: &Book,
    ) -> Result<(), BadCell> {
        let count = 1 + amounts(rows).0.limits.len() + usize::from(book.counts_kept);
        self.units.resize_with(count, Use::default);
        (self.has_minimums, self.is_uncapped) = (!rows.columns.minimum.is_absent(), false);
        self.machine = reader.machine;
        let Self { value, cap, least, top, units, ledger, is_uncapped, .. } = self;
        let mut own = [value, &mut units[0].amount, cap, least, top];
        for cells in &mut own {
            cells.clear();
        }
        *ledger = Ledger { rows: rows.len as u64, ..Ledger::default() };
        Scratch::with(|Scratch { loader, .. }| {
            for start in (0..rows.len).step_by(BLOCK) {
                let some = rows.untagged().slice(start..rows.len.min(start + BLOCK));
                let block = loader.load(&some, Columns::default(), reader)?;
                for (own, cells) in own.iter_mut().zip([
                    block.value,
                    block.cost,
                    block.cap,
                    block.minimum,
                    block.top,
                ]) {
                    own.extend_from_slice(cells);
                }
                ledger.skipped += block.skipped;
                *is_uncapped |= block.most_cap >= NO_CAP;
                if block.is_whole() {
                    ledger.unit_costs.add(&block);
                }
            }
            own[3].resize(rows.len, 0.0);
            Ok(())
        })
    }

    fn load_amounts(&mut self, rows: &Rows<'_>, book: &Book) -> Result<(), BadCell> {
        let (amounts, places) = amounts(rows);
        let first = places.first().map_or(0, |&first| first as usize);
        let is_run = places.iter().zip(first as u64..).fold(0, |bits, (a, b)| bits | a ^ b) == 0;
        for (limit, own) in self.units.iter_mut().enumerate() {
            own.only = book.headings.get(limit).map_or(0, |heading| heading.first);
            own.lines.clear();
        }
        for (limit, (given, own)) in (1..).zip(amounts.limits.iter().zip(&mut self.units[1..])) {
            own.amount.clear();
            // Only a row that is skipped has NaN here.
            let known = |cell: f64| if cell.is_nan() { 0.0 } else { cell + 0.0 };
            match given.amount {
                Column::All(cell) => own.amount.resize(rows.len, known(cell)),
                Column::Each(cells) if is_run => {
                    own.amount.extend(cells[first..][..rows.len].iter().map(|&cell| known(cell)));
                }
                column => {
                    own.amount.extend(places.iter().map(|&at| known(column.get(at as usize))));
                }
            }
            let lines = book.headings.get(limit).and_then(|heading| heading.keys.as_ref());
            for (row, key) in places.iter().map_while(|&at| given.key(at as usize)).enumerate() {
                own.lines.push(match lines.map(|lines| lines.get(&key.hash)) {
                    None => key.hash,
                    Some(Some(&line)) => line as u64,
                    Some(None) => {
                        let cell = bad(rows, "per", row, 0.0, Fault::NoPrice);
                        return Err(BadCell { content: format!("{:?}", key.text), ..cell });
                    }
                });
            }
        }
        self.held.clear();
        if !rows.columns.held.is_absent() {
            let is_whole = !rows.columns.hash.is_absent();
            self.held.extend(self.cap.iter().enumerate().map(|(row, &cap)| {
                held_within(rows.columns.held.get(row), cap, is_whole && !rows.has_choices())
            }));
        }
        if let ([budget, .., kept], true) = (&mut self.units[..], book.counts_kept) {
            kept.amount.clear();
            kept.amount.extend(budget.amount.iter().map(|cost| cost.max(0.0)));
        }
        Ok(())
    }

    /// Finds the choices, and leaves each option what the minimums do.
    fn bound_options(&mut self, rows: &Rows<'_>, must_choose: bool) -> Result<(), BadCell> {
        self.kind = if must_choose { Kind::Forced } else { Kind::Optional };
        if self.is_uncapped
            && let Some(row) = self.cap.iter().position(|&cap| cap == NO_CAP)
        {
            return Err(bad(rows, "cap", row, f64::INFINITY, Fault::EndlessOption));
        }
        if let Column::All(width) = rows.columns.choice {
            self.choices.set_even(rows.len / width as usize, width as usize);
        } else {
            self.choices.clear();
            let ids: &[u64] = bytemuck::cast_slice(rows.columns.choice.cells());
            ids.chunk_by(|a, b| a == b).for_each(|same| self.choices.push(same.len()));
        }
        let may_lack = must_choose && self.cap.iter().fold(false, |any, &cap| any | (cap == 0.0));
        for own in self.choices.iter().take_while(|_| may_lack || self.has_minimums) {
            if must_choose && self.cap[own.clone()].iter().all(|&cap| cap == 0.0) {
                no_option(rows, own.clone())?;
            }
            let (mut part, forced) = after_minimums(rows, own.clone(), &self.cap)?;
            if let Some(row) = forced {
                (self.least[row], part) = (self.cap[row], 0.0);
            }
            for row in own.filter(|_| part < 1.0) {
                self.top[row] = (self.least[row] + self.cap[row] * part).min(self.cap[row]);
            }
        }
        Ok(())
    }

    /// Shares are parts of the span, so a cap far beyond the limits gives way to a nearer top.
    fn bound_rows(&mut self, book: &Book, is_whole: bool) {
        for row in 0..if book.rooms.is_empty() { 0 } else { self.cap.len() } {
            let (mut reach, mut far) = (f64::INFINITY, 0.0_f64);
            for (limit, heading) in self.units.iter().zip(&book.headings) {
                let amount = limit.amount[row].abs();
                if amount > 0.0 {
                    reach = reach.min(book.rooms[limit.line(row)] / amount);
                    far = far.max(heading.far / amount);
                }
            }
            if reach == f64::INFINITY && self.cap[row] == NO_CAP {
                reach = if far > 0.0 { far } else { 1.0 };
                self.endless.push(row);
            }
            let reach = if is_whole { reach.ceil() } else { reach };
            self.top[row] = self.top[row].min(self.least[row] + reach);
        }
    }
}

//! Passes over rows that held something, without splitting most of them into steps.
//!
//! A row that held all of its cap, or none, has one step. A sweep settles those that are surely
//! outside a bracket. The others are gathered, and take the general route.

use super::ledger::Ledger;
use super::skimming::{Near, SWEEP, Skimming, list};
use super::sweep::{HELD, STEPS, Swept};
use crate::crossing::Bracket;
use crate::error::BadCell;
use crate::machine::vectors::LANES;
use crate::rows::{Column, Columns, Reader, Rows, Scratch, Stage};

/// The general route, which writes allocations if it is given room for them.
pub type General<'a> = dyn FnMut(&Rows<'_>, Option<&mut [f64]>) -> Result<(), BadCell> + 'a;

/// Rows that were left over, all of which have been checked.
#[derive(Default)]
struct Gathered {
    /// Their values, costs and caps, and what they held.
    columns: [Vec<f64>; 4],
    places: Vec<usize>,
    units: Vec<f64>,
}

/// Funds the steps above a `bracket`, where that settles their rows.
pub struct Thinning<'a> {
    pub bracket: Option<Bracket>,
    pub reader: &'a Reader,
    /// Whether values are added up with their inertia.
    pub of_steps: bool,
}

impl Thinning<'_> {
    /// Gives what the settled rows come to. All others go to `general`.
    #[inline(never)]
    pub fn run(
        &self,
        rows: &Rows<'_>,
        mut out: Option<&mut [f64]>,
        general: &mut General<'_>,
    ) -> Result<Ledger, BadCell> {
        let mut settled = Ledger::default();
        let Some(bracket) = self.bracket.filter(|&bracket| self.suits(rows, bracket)) else {
            return general(rows, out).map(|()| settled);
        };
        let (mut known, mut left, mut start) = (Skimming::default(), Gathered::default(), 0);
        while start < rows.len {
            let (rest, waiting) = (rows.len - start, left.places.len());
            let mut count = if rest < LANES { rest } else { known.rests(rest) };
            if count > 0 {
                let own = start..start + count;
                general(&rows.slice(own.clone()), out.as_mut().map(|out| &mut out[own]))?;
            } else if let Some(swept) = Scratch::with(|scratch| {
                let own = out.as_mut().map(|out| &mut out[start..]);
                self.sweep(bracket, (rows, start), own, scratch, &mut known, &mut left)
            }) {
                count = swept_rows(rest);
                settled.rows += (count + waiting - left.places.len()) as u64;
                settled.end += &swept.end;
            }
            start += count;
            if left.places.len() >= SWEEP / 2 || start == rows.len {
                left.hand_over(rows, out.as_deref_mut(), general)?;
            }
        }
        Ok(settled)
    }

    fn suits(&self, rows: &Rows<'_>, bracket: Bracket) -> bool {
        let others = Columns { held: Column::default(), ..rows.columns };
        rows.len >= SWEEP
            && !rows.columns.held.cells().is_empty()
            && Rows { columns: others, ..*rows }.is_plain()
            && self.reader.scope.stage == Stage::Both
            && Skimming::suits(bracket, self.reader)
    }

    /// Takes the rows from `start` on, unless one is out of the ordinary or few would be settled.
    fn sweep(
        &self,
        bracket: Bracket,
        (all, start): (&Rows<'_>, usize),
        out: Option<&mut [f64]>,
        Scratch { loader, lanes, unwanted }: &mut Scratch,
        known: &mut Skimming,
        left: &mut Gathered,
    ) -> Option<Swept> {
        let rows = all.slice(start..start + swept_rows(all.len - start));
        let (out, marks) = (out.unwrap_or(&mut unwanted.0), &mut lanes[0].0[..rows.len]);
        let Columns { value, cost, cap, held, .. } = all.columns.map(Column::cells);
        let columns = [value, cost, cap, held];
        self.reader.machine.vectorised(
            #[inline(always)]
            || {
                let ([value, cost, cap, ..], held) =
                    (loader.unchecked(&rows), rows.columns.held.cells());
                let (given, written) =
                    (([value, cost, cap], held), [&mut out[..rows.len], &mut *marks]);
                let swept = if self.of_steps {
                    known.sweep::<_, STEPS, false>(bracket, self.reader, given, written)
                } else {
                    known.sweep::<_, HELD, false>(bracket, self.reader, given, written)
                };
                let mut near = Near::NONE;
                list(marks, columns, start, &mut near);
                let places = near.places().iter().map(|&place| usize::from(place));
                let swept = known.judge(swept.filter(|_| places.len() <= SWEEP / 2))?;
                for (own, cells) in left.columns.iter_mut().zip([value, cost, cap, held]) {
                    own.extend(places.clone().map(|place| cells[place]));
                }
                left.places.extend(places.map(|place| start + place));
                Some(swept)
            },
        )
    }
}

/// How many of some rows a sweep takes.
fn swept_rows(rows: usize) -> usize {
    rows.min(SWEEP) / LANES * LANES
}

impl Gathered {
    /// Takes them through the general route, and puts their allocations among those of `all`.
    fn hand_over(
        &mut self,
        all: &Rows<'_>,
        out: Option<&mut [f64]>,
        general: &mut General<'_>,
    ) -> Result<(), BadCell> {
        let [value, cost, cap, held] = self.columns.each_ref().map(|cells| Column::Each(cells));
        let (columns, len) = (Columns { value, cost, cap, held, ..all.columns }, self.places.len());
        self.units.resize(len, 0.0);
        general(&Rows { columns, len, ..*all }, out.is_some().then_some(&mut self.units))?;
        if let Some(out) = out {
            self.places.iter().zip(&self.units).for_each(|(&place, &units)| out[place] = units);
        }
        self.columns.iter_mut().for_each(Vec::clear);
        self.places.clear();
        Ok(())
    }
}

//! The main pass on ordinary rows, in one sweep and with no division.
//!
//! A row is surely above the bracket if its value is above its cost times a little more than the
//! bracket's top, and likewise below. Only the few in between have their ratios worked out. The
//! sweep checks its rows as it goes, and counts for nothing unless all turn out to be ordinary: so
//! it gives the bits of [`Screen`]'s own sweeps, to which it leaves every other block.

use std::ops::Range;

use super::screen::{Screen, Screened, Skimming};
use super::sweep::{GROUP, LANES, MINIMUM, NONE, Sweep, Swept, USUAL, WEIGHT};
use crate::exact::Span;
use crate::machine::{BLOCK, Machine, fetch};
use crate::rows::{Column, Columns, Picked, Reader, Rows, Scratch, Tags};

/// Rows per sweep.
const SWEEP: usize = Span::MOST_TERMS;

impl Screen {
    /// Takes in rows from the first on, for as long as they are ordinary. Gives those to be
    /// visited before the next try.
    #[inline(never)]
    pub(super) fn skim_rows(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        out: Option<&mut [f64]>,
        scratch: &mut Scratch,
        found: &mut Screened,
    ) -> Range<usize> {
        let is_usual = USUAL.holds(self.bracket.low) && USUAL.holds(self.bracket.high);
        let takes_all = reader.min_ratio == 0.0 && reader.scope.dearest == f64::INFINITY;
        if rows.len < LANES || self.chart || self.sum_inside || !is_usual || !takes_all {
            return 0..rows.len;
        } else if found.skimming.rest > 0 {
            let count = rows.len.min(found.skimming.rest);
            found.skimming.rest -= count;
            return 0..count;
        }
        let Columns { tag, weight, minimum, .. } = rows.columns;
        let skim = match (
            rows.columns.split().1.filter(|own| !own.is_absent()).count(),
            self.sum_demand,
        ) {
            (0, false) => Self::skim_each::<NONE, false>,
            (0, true) => Self::skim_each::<NONE, true>,
            (1, false) if !minimum.is_absent() => Self::skim_each::<MINIMUM, false>,
            (1, false) if !weight.is_absent() => Self::skim_each::<WEIGHT, false>,
            (1, _) if matches!(rows.tags, Tags::Groups) && !tag.cells().is_empty() => {
                if self.sum_demand {
                    Self::skim_each::<GROUP, true>
                } else {
                    Self::skim_each::<GROUP, false>
                }
            }
            _ => return 0..rows.len,
        };
        let count =
            skim(self, &rows.slice(0..rows.len / LANES * LANES), reader, out, scratch, found);
        count..count
    }

    fn skim_each<const EXTRA: u8, const DEMAND: bool>(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        mut out: Option<&mut [f64]>,
        Scratch { loader, lanes, unwanted }: &mut Scratch,
        found: &mut Screened,
    ) -> usize {
        reader.machine.vectorised(
            #[inline(always)]
            || {
                for start in (0..rows.len).step_by(SWEEP) {
                    let own = rows.slice(start..rows.len.min(start + SWEEP));
                    let [value, cost, cap, minimum, weight] = loader.unchecked(&own);
                    for column in rows.columns.split().0 {
                        if let Column::Singles(cells) = column {
                            fetch(cells, start + SWEEP..start + 2 * SWEEP);
                        }
                    }
                    let tag = own.columns.tag.cells();
                    let columns =
                        Columns { value, cost, cap, tag, minimum, weight, ..Columns::default() };
                    let out = out.as_mut().map_or(&mut unwanted.0[..], |out| &mut out[start..]);
                    let (out, near) = (&mut out[..own.len], &mut lanes[0].0[..own.len]);
                    let (machine, known) = (reader.machine, &mut found.skimming);
                    let Some((swept, picked)) =
                        self.sweep_surely::<EXTRA, DEMAND>(machine, columns, [out, near], known)
                    else {
                        let Skimming { failures, rest, .. } = &mut found.skimming;
                        (*rest, *failures) = (SWEEP << *failures, (*failures + 1).min(8));
                        return start;
                    };
                    found.skimming.failures = found.skimming.failures.saturating_sub(1);
                    found.ledger.rows += own.len as u64;
                    found.ledger.end += &swept.end;
                    found.ledger.start += &swept.start;
                    found.demand += &swept.demand;
                    found.above += swept.above;
                    for (at, picked) in (0..own.len).step_by(BLOCK).zip(&picked) {
                        let some = columns.map(|cells| cells.get(at..).unwrap_or_default());
                        self.keep(some, own.first + at as u64, picked, found);
                    }
                }
                rows.len
            },
        )
    }

    /// The sums, and for each block the rows inside the bracket; unless there is any doubt.
    #[inline(always)]
    fn sweep_surely<const EXTRA: u8, const DEMAND: bool>(
        &self,
        machine: Machine,
        columns: Columns<&[f64]>,
        [out, near]: [&mut [f64]; 2],
        Skimming { bounds, .. }: &mut Skimming,
    ) -> Option<(Swept, [Picked; SWEEP / BLOCK])> {
        let mut is_first = true;
        let swept = loop {
            let spans = bounds.map(Span::up_to);
            let sweep = Sweep::<EXTRA, DEMAND> { bracket: self.bracket, columns, spans, out, near };
            let swept = machine.instructions.dispatch(sweep)?;
            if spans[0].covers(swept.spans[0]) && spans[1].covers(swept.spans[1]) {
                break swept;
            }
            *bounds = swept.spans.map(|span| 2.0 * span.most);
            let is_narrow = |span: &Span| Span::up_to(2.0 * span.most).covers(*span);
            if !(std::mem::take(&mut is_first) && swept.spans.iter().all(is_narrow)) {
                return None;
            }
        };
        let (mut picked, mut is_sure) = ([const { Picked::NONE }; SWEEP / BLOCK], true);
        for ((at, near), picked) in (0..).step_by(BLOCK).zip(near.chunks(BLOCK)).zip(&mut picked) {
            *picked = Picked::new(near, |mark| mark.to_bits() != 0);
            if EXTRA != GROUP {
                picked.for_each(|i| {
                    is_sure &= self.bracket.holds(columns.value[at + i] / columns.cost[at + i]);
                });
            }
        }
        is_sure.then_some((swept, picked))
    }
}

//! The main pass on ordinary rows, in one sweep and with no division.
//!
//! A row is surely above the bracket if its value is above its cost times a little more than the
//! bracket's top, and likewise below. Only the few in between have their ratios worked out. The
//! sweep checks its rows as it goes, and counts for nothing unless all turn out to be ordinary: so
//! it gives the bits of [`Screen`]'s own sweeps, to which it leaves every other block.

use std::ops::Range;

use super::screen::{Screen, Screened};
use super::skimming::{Near, SWEEP, Skimming, list};
use super::sweep::{CAUTION, GROUP, MINIMUM, NONE, WEIGHT};
use crate::machine::vectors::LANES;
use crate::rows::Column::Singles;
use crate::rows::{Column, Columns, Reader, Rows, Scratch, Tags};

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
        if rows.len < LANES
            || self.chart
            || self.sum_inside
            || !Skimming::suits(self.bracket, reader)
        {
            return 0..rows.len;
        } else if let count @ 1.. = found.skimming.rests(rows.len) {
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
                let (mut inside, cells) = (Near::NONE, rows.columns.split().0.map(Column::cells));
                let [near, unread, _] = &mut **lanes;
                for start in (0..rows.len).step_by(SWEEP) {
                    let own = rows.slice(start..rows.len.min(start + SWEEP));
                    let out = out.as_mut().map_or(&mut unwanted.0[..], |out| &mut out[start..]);
                    let written = [&mut out[..own.len], &mut near.0[..own.len]];
                    let (bracket, known) = (self.bracket, &mut found.skimming);
                    let (swept, columns);
                    if EXTRA == NONE
                        && let [Singles(value), Singles(cost), Singles(cap)] = own.columns.split().0
                    {
                        let given = ([value, cost, cap], &unread.0[..own.len]);
                        swept = known.sweep::<_, NONE, DEMAND>(bracket, reader, given, written);
                        list(&near.0[..own.len], cells, start, &mut inside);
                        let [value, cost, cap] = loader.widened(given.0, inside.places());
                        columns = Columns { value, cost, cap, ..Columns::default() };
                    } else {
                        let ([value, cost, cap, minimum, weight], tag) =
                            (loader.unchecked(&own), own.columns.tag.cells());
                        let given =
                            ([value, cost, cap], [cap, tag, weight, minimum][usize::from(EXTRA)]);
                        swept = known.sweep::<_, EXTRA, DEMAND>(bracket, reader, given, written);
                        list(&near.0[..own.len], cells, start, &mut inside);
                        columns = Columns {
                            value,
                            cost,
                            cap,
                            tag,
                            minimum,
                            weight,
                            ..Columns::default()
                        };
                    }
                    let is_sure =
                        swept.is_some() && (EXTRA == GROUP || self.holds_all(&columns, &inside));
                    let Some(swept) = known.judge(swept.filter(|_| is_sure)) else { return start };
                    found.ledger.rows += own.len as u64;
                    found.ledger.end += &swept.end;
                    found.ledger.start += &swept.start;
                    found.demand += &swept.demand;
                    found.above += swept.above;
                    self.keep(&columns, own.first, inside.places(), found);
                }
                rows.len
            },
        )
    }

    /// Whether all rows that were listed are inside the bracket.
    #[inline(always)]
    fn holds_all(&self, Columns { value, cost, .. }: &Columns<&[f64]>, inside: &Near) -> bool {
        // Only a row that is within rounding of an edge needs its ratio.
        let (low, high) = (self.bracket.low * (1.0 + CAUTION), self.bracket.high * (1.0 - CAUTION));
        let is_inside = |&row: &u16| {
            let (value, cost) = (value[usize::from(row)], cost[usize::from(row)]);
            ((value > low * cost) & (value < high * cost)) || self.bracket.holds(value / cost)
        };
        inside.places().iter().all(is_inside)
    }
}

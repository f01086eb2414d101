//! The pass that puts prices to all rows, adds up what they then use, and keeps those in doubt.

use serde::{Deserialize, Serialize};

use super::lots::Lots;
use super::picked::Space;
use super::screen::Screen;
use super::seen::Seen;
use super::tariff::Tariff;
use super::tile::Tile;
use crate::choices::bad;
use crate::error::{BadCell, Fault};
use crate::passes::Pass;
use crate::prices::{LEAST_SCALE, gather};
use crate::rows::{COUNTABLE, Reader, Rows};

/// What is to be kept for the next step.
#[derive(Clone, Serialize, Deserialize)]
pub enum Keep {
    Nothing,
    /// The choices that change their ways if each price moves by `radius` times its `doubt`.
    Near {
        doubts: Vec<f64>,
        radius: f64,
        wants_curvature: bool,
    },
    /// That many choices whose whole units are cheapest to change.
    Candidates {
        count: usize,
        is_best: bool,
    },
}

/// All tariffs have one book. The first gives the allocations, if the pass `is_final`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Charge {
    pub probes: Vec<(Tariff, Keep)>,
    pub writes: bool,
    /// Whether a row that gets all of an infinite cap is an error.
    pub is_final: bool,
}

impl Charge {
    /// Only gives the rows their allocations.
    pub fn filling(tariff: Tariff) -> Self {
        Self { probes: vec![(tariff, Keep::Nothing)], writes: true, is_final: true }
    }

    /// One that is safe for all probes, unless they are too unlike or need every choice.
    fn screen(&self) -> Option<Screen> {
        let prices = self.probes.first()?.0.prices.all();
        let mut screen = Screen { doubts: vec![0.0; prices.len()], prices, lead: 0.0 };
        for (Tariff { book, objective, prices, changes, .. }, keep) in &self.probes {
            if changes.is_some() || !objective.has_value || !objective.charges.is_empty() {
                return None;
            }
            // The lead is counted twice, once for each of two options. Rounding needs a little more.
            let widths = if book.has_held { 1.51 } else { 0.51 };
            screen.lead = screen.lead.max(widths * prices.width + objective.inertia + 1e-12);
            for (line, doubt) in screen.doubts.iter_mut().enumerate() {
                let (price, least) =
                    (prices.of(line), widths * prices.width * LEAST_SCALE * objective.usual[line]);
                let near = if let Keep::Near { doubts, radius, .. } = keep {
                    radius * doubts[line]
                } else {
                    0.0
                };
                // Only part of a row pays the price on what is kept.
                let kept = f64::from(book.counts_kept && line + 1 == objective.usual.len());
                let own = (price - screen.prices[line]).abs()
                    + near
                    + least
                    + (kept + 1e-12) * price.abs();
                *doubt = Some(own).filter(|own| own.is_finite())?.max(*doubt);
            }
        }
        Some(screen)
    }

    /// Whether a row gets all of an infinite cap, or more whole units than can be counted.
    fn is_vast(
        &self,
        rows: &Rows<'_>,
        tile: &Tile,
        (picked, allocation): (&[usize], &[f64]),
    ) -> Result<bool, BadCell> {
        let is_whole = !rows.columns.hash.is_absent();
        for (&row, &units) in
            picked.iter().zip(allocation).take_while(|_| is_whole || tile.is_uncapped)
        {
            let cell = match units >= tile.top[row] && tile.endless.binary_search(&row).is_ok() {
                true => bad(rows, "cap", row, f64::INFINITY, Fault::Endless),
                false if is_whole && units > COUNTABLE => {
                    bad(rows, "cap", row, tile.cap[row], Fault::Uncountable)
                }
                false => continue,
            };
            return if self.is_final { Err(cell) } else { Ok(true) };
        }
        Ok(false)
    }
}

/// Adds the rows that get only their minimums, in choices that are not `doubtful`.
fn add_minimums(tile: &Tile, doubtful: &[usize], rows: &mut Vec<usize>, allocation: &mut Vec<f64>) {
    let (mut doubtful, mut taken) =
        (doubtful.iter().peekable(), rows.clone().into_iter().peekable());
    let clear = tile
        .choices
        .iter()
        .enumerate()
        .filter(|(choice, _)| doubtful.next_if_eq(&choice).is_none());
    for row in clear.flat_map(|(_, own)| own) {
        if taken.next_if_eq(&row).is_none() && tile.least[row] > 0.0 {
            rows.push(row);
            allocation.push(tile.least[row]);
        }
    }
}

impl Pass for Charge {
    type Summary = Vec<Seen>;
    const NAME: &str = "charge";
    const WRITES: bool = true;
    const IS_RAW: bool = true;

    fn visit_rows(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        mut out: Option<&mut [f64]>,
        all: &mut Vec<Seen>,
    ) -> Result<(), BadCell> {
        let Some((first @ Tariff { book, .. }, _)) = self.probes.first() else { return Ok(()) };
        all.resize_with(self.probes.len(), Seen::default);
        let (screen, mut clear) = (self.screen(), Seen::default());
        Space::each_tile(
            rows,
            reader,
            book,
            |rows, Space { tile, picked, response, cells, places }| {
                if let Some(screen) = &screen {
                    screen.sort_out(tile, cells, places);
                } else {
                    places.iter_mut().for_each(Vec::clear);
                    places[0].extend(0..tile.choices.len());
                }
                let ([allocation, spare], [doubtful, taken]) = (cells, places);
                allocation.clear();
                gather(allocation, &tile.top, taken);
                if tile.has_minimums {
                    add_minimums(tile, doubtful, taken, allocation);
                }
                clear.ledger += &tile.ledger;
                clear.add_up(tile, first, (taken, allocation), spare);
                let mut out = out
                    .as_mut()
                    .and_then(|out| out.split_off_mut(..rows.len))
                    .filter(|_| self.writes);
                if let Some(out) = &mut out {
                    out.fill(0.0);
                    taken.iter().zip(&*allocation).for_each(|(&row, &units)| out[row] = units);
                }
                picked.pick(tile, doubtful, book);
                let (slots, mut valued) = (&picked.slots, None);
                for ((tariff, keep), seen) in self.probes.iter().zip(&mut *all) {
                    if valued.replace(&tariff.objective) != Some(&tariff.objective) {
                        response.value(slots, &tariff.objective);
                    }
                    response.centre(slots, &tariff.prices);
                    response.respond(slots, &tariff.prices);
                    picked.allocate(tile, &response.parts, tariff.dust, allocation);
                    seen.ledger.is_vast |= self.is_vast(rows, tile, (&picked.rows, allocation))?;
                    if let Some(changes) = &tariff.changes {
                        let lots = Lots { rows, tile, picked, response, tariff };
                        lots.draw(changes, allocation)?;
                        if let &Keep::Candidates { count, is_best } = keep {
                            lots.offer(allocation, is_best, count, &mut seen.candidates);
                        }
                    }
                    seen.add_up(tile, tariff, (&picked.rows, allocation), spare);
                    if !self.is_final {
                        seen.note_sharing(
                            tile,
                            slots,
                            response,
                            matches!(keep, Keep::Near { wants_curvature: true, .. }),
                        );
                    }
                    if let Keep::Near { doubts, radius, .. } = keep {
                        slots.size(doubts, spare);
                        seen.keep_near(slots, response, spare, *radius);
                    }
                    if let Some(out) = out.take() {
                        picked
                            .rows
                            .iter()
                            .zip(&*allocation)
                            .for_each(|(&row, &units)| out[row] = units);
                    }
                }
                Ok(())
            },
        )?;
        for seen in &mut *all {
            seen.add_totals(&clear);
        }
        Ok(())
    }

    fn merge(&self, all: &mut Vec<Seen>, others: Vec<Seen>) {
        if all.is_empty() {
            return *all = others;
        }
        for ((seen, other), (_, keep)) in all.iter_mut().zip(others).zip(&self.probes) {
            seen.merge(other, if let &Keep::Candidates { count, .. } = keep { count } else { 0 });
        }
    }
}

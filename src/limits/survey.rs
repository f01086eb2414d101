//! The first pass: checks every row, meets the limits' keys and bounds, and draws a sample.

use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::picked::Space;
use super::tariff::Book;
use super::tile::{Tile, amounts};
use crate::choices::bad;
use crate::error::{BadCell, Fault};
use crate::exact::Exact;
use crate::passes::{Ledger, Pass};
use crate::prices::{Rank, Reservoir};
use crate::rows::{NO_CAP, Reader, Rows, mix};

pub const MOST_KEYS: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Survey {
    pub book: Arc<Book>,
    /// With no more distinct choices than this, the sample has them all.
    pub least: usize,
}

/// A key of a limit, or else all of its rows.
#[derive(Serialize, Deserialize)]
pub struct Met {
    pub key: Option<String>,
    /// NaN for no bound.
    pub bounds: [f64; 2],
    /// What the minimums use, and that without signs.
    pub start: [Exact; 2],
}

#[derive(Default, Serialize, Deserialize)]
pub struct Facts {
    /// By the keys' hashes.
    pub lines: HashMap<u64, Met>,
    /// Whether any amount is below 0, and above.
    pub signs: [bool; 2],
    /// The most that one row can use, of those that have a cap.
    pub most: f64,
    /// Whether parts of the rows differ about a bound.
    pub varies: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Surveyed {
    pub ledger: Ledger,
    /// For the budget, then each limit.
    pub limits: Vec<Facts>,
    pub is_uncapped: bool,
    /// What the rows held, at today's costs.
    pub held: Exact,
    /// Those that have anything to decide.
    pub choices: u64,
    pub sample: Reservoir,
}

fn are_same(one: [f64; 2], other: [f64; 2], side: usize) -> bool {
    one[side] == other[side] || (one[side].is_nan() && other[side].is_nan())
}

/// Whether any amount is below 0 and above, and the most that a row with a cap can use.
#[inline(always)]
fn extremes(amounts: &[f64], caps: &[f64]) -> ([bool; 2], f64) {
    // Sizes are ordered like their bits, and only integers have a greatest that vectorises.
    let (mut low, mut high, mut most) = (0_i64, 0_i64, 0_i64);
    for (&amount, &cap) in amounts.iter().zip(caps) {
        (low, high) = (low | i64::from(amount < 0.0), high | i64::from(amount > 0.0));
        most = most.max((if cap < NO_CAP { amount.abs() * cap } else { 0.0 }).to_bits() as i64);
    }
    ([low != 0, high != 0], f64::from_bits(most as u64))
}

impl Surveyed {
    /// The error of rough prices falls with the root of the sample, which this power balances.
    pub fn size(&self) -> f64 {
        libm::cbrt(self.choices as f64).powi(2)
    }

    /// More rows only ever lower the bar, so no part drops a choice that the whole would keep.
    pub fn wanted(&self, least: usize) -> impl Fn(usize, Rank) -> bool + use<> {
        let bar = (self.size() / self.choices as f64 * u64::MAX as f64) as u64;
        move |place, (hash, _)| place < least || hash < bar
    }

    fn trim(&mut self, least: usize) {
        if self.sample.is_swollen(least.max(self.size() as usize)) {
            self.sample.prune(self.wanted(least));
        }
    }

    /// Counts the choices, and offers them to the sample by a quick hash of their numbers.
    fn draw(
        &mut self,
        book: &Book,
        Space { tile, picked, cells: [marks, _], places: [drawn, _], .. }: &mut Space,
    ) {
        marks.clone_from(&tile.value);
        let marks: &mut [u64] = bytemuck::cast_slice_mut(marks);
        let numbers =
            [&tile.span, &tile.held].into_iter().chain(tile.units.iter().map(|own| &own.amount));
        let keys = tile.units.iter().map(|own| &own.lines[..]);
        tile.machine.vectorised(
            #[inline(always)]
            || {
                for cells in numbers.map(|cells| bytemuck::cast_slice(cells)).chain(keys) {
                    for (mark, &cell) in marks.iter_mut().zip(cells) {
                        *mark = mark.rotate_left(23).wrapping_add(cell);
                    }
                }
            },
        );
        let (bar, mut hashes) = (self.sample.bar.map_or(u64::MAX, |bar| bar.0), Vec::new());
        drawn.clear();
        tile.choices.for_each(
            #[inline(always)]
            |choice, own| {
                let rows = marks[own.clone()].iter().zip(&tile.span[own]);
                let (hash, is_open) = rows.fold((0_u64, false), |(sum, any), (&mark, &span)| {
                    (
                        sum.wrapping_add(if span > 0.0 { mix(mark, mark >> 32) } else { 0 }),
                        any | (span > 0.0),
                    )
                });
                self.choices += u64::from(is_open);
                if is_open & (hash <= bar) {
                    drawn.push(choice);
                    hashes.push(hash);
                }
            },
        );
        picked.pick(tile, drawn, book);
        let slots = &picked.slots;
        let ranks = slots
            .choices
            .iter()
            .zip(hashes)
            .map(|(own, hash)| (hash, slots.hash(own).unwrap_or(0)));
        self.sample.add(slots, ranks.enumerate());
    }

    fn meet(&mut self, rows: &Rows<'_>, tile: &Tile) -> Result<(), BadCell> {
        let (amounts, places) = amounts(rows);
        self.limits.resize_with(tile.units.len(), Facts::default);
        let keyed = self.limits.iter().flat_map(|facts| facts.lines.values().take(1).zip([facts]));
        let mut keys: usize =
            keyed.filter(|(met, _)| met.key.is_some()).map(|(_, own)| own.lines.len()).sum();
        for (limit, (facts, unit)) in self.limits.iter_mut().zip(&tile.units).enumerate() {
            let (signs, most) = tile.machine.vectorised(
                #[inline(always)]
                || extremes(&unit.amount, &tile.cap),
            );
            (facts.signs, facts.most) =
                ([0, 1].map(|i| facts.signs[i] | signs[i]), facts.most.max(most));
            let given = amounts.limits.get(limit.wrapping_sub(1));
            let by_row = given.is_some_and(|given| {
                !given.codes.is_empty()
                    || given.bounds.iter().any(|bound| !bound.cells().is_empty())
            });
            let is_kept = limit > amounts.limits.len();
            let count = if by_row || tile.has_minimums { rows.len } else { 1 };
            for row in (0..count).filter(|&row| by_row || row == 0 || tile.least[row] > 0.0) {
                let place = given.map_or(0, |_| places[row] as usize);
                let key = given.and_then(|given| given.key(place));
                let bounds = given
                    .map_or([f64::NAN; 2], |own| own.bounds.map(|b| b.get_or(place, f64::NAN)));
                let met = facts.lines.entry(key.map_or(0, |key| key.hash)).or_insert_with(|| {
                    keys += usize::from(key.is_some());
                    Met { key: key.map(|key| key.text.clone()), bounds, start: Default::default() }
                });
                if let Some(key) = key.filter(|_| keys > MOST_KEYS) {
                    let cell = bad(rows, "per", row, 0.0, Fault::OneKeyTooMany);
                    return Err(BadCell { content: format!("{:?}", key.text), ..cell });
                }
                if let Some(side) = (0..2).find(|&side| !are_same(bounds, met.bounds, side)) {
                    let column = format!("{} {}", ["at_least", "at_most"][side], limit - 1);
                    return Err(bad(rows, &column, row, bounds[side], Fault::BoundVaries));
                }
                if tile.least[row] > 0.0 {
                    let held = tile.held.get(row).copied().unwrap_or(0.0);
                    let units = if is_kept { tile.least[row].min(held) } else { tile.least[row] };
                    met.start[0] += unit.amount[row] * units;
                    met.start[1] += unit.amount[row].abs() * units;
                }
            }
        }
        Ok(())
    }
}

impl Pass for Survey {
    type Summary = Surveyed;
    const NAME: &str = "survey";
    const IS_RAW: bool = true;

    fn visit_rows(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        _: Option<&mut [f64]>,
        found: &mut Surveyed,
    ) -> Result<(), BadCell> {
        Space::each_tile(rows, reader, &self.book, |rows, space| {
            let tile = &space.tile;
            found.meet(rows, tile)?;
            found.ledger += &tile.ledger;
            found.is_uncapped |= tile.is_uncapped;
            for (&cost, &held) in tile.units[0].amount.iter().zip(&tile.held) {
                found.held += cost.max(0.0) * held;
            }
            found.draw(&self.book, space);
            found.trim(self.least);
            Ok(())
        })
    }

    fn merge(&self, found: &mut Surveyed, other: Surveyed) {
        found.ledger += &other.ledger;
        found.is_uncapped |= other.is_uncapped;
        found.held += &other.held;
        found.choices += other.choices;
        found.sample.merge(other.sample);
        found.trim(self.least);
        found.limits.resize_with(other.limits.len().max(found.limits.len()), Facts::default);
        for (facts, more) in found.limits.iter_mut().zip(other.limits) {
            facts.signs = [0, 1].map(|side| facts.signs[side] | more.signs[side]);
            (facts.most, facts.varies) = (facts.most.max(more.most), facts.varies | more.varies);
            for (hash, met) in more.lines {
                if let Some(own) = facts.lines.get_mut(&hash) {
                    facts.varies |= !(0..2).all(|side| are_same(own.bounds, met.bounds, side));
                    own.start = [0, 1].map(|i| &own.start[i] + &met.start[i]);
                } else {
                    facts.lines.insert(hash, met);
                }
            }
        }
    }
}

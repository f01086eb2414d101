//! Whole units under prices: each choice draws by its key, and says what other ends would cost.
//!
//! The draw is the best end once each end's worth is lowered a little, by how far the choice's
//! number is from that end's share. So a change is cheap where the draw was close.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::picked::Picked;
use super::tariff::Tariff;
use super::tile::Tile;
use crate::choices::bad;
use crate::cut::{Changes, drawn, mark_with};
use crate::error::{BadCell, Fault};
use crate::prices::{Kind, Rank, Response};
use crate::rows::{Rows, mix};

/// The place of taking nothing among a choice's options.
const NOTHING: f64 = -1.0;
const MOST_MOVES: usize = 12;

/// A step away from the draw, which can be made up to `most` times.
#[derive(Clone, Serialize, Deserialize)]
pub struct Move {
    /// A unit more or less; or else the place of another option.
    pub to: f64,
    pub most: f64,
    pub gain: f64,
    /// The charge for its amounts, less the gain.
    pub loss: f64,
    pub amounts: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Candidate {
    /// Its least loss, and its mark.
    pub rank: Rank,
    /// The same for equal choices that drew the same.
    pub class: u64,
    /// For a lone row, the units that it drew.
    pub units: Option<f64>,
    pub moves: Vec<Move>,
    /// The least loss of the moves that were left out.
    pub beyond: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Candidates {
    pub all: Vec<Candidate>,
    /// The lowest rank that was turned away.
    pub bar: Option<Rank>,
}

impl Candidates {
    pub fn merge(&mut self, other: Self, count: usize) {
        self.all.extend(other.all);
        self.bar = self.bar.into_iter().chain(other.bar).min();
        self.prune(count);
    }

    /// Puts them in order, and keeps that many.
    pub fn prune(&mut self, count: usize) {
        self.all.sort_unstable_by_key(|own| own.rank);
        self.bar = self.bar.into_iter().chain(self.all.get(count).map(|own| own.rank)).min();
        self.all.retain(|own| self.bar.is_none_or(|bar| own.rank < bar));
    }
}

/// All of the tile's choices must have been picked, so that their places are their rows.
pub struct Lots<'a> {
    pub rows: &'a Rows<'a>,
    pub tile: &'a Tile,
    pub picked: &'a Picked,
    pub response: &'a Response,
    pub tariff: &'a Tariff,
}

/// An open option: what orders it, its row and its part.
type Entry = ((u64, u64), usize, f64);

impl Lots<'_> {
    fn hash(&self, own: &Range<usize>) -> f64 {
        self.rows.columns.hash.get(self.picked.places_of(own).start)
    }

    fn mark(&self, own: &Range<usize>) -> u64 {
        mark_with(self.hash(own), self.picked.slots.hash(own.clone()).unwrap_or(0), 0)
    }

    /// A choice's open options, in an order that follows from their numbers and keys.
    fn options(&self, own: &Range<usize>, options: &mut Vec<Entry>) {
        let Self { rows, response, .. } = self;
        options.clear();
        options.extend(self.picked.places_of(own).filter_map(|row| {
            let order = (
                self.picked.slots.hash(self.picked.slots_of(row))?,
                rows.columns.option.get_or(row, 0.0).to_bits(),
            );
            Some((order, row, response.parts[self.picked.slots_of(row)].iter().sum()))
        }));
        options.sort_unstable_by_key(|&(order, row, _)| (order, row));
    }

    /// Makes the allocations whole.
    pub fn draw(&self, changes: &Changes, allocation: &mut [f64]) -> Result<(), BadCell> {
        let (tile, mut options) = (self.tile, Vec::new());
        for own in self.picked.slots.choices.iter() {
            let (rows, hash) = (self.picked.places_of(&own), self.hash(&own));
            let change = changes.get(hash, || self.mark(&own));
            if self.picked.slots.kind == Kind::Lone {
                let (row, down) = (rows.start, allocation[rows.start].floor());
                let units =
                    change.unwrap_or(down + f64::from(drawn(hash) < allocation[row] - down));
                allocation[row] = units.min(tile.top[row]).max(tile.least[row]);
                continue;
            }
            let is_whole =
                |row: usize| allocation[row] == tile.least[row] || allocation[row] == tile.top[row];
            if change.is_none() && rows.clone().all(is_whole) {
                continue;
            }
            self.options(&own, &mut options);
            let mut ends =
                options.iter().scan(0.0, |end, own| Some(*end + own.2).inspect(|sum| *end = *sum));
            let last = options
                .iter()
                .rposition(|own| own.2 > 0.0)
                .filter(|_| self.picked.slots.kind == Kind::Forced);
            let place = match change {
                Some(place) => (place >= 0.0).then_some(place as usize),
                None => ends.position(|end| drawn(hash) < end).or(last),
            };
            for (i, &(order, row, part)) in options.iter().enumerate() {
                allocation[row] = if place == Some(i) { tile.top[row] } else { 0.0 };
                if let Some(twin) = options.get(i + 1).filter(|twin| twin.0 == order)
                    && (part > 0.0 || place == Some(i) || place == Some(i + 1))
                {
                    return Err(bad(self.rows, "key", twin.1, 0.0, Fault::Twins));
                }
            }
        }
        Ok(())
    }

    /// Offers each choice to the `count` that are cheapest to change.
    pub fn offer(&self, allocation: &[f64], is_best: bool, count: usize, found: &mut Candidates) {
        let (Self { tile, response, .. }, mut options) = (self, Vec::new());
        for (choice, own) in self.picked.slots.choices.iter().enumerate() {
            let (water, row) = (response.waters[choice], self.picked.places_of(&own).start);
            let is_lone = self.picked.slots.kind == Kind::Lone;
            // The worth of a unit of height, for one unit.
            let width = 1.0 / response.gains[choice] / if is_lone { tile.span[row] } else { 1.0 };
            let least =
                if water.is_shared { 0.0 } else { ((water.margin - 1.0) * width / 2.0).max(0.0) };
            if found.bar.is_some_and(|bar| least.to_bits() > bar.0) {
                continue;
            }
            let Some(content) = self.picked.slots.hash(own.clone()) else { continue };
            let width = if is_best { 0.0 } else { width };
            let (end, mut moves) = if is_lone {
                (allocation[row], self.moves_of_row(row, allocation[row], width))
            } else {
                self.options(&own, &mut options);
                self.moves_of_choice(&own, &options, allocation, width)
            };
            moves.retain(|own| !own.amounts.is_empty());
            let mut losses: Vec<_> = moves.iter().map(|own| own.loss).collect();
            losses.sort_unstable_by(f64::total_cmp);
            let beyond = losses.get(MOST_MOVES).copied().unwrap_or(f64::INFINITY);
            let (is_short, mut room) = (moves.len() > MOST_MOVES, 0..MOST_MOVES);
            moves.retain(|own| {
                !is_short || (own.loss <= losses[MOST_MOVES - 1] && room.next().is_some())
            });
            if let Some(loss) = losses.first() {
                let rank = ((loss.max(least) + 0.0).to_bits(), self.mark(&own));
                let (class, units) = (mix(content, end.to_bits()), is_lone.then_some(end));
                found.all.push(Candidate { rank, class, units, moves, beyond });
            }
        }
        if found.all.len() > 2 * count {
            found.prune(count);
        }
    }

    /// A move that takes each of some slots so many times.
    fn move_of(&self, to: f64, most: f64, penalty: f64, slots: &[(usize, f64)]) -> Move {
        let mut amounts: Vec<(usize, f64)> = Vec::new();
        for limit in &self.picked.slots.uses {
            let first = amounts.len();
            for &(slot, times) in slots {
                let (line, amount) = (limit.line(slot), limit.amount[slot] * times);
                match amounts[first..].iter_mut().find(|(same, _)| *same == line) {
                    Some((_, sum)) => *sum += amount,
                    None => amounts.push((line, amount)),
                }
            }
        }
        amounts.retain(|&(_, amount)| amount != 0.0);
        let gain =
            slots.iter().map(|&(slot, times)| self.response.worths[slot] * times).sum::<f64>()
                - penalty;
        let charge: f64 =
            amounts.iter().map(|&(line, amount)| self.tariff.prices.of(line) * amount).sum();
        Move { to, most, gain, loss: charge - gain, amounts }
    }

    /// In a lottery the first unit each way is the cheapest, so that equal rows stay close.
    fn moves_of_row(&self, row: usize, units: f64, width: f64) -> Vec<Move> {
        let (tile, mut moves) = (self.tile, Vec::new());
        let (least, top, span, slots) =
            (tile.least[row], tile.top[row], tile.span[row], self.picked.slots_of(row));
        let held = tile.held.get(row).map_or(top, |held| held.min(top).max(least));
        for (way, end) in [(1.0, top), (-1.0, least)] {
            let mut from = units;
            while (end - from) * way > 0.0 && moves.len() < 6 {
                let stop = if (held - from) * way > 0.0 { held } else { end };
                let stop = if from == units && width > 0.0 { from + way } else { stop };
                let unit = from.max(from + way);
                let slot = if unit <= held { slots.start } else { slots.end - 1 };
                let height = (unit - 1.0 - least + drawn(self.hash(&slots))) / span;
                moves.push(self.move_of(
                    way,
                    (stop - from) * way,
                    way * width * height,
                    &[(slot, way / span)],
                ));
                from = stop;
            }
        }
        moves
    }

    /// The place that it drew, and a move to each other one.
    fn moves_of_choice(
        &self,
        own: &Range<usize>,
        options: &[Entry],
        allocation: &[f64],
        width: f64,
    ) -> (f64, Vec<Move>) {
        let (number, mut start) = (drawn(self.hash(own)), 0.0);
        let nothing = (self.picked.slots.kind != Kind::Forced).then_some((NOTHING, None, 1.0));
        let ends = options
            .iter()
            .enumerate()
            .map(|(place, &(_, row, part))| (place as f64, Some(row), part));
        let penalised = ends.chain(nothing).map(|(place, row, part)| {
            let off = (start - number).max(number - (start + part)).max(0.0);
            start += part;
            (place, row, width * (if part > 0.0 { off } else { 0.5 } + row.map_or(0.0, |_| part)))
        });
        let ends: Vec<_> = penalised.collect();
        let is_taken =
            |end: &&(f64, Option<usize>, f64)| end.1.is_none_or(|row| allocation[row] > 0.0);
        let Some(&(from, taken, paid)) = ends.iter().find(is_taken) else {
            return (NOTHING, Vec::new());
        };
        let slots = |row: Option<usize>, way: f64| {
            let slots = row.into_iter().flat_map(|row| self.picked.slots_of(row));
            slots.map(move |slot| (slot, way * self.picked.slots.numbers.upper[slot]))
        };
        let others = ends.iter().filter(|end| end.0 != from).map(|&(place, row, penalty)| {
            let slots: Vec<_> = slots(row, 1.0).chain(slots(taken, -1.0)).collect();
            self.move_of(place, 1.0, penalty - paid, &slots)
        });
        (from, others.collect())
    }
}

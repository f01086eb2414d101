//! Some choices of a tile as slots, and those slots' parts as allocations.

use std::ops::Range;

use super::tariff::Book;
use super::tile::Tile;
use crate::choices::TILE;
use crate::error::BadCell;
use crate::machine::{Spare, spare};
use crate::prices::{Kind, Response, Slot, Slots, Use};
use crate::rows::{Reader, Rows};

#[derive(Default)]
pub struct Picked {
    /// Their rows in the tile.
    pub rows: Vec<usize>,
    pub slots: Slots,
    /// Whether each row has a slot to keep what it held, and one to add to that.
    is_split: bool,
}

/// Working space for one thread.
#[derive(Default)]
pub struct Space {
    pub tile: Tile,
    pub picked: Picked,
    pub response: Response,
    pub cells: [Vec<f64>; 2],
    pub places: [Vec<usize>; 2],
}

impl Space {
    /// Calls `visit` on each tile of `rows`.
    pub fn each_tile(
        rows: &Rows<'_>,
        reader: &Reader,
        book: &Book,
        mut visit: impl FnMut(&Rows<'_>, &mut Self) -> Result<(), BadCell>,
    ) -> Result<(), BadCell> {
        spare!(SPARE: Space);
        let mut space = SPARE.with(Spare::take).unwrap_or_default();
        for rows in rows.chunks(TILE) {
            space.tile.load(&rows, reader, book)?;
            visit(&rows, &mut space)?;
        }
        if space.tile.cap.capacity() <= 16 * TILE {
            SPARE.with(|spare| spare.put(space));
        }
        Ok(())
    }
}

impl Picked {
    /// The places in `rows` of some slots.
    #[inline(always)]
    pub fn places_of(&self, slots: &Range<usize>) -> Range<usize> {
        let shift = usize::from(self.is_split);
        slots.start >> shift..slots.end >> shift
    }

    #[inline(always)]
    pub fn slots_of(&self, place: usize) -> Range<usize> {
        let shift = usize::from(self.is_split);
        place << shift..(place + 1) << shift
    }

    pub fn pick(&mut self, tile: &Tile, choices: &[usize], book: &Book) {
        self.is_split = !tile.held.is_empty();
        let (Self { rows, slots, .. }, per_row) = (self, 1 + usize::from(!tile.held.is_empty()));
        (slots.kind, slots.machine) = (tile.kind, tile.machine);
        rows.clear();
        slots.choices.clear();
        for own in choices.iter().map(|&choice| tile.choices.of(choice)) {
            slots.choices.push(per_row * own.len());
            rows.extend(own);
        }
        slots.numbers.each_mut().map(Vec::clear);
        for &row in &*rows {
            let span = tile.span[row];
            let (value, open) = (tile.value[row] * span, f64::from(span > 0.0));
            let mut add = |stay: f64, before: f64, upper: f64| {
                let slot = Slot {
                    value,
                    stay,
                    offset: if upper > 0.0 { before } else { f64::INFINITY },
                    upper,
                };
                slots.numbers.each_mut().zip(slot).map(|(cells, cell)| cells.push(cell));
            };
            let Some(&held) = tile.held.get(row) else {
                add(0.0, 0.0, open);
                continue;
            };
            let kept =
                if span > 0.0 { ((held - tile.least[row]) / span).clamp(0.0, 1.0) } else { 0.0 };
            let stays = if book.spreads_inertia && tile.kind != Kind::Lone && span > 0.0 {
                [value.abs() * (held / tile.cap[row]); 2]
            } else {
                [value.abs(), 0.0]
            };
            add(stays[0], 0.0, kept);
            add(stays[1], kept, open - kept);
        }
        slots.uses.resize_with(tile.units.len(), Use::default);
        for (limit, (own, unit)) in slots.uses.iter_mut().zip(&tile.units).enumerate() {
            let amounts = rows.iter().map(|&row| unit.amount[row] * tile.span[row]);
            let lines = rows.iter().map_while(|&row| unit.lines.get(row));
            own.amount.clear();
            own.lines.clear();
            own.only = unit.only;
            if per_row == 1 {
                own.amount.extend(amounts);
                own.lines.extend(lines);
            } else {
                let added = f64::from(!(book.counts_kept && limit + 1 == tile.units.len()));
                // A closed slot is never kept, so it must not bear on its choice's scale.
                let both =
                    amounts.flat_map(|amount| [amount, amount * added]).zip(&slots.numbers.upper);
                own.amount
                    .extend(both.map(|(amount, &upper)| if upper > 0.0 { amount } else { 0.0 }));
                own.lines.extend(lines.flat_map(|&line| [line; 2]));
            }
        }
    }

    /// Gives each of its rows its allocation, from its slots' parts.
    pub fn allocate(&self, tile: &Tile, parts: &[f64], dust: f64, allocation: &mut Vec<f64>) {
        let at = |row: usize, part: f64| {
            let (least, top) = (tile.least[row], tile.top[row]);
            let units = if part > dust { least + tile.span[row] * part } else { least };
            if (part >= 1.0 - dust) | (units > top) { top } else { units }
        };
        allocation.clear();
        if !self.is_split {
            return allocation
                .extend(self.rows.iter().zip(parts).map(|(&row, &part)| at(row, part)));
        }
        let rows = self
            .rows
            .iter()
            .zip(parts.as_chunks().0)
            .zip(self.slots.numbers.upper.iter().step_by(2));
        allocation.extend(rows.map(|((&row, &[kept, added]), had)| {
            let same = tile.held[row].min(tile.top[row]).max(tile.least[row]);
            if (kept + added - had).abs() <= dust { same } else { at(row, kept + added) }
        }));
    }
}

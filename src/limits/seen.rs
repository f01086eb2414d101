//! What a pass learns about one tariff.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::lots::Candidates;
use super::tariff::Tariff;
use super::tile::Tile;
use crate::exact::Exact;
use crate::machine::Machine;
use crate::passes::Ledger;
use crate::prices::{Anchor, Curvature, Reservoir, Response, Slots, Water};

/// What the rows come to under one tariff.
#[derive(Default, Serialize, Deserialize)]
pub struct Seen {
    pub ledger: Ledger,
    /// For each line: the sum of the terms above 0, and of those below.
    used: Vec<[Exact; 2]>,
    /// The same for the value.
    value: [Exact; 2],
    /// No less than what the choices forgo by sharing.
    pub regret: Exact,
    pub sharing: u64,
    /// For each line, what the slots that share could use. Their parts are rounded at that size.
    loose: Vec<Exact>,
    /// That of all choices that share, by pairs of lines.
    pub curvature: HashMap<(usize, usize), Exact>,
    pub near: Reservoir,
    pub candidates: Candidates,
}

impl Seen {
    pub fn used(&self, line: usize) -> Exact {
        self.used.get(line).map_or_else(Exact::default, |[above, below]| above + below)
    }

    /// The same without signs.
    pub fn gross(&self, line: usize) -> f64 {
        self.used.get(line).map_or(0.0, |[above, below]| (above - below).round())
    }

    /// What the rounding of a line's total is in proportion to.
    pub fn size(&self, line: usize) -> f64 {
        self.gross(line) + self.loose.get(line).map_or(0.0, Exact::round) / 64.0
    }

    pub fn gross_value(&self) -> f64 {
        (&self.value[0] - &self.value[1]).round()
    }

    pub fn anchor(&self, lines: usize) -> Anchor {
        let (used, gross) =
            (0..lines).map(|line| (self.used(line).halves(), self.gross(line))).unzip();
        Anchor { used, gross }
    }

    /// Takes in the allocations of some of a tile's rows.
    pub fn add_up(
        &mut self,
        tile: &Tile,
        tariff: &Tariff,
        (rows, allocation): (&[usize], &[f64]),
        terms: &mut Vec<f64>,
    ) {
        self.used.resize_with(tariff.prices.coarse.len(), Default::default);
        let products = |terms: &mut Vec<f64>, cells: &[f64]| {
            terms.clear();
            terms.extend(rows.iter().zip(allocation).map(|(&row, units)| cells[row] * units));
        };
        for (limit, unit) in tile.units.iter().enumerate() {
            products(terms, &unit.amount);
            if tariff.book.counts_kept && limit + 1 == tile.units.len() {
                let kept = rows.iter().map(|&row| unit.amount[row] * tile.held[row]);
                terms.iter_mut().zip(kept).for_each(|(term, kept)| *term = term.min(kept));
            }
            if unit.lines.is_empty() {
                add_by_sign(tile.machine, terms, &mut self.used[unit.only]);
                continue;
            }
            for (&term, &row) in terms.iter().zip(rows).filter(|&(&term, _)| term != 0.0) {
                self.used[unit.line(row)][usize::from(term < 0.0)] += term;
            }
        }
        products(terms, &tile.value);
        add_by_sign(tile.machine, terms, &mut self.value);
        for (&units, &row) in allocation.iter().zip(rows) {
            self.ledger.end.funded += i64::from(units > 0.0);
            self.ledger.end.shared += i64::from((units > 0.0) & (units < tile.cap[row]));
        }
    }

    /// Takes in the totals of other rows.
    pub fn add_totals(&mut self, other: &Self) {
        self.ledger += &other.ledger;
        self.used.resize_with(other.used.len().max(self.used.len()), Default::default);
        let sums = self.used.as_flattened_mut().iter_mut().zip(other.used.as_flattened());
        sums.chain(self.value.iter_mut().zip(&other.value)).for_each(|(own, more)| *own += more);
        (self.ledger.end.spent, self.ledger.end.value) =
            (self.used(0), &self.value[0] + &self.value[1]);
    }

    pub fn note_sharing(
        &mut self,
        tile: &Tile,
        slots: &Slots,
        response: &Response,
        wants_curvature: bool,
    ) {
        let (mut free, mut loose, mut space) = (Vec::new(), Vec::new(), Curvature::default());
        self.loose.resize_with(self.used.len(), Exact::default);
        // A choice that rests on what it held does not share, yet may forgo as much.
        let is_close =
            |water: &Water| water.is_shared || (water.margin <= 1.0 && !tile.held.is_empty());
        for (choice, water) in
            response.waters.iter().enumerate().filter(|(_, water)| is_close(water))
        {
            self.regret += response.regret(slots, choice, slots.of(choice));
            self.sharing += u64::from(water.is_shared);
            for slot in
                slots.of(choice).filter(|&slot| water.is_shared && response.is_free(slots, slot))
            {
                slots
                    .uses
                    .iter()
                    .for_each(|own| self.loose[own.line(slot)] += own.amount[slot].abs());
            }
            if water.is_shared && wants_curvature {
                slots.in_order(slots.of(choice), |slot| response.is_free(slots, slot), &mut free);
                loose.clear();
                loose.extend(free.iter().map(|&(_, slot)| (Some(slot), 1.0)));
                space.of(
                    slots,
                    &loose,
                    water.is_full,
                    response.gains[choice],
                    |one, other, term| {
                        *self.curvature.entry((one, other)).or_default() += term;
                    },
                );
            }
        }
    }

    pub fn keep_near(&mut self, slots: &Slots, response: &Response, sizes: &[f64], radius: f64) {
        let radius = self.near.bar.map_or(radius, |bar| f64::from_bits(bar.0));
        let ranked = slots.choices.iter().enumerate().filter_map(|(choice, own)| {
            let distance = Some(response.distance(choice, &sizes[own.clone()]))
                .filter(|&own| own <= radius)?;
            Some((choice, (distance.to_bits(), slots.hash(own)?)))
        });
        self.near.add(slots, ranked);
        self.trim();
    }

    fn trim(&mut self) {
        if self.near.is_swollen(usize::MAX) {
            self.near.prune(|_, _| true);
        }
    }

    /// At most `count` candidates are kept.
    pub fn merge(&mut self, other: Self, count: usize) {
        self.add_totals(&other);
        self.loose.resize_with(self.used.len(), Exact::default);
        self.loose.iter_mut().zip(&other.loose).for_each(|(own, more)| *own += more);
        self.regret += &other.regret;
        self.sharing += other.sharing;
        for (lines, term) in other.curvature {
            *self.curvature.entry(lines).or_default() += &term;
        }
        self.near.merge(other.near);
        self.trim();
        self.candidates.merge(other.candidates, count);
    }
}

#[inline(never)]
fn add_by_sign(machine: Machine, terms: &[f64], [above, below]: &mut [Exact; 2]) {
    machine.vectorised(
        #[inline(always)]
        || {
            for terms in terms.chunks(2048) {
                above.add_block(terms.iter().map(|&term| if term > 0.0 { term } else { 0.0 }));
                if terms.iter().fold(0, |bits, term| bits | term.to_bits()) >> 63 == 1 {
                    below.add_block(terms.iter().map(|&term| if term < 0.0 { term } else { 0.0 }));
                }
            }
        },
    );
}

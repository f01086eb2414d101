//! What choices take at given prices.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::slots::{Slot, Slots};
use super::water::{Edges, Kind, Water, greedy, pour};

/// A choice's scale is at least this part of what its amounts are usually worth.
pub const LEAST_SCALE: f64 = 1.0 / (1_u64 << 24) as f64;

/// One for each line: above 0 at its ceiling, and below 0 at its floor.
///
/// A price is the sum of two floats. Over a narrow width, the last bit of one would move a part by
/// far more than a limit allows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Prices {
    pub coarse: Vec<f64>,
    pub fine: Vec<f64>,
    /// Options share while they are within this part of their choice's scale.
    pub width: f64,
}

impl Prices {
    pub fn new(coarse: Vec<f64>, width: f64) -> Self {
        Self { fine: vec![0.0; coarse.len()], coarse, width }
    }

    pub fn of(&self, line: usize) -> f64 {
        self.coarse[line] + self.fine[line]
    }

    pub fn all(&self) -> Vec<f64> {
        (0..self.coarse.len()).map(|line| self.of(line)).collect()
    }

    /// Moves what it can of the fine parts into the coarse ones.
    pub fn centre(&mut self) {
        for (coarse, fine) in self.coarse.iter_mut().zip(&mut self.fine) {
            let sum = *coarse + *fine;
            (*coarse, *fine) = (sum, if sum == 0.0 { 0.0 } else { *fine - (sum - *coarse) });
        }
    }
}

/// What is to be made the most of.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Objective {
    pub has_value: bool,
    pub inertia: f64,
    /// In place of the value: a price on each line's use.
    pub charges: Vec<f64>,
    /// For each line, what a unit of it is usually worth.
    pub usual: Vec<f64>,
    /// The mean scale of a choice.
    pub mean: f64,
}

impl Objective {
    /// Each slot's worth, without inertia.
    pub fn worths(&self, slots: &Slots, worths: &mut Vec<f64>) {
        worths.clear();
        worths.extend(slots.numbers.value.iter().map(|&v| if self.has_value { v } else { 0.0 }));
        if !self.charges.is_empty() {
            slots.charge(&self.charges, worths);
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Response {
    /// For each slot.
    pub worths: Vec<f64>,
    leads: Vec<f64>,
    pub heights: Vec<f64>,
    pub parts: Vec<f64>,
    /// For each choice: its largest |worth|, and the height that a unit of worth gives.
    pub scales: Vec<f64>,
    pub gains: Vec<f64>,
    pub floors: Vec<f64>,
    pub waters: Vec<Water>,
    pub edges: Edges,
}

#[inline(always)]
pub fn largest(cells: &[f64]) -> f64 {
    cells.iter().fold(0.0, |most, cell| if cell.abs() > most { cell.abs() } else { most })
}

impl Response {
    /// The first of three steps, each of which must follow the one before.
    pub fn value(&mut self, slots: &Slots, objective: &Objective) {
        objective.worths(slots, &mut self.worths);
        slots.size(&objective.usual, &mut self.leads);
        self.scales.resize(slots.choices.len(), 0.0);
        let (scales, worths, sizes) = (&mut self.scales[..], &self.worths[..], &self.leads[..]);
        slots.choices.for_each(
            #[inline(always)]
            |choice, own| {
                let (scale, usual) = (largest(&worths[own.clone()]), largest(&sizes[own]));
                let least = if scale > 0.0 { usual * LEAST_SCALE } else { usual };
                scales[choice] = (if scale > least { scale } else { least }).max(1e-280);
            },
        );
        if objective.inertia > 0.0 {
            for (worth, stay) in self.worths.iter_mut().zip(&slots.numbers.stay) {
                *worth += objective.inertia * stay;
            }
        }
    }

    /// Takes in the width and the coarse prices. Heights are counted from near each choice's level.
    pub fn centre(&mut self, slots: &Slots, prices: &Prices) {
        self.leads.clone_from(&self.worths);
        slots.charge(&prices.coarse, &mut self.leads);
        self.gains.clear();
        self.gains.extend(self.scales.iter().map(|scale| 1.0 / (scale * prices.width)));
        self.floors.resize(self.gains.len(), 0.0);
        let (Slot { offset, upper, .. }, kind) =
            (slots.numbers.each_ref().map(Vec::as_slice), slots.kind);
        let (leads, gains, floors, edges) =
            (&mut self.leads[..], &self.gains[..], &mut self.floors[..], &mut self.edges);
        slots.choices.for_each(
            #[inline(always)]
            |choice, own| {
                let (leads, gain) = (&mut leads[own.clone()], gains[choice]);
                let base = greedy(kind, leads, &upper[own.clone()], edges).1;
                for (lead, offset) in leads.iter_mut().zip(&offset[own]) {
                    *lead = (*lead - base) * gain - offset;
                }
                floors[choice] =
                    if kind == Kind::Forced { f64::NEG_INFINITY } else { -base * gain };
            },
        );
    }

    /// Takes in the fine prices, and gives each slot its part.
    pub fn respond(&mut self, slots: &Slots, prices: &Prices) {
        self.heights.clear();
        self.heights.resize(slots.len(), 0.0);
        self.parts.resize(slots.len(), 0.0);
        self.waters.resize(self.gains.len(), Water::default());
        slots.charge(&prices.fine, &mut self.heights);
        let (upper, kind, edges) = (&slots.numbers.upper[..], slots.kind, &mut self.edges);
        let (leads, gains, floors) = (&self.leads[..], &self.gains[..], &self.floors[..]);
        let (heights, parts, waters) =
            (&mut self.heights[..], &mut self.parts[..], &mut self.waters[..]);
        slots.choices.for_each(
            #[inline(always)]
            |choice, own| {
                let heights = &mut heights[own.clone()];
                for (height, lead) in heights.iter_mut().zip(&leads[own.clone()]) {
                    *height = *height * gains[choice] + lead;
                }
                waters[choice] = pour(
                    kind,
                    (heights, &upper[own.clone()]),
                    floors[choice],
                    &mut parts[own],
                    edges,
                );
            },
        );
    }

    pub fn at(&mut self, slots: &Slots, objective: &Objective, prices: &Prices) {
        self.value(slots, objective);
        self.centre(slots, prices);
        self.respond(slots, prices);
    }

    /// How far prices must move before a choice changes its ways, where `sizes` are for a move of 1.
    #[inline(always)]
    pub fn distance(&self, choice: usize, sizes: &[f64]) -> f64 {
        let distance = self.waters[choice].margin / (2.0 * self.gains[choice] * largest(sizes));
        if distance >= 0.0 { distance } else { f64::INFINITY }
    }

    /// No less than what a choice forgoes by sharing, at these prices.
    pub fn regret(&self, slots: &Slots, choice: usize, own: Range<usize>) -> f64 {
        let short = own.filter(|&slot| self.parts[slot] < slots.numbers.upper[slot]);
        let heights = short.map(|slot| self.heights[slot] + slots.numbers.offset[slot]);
        let level = self.waters[choice].level;
        heights.fold(0.0, |most, height| (height - level).max(most)) / self.gains[choice]
    }

    #[inline(always)]
    pub fn is_free(&self, slots: &Slots, slot: usize) -> bool {
        self.parts[slot] > 0.0 && self.parts[slot] < slots.numbers.upper[slot]
    }
}

//! Choices as the prices see them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::spans::Spans;
use super::water::Kind;
use crate::machine::Machine;
use crate::rows::{mix, named_set};

named_set! {
    /// What a row can get above its minimum, or else the part of that to keep or to add.
    ///
    /// Values and amounts are those of all of the row's span.
    Slot {
        value,
        /// What inertia is in proportion to.
        stay,
        /// The part that is filled before this slot starts; infinite if it is closed.
        offset,
        /// The most of the choice that it can take.
        upper,
    }
}

/// What slots take of one limit. Each key of a limit has a *line*, with its own bounds and price.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Use {
    pub amount: Vec<f64>,
    /// Each slot's line or, until lines are numbered, its key's hash. Empty if there is one line.
    pub lines: Vec<u64>,
    /// That line.
    pub only: usize,
}

impl Use {
    #[inline(always)]
    pub fn line(&self, slot: usize) -> usize {
        self.lines.get(slot).map_or(self.only, |&line| line as usize)
    }

    pub fn gather(&mut self, from: &Self, slots: &[usize]) {
        self.only = from.only;
        gather(&mut self.amount, &from.amount, slots);
        gather(&mut self.lines, &from.lines, slots);
    }
}

/// Adds the cells at some places, unless there are none at all.
pub fn gather<T: Copy>(own: &mut Vec<T>, cells: &[T], places: &[usize]) {
    if !cells.is_empty() {
        own.extend(places.iter().map(|&place| cells[place]));
    }
}

/// Takes Σ price × amount off each cell.
#[inline(never)]
pub fn charge(machine: Machine, uses: &[Use], prices: &[f64], cells: &mut [f64]) {
    machine.vectorised(
        #[inline(always)]
        || weigh(uses, prices, cells, |cell, price, amount| cell - price * amount),
    );
}

/// Adds Σ weight × |amount| to each cell.
#[inline(never)]
pub fn add_sizes(machine: Machine, uses: &[Use], weights: &[f64], cells: &mut [f64]) {
    machine.vectorised(
        #[inline(always)]
        || weigh(uses, weights, cells, |cell, weight, amount| cell + weight * amount.abs()),
    );
}

#[inline(always)]
fn weigh(uses: &[Use], by_line: &[f64], cells: &mut [f64], with: impl Fn(f64, f64, f64) -> f64) {
    for Use { amount, lines, only } in uses {
        let slots = cells.iter_mut().zip(amount);
        if !lines.is_empty() {
            for ((cell, &amount), &line) in slots.zip(lines) {
                *cell = with(*cell, by_line[line as usize], amount);
            }
        } else if let Some(&weight) = by_line.get(*only).filter(|&&weight| weight != 0.0) {
            for (cell, &amount) in slots {
                *cell = with(*cell, weight, amount);
            }
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Slots {
    pub kind: Kind,
    pub numbers: Slot<Vec<f64>>,
    pub uses: Vec<Use>,
    pub choices: Spans,
    /// How many choices each one stands for; empty for one each.
    pub counts: Vec<f64>,
    #[serde(skip)]
    pub machine: Machine,
}

impl Slots {
    pub fn len(&self) -> usize {
        self.numbers.value.len()
    }

    /// A measure of the memory that so many slots take.
    pub fn cells(&self, slots: usize) -> usize {
        slots
            * (8 + self
                .uses
                .iter()
                .map(|own| 1 + usize::from(!own.lines.is_empty()))
                .sum::<usize>())
    }

    #[inline(always)]
    pub fn of(&self, choice: usize) -> Range<usize> {
        self.choices.of(choice)
    }

    /// Adds some slots of another. The caller adds their choices and counts.
    pub fn gather(&mut self, from: &Self, slots: &[usize]) {
        (self.kind, self.machine) = (from.kind, from.machine);
        self.uses.resize_with(self.uses.len().max(from.uses.len()), Use::default);
        for (own, cells) in self.numbers.each_mut().zip(from.numbers.each_ref()).into_array() {
            gather(own, cells, slots);
        }
        self.uses.iter_mut().zip(&from.uses).for_each(|(own, other)| own.gather(other, slots));
    }

    /// Adds some choices of another, and gives the slots that they had there.
    pub fn take(&mut self, from: &Self, choices: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut slots = Vec::new();
        for choice in choices {
            slots.extend(from.of(choice));
            self.choices.push(from.of(choice).len());
            self.counts.push(from.counts[choice]);
        }
        if !slots.is_empty() {
            self.gather(from, &slots);
        }
        slots
    }

    /// Takes Σ price × amount off each slot's cell.
    pub fn charge(&self, prices: &[f64], cells: &mut [f64]) {
        charge(self.machine, &self.uses, prices, cells);
    }

    /// Sets each slot's cell to Σ weight × |amount|.
    pub fn size(&self, weights: &[f64], cells: &mut Vec<f64>) {
        cells.clear();
        cells.resize(self.len(), 0.0);
        add_sizes(self.machine, &self.uses, weights, cells);
    }

    /// Stands for all of a slot's numbers.
    #[inline(always)]
    pub fn mark(&self, slot: usize) -> u64 {
        let bits = |cells: &Vec<f64>| (cells[slot] + 0.0).to_bits();
        let Slot { value, stay, offset, upper } = self.numbers.each_ref().map(bits);
        let own = mix(value, stay ^ upper.rotate_left(21) ^ offset.rotate_left(42));
        self.uses.iter().fold(own, |mark, Use { amount, lines, .. }| {
            mix(mark.wrapping_add(lines.get(slot).copied().unwrap_or(0)), bits(amount))
        })
    }

    /// Stands for a choice, whatever the order of its slots. None if they are all closed.
    #[inline(always)]
    pub fn hash(&self, slots: Range<usize>) -> Option<u64> {
        let open = slots.filter(|&slot| self.numbers.upper[slot] > 0.0);
        open.map(|slot| self.mark(slot)).reduce(u64::wrapping_add).map(|sum| mix(sum, 1))
    }

    /// Those of a choice's slots that are `wanted`, in an order that follows from their numbers.
    pub fn in_order(
        &self,
        slots: Range<usize>,
        wanted: impl Fn(usize) -> bool,
        order: &mut Vec<(u64, usize)>,
    ) {
        order.clear();
        order.extend(slots.filter(|&slot| wanted(slot)).map(|slot| (0, slot)));
        if order.len() > 1 {
            for (mark, slot) in &mut *order {
                *mark = self.mark(*slot);
            }
            order.sort_unstable();
        }
    }
}

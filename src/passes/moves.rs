//! The passes that look at what single rows and choices could do, other than what a cut gives them.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::choices::Tile;
use crate::cut::{Cut, mark};
use crate::knapsack::Grain;
use crate::rows::{Axis, Block, Lanes, Picked, mix};

/// A row's unit, or a whole option.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Piece {
    pub cost: f64,
    pub value: f64,
    /// Its row's mark, and the units that it has under the cut or, for an option, when it is taken.
    pub mark: u64,
    pub units: f64,
}

impl Piece {
    /// Default for the option to take nothing, which has no row.
    fn of_option(tile: &Tile<'_>, row: usize) -> Self {
        let own = &tile.rows.columns;
        let (value, cost, units) = (own.value.get(row), own.cost.get(row), own.reach.get(row));
        let mark = mark(own.hash.get(row), value, cost, units);
        Self { cost: cost * units, value: value * units, mark, units }
    }

    /// Each choice's option under a cut in whole units, and the others that it could take.
    fn of_choices<'a>(
        tile: &'a Tile<'_>,
        allocation: &'a [f64],
    ) -> impl Iterator<Item = (Self, impl Iterator<Item = Self>)> {
        tile.choices().map(move |rows| {
            let held = rows.clone().find(|&row| allocation[row] > 0.0);
            let is_other = move |&row: &usize| allocation[row] < tile.rows.columns.reach.get(row);
            let others = rows.filter(is_other).map(|row| Self::of_option(tile, row));
            (held.map(|row| Self::of_option(tile, row)).unwrap_or_default(), others)
        })
    }
}

/// Finds whether `room` would pay for a row that got nothing from `cut`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leftover {
    pub cut: Cut,
    pub room: f64,
}

impl Pass for Leftover {
    type Summary = bool;
    const NAME: &str = "leftover";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], found: &mut bool) {
        if *found {
            return;
        }
        self.cut.fill(block, out);
        if !block.has_choices() {
            let rows = out.iter().zip(block.cost).zip(block.ratio).zip(block.top);
            for (((&units, &cost), &ratio), &top) in rows {
                let is_open = (units == 0.0) & (top > 0.0) & !ratio.is_nan();
                *found |= is_open & (cost > 0.0) & (cost <= self.room);
            }
        }
    }

    fn visit_choices(&self, tile: &Tile<'_>, out: &[f64], found: &mut bool) {
        *found = *found
            || Piece::of_choices(tile, out).any(|(held, mut others)| {
                others.any(|other| other.value > held.value && other.cost - held.cost <= self.room)
            });
    }

    fn merge(&self, found: &mut bool, other: bool) {
        *found |= other;
    }
}

/// Costs and values as a knapsack sees them: a weight that must fit, and a profit.
///
/// For a target, the value is what must fit and the profit is what is saved.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Scales {
    pub axis: Axis,
    /// For decimal costs, which weigh a whole number of these parts of 1.
    pub grains: Option<f64>,
    /// The profit of a unit of weight at the price.
    pub rate: f64,
}

impl Scales {
    #[inline(always)]
    pub fn weight(self, cost: f64, value: f64) -> f64 {
        match (self.axis, self.grains) {
            (Axis::Value, _) => -value,
            (_, Some(grains)) => (cost * grains).round_ties_even(),
            (_, None) => cost,
        }
    }

    #[inline(always)]
    pub fn profit(self, cost: f64, value: f64) -> f64 {
        if self.axis == Axis::Spend { value } else { -cost }
    }

    /// How far a change falls short of what its weight brings at the price. Rounding counts as none.
    #[inline(always)]
    pub fn loss(self, weight: f64, profit: f64) -> f64 {
        let loss = (self.rate * weight - profit).abs();
        if loss > 16.0 * f64::EPSILON * profit.abs() { loss } else { 0.0 }
    }

    /// The weight and the profit that a change of option adds.
    pub fn between(self, from: &Piece, to: &Piece) -> (f64, f64) {
        let weight = self.weight(to.cost, to.value) - self.weight(from.cost, from.value);
        (weight, self.profit(to.cost, to.value) - self.profit(from.cost, from.value))
    }
}

/// A row or a choice that could change at little loss.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Item {
    /// The least that any of its moves loses.
    pub loss: f64,
    /// The same for items that have the same moves.
    pub class: u64,
    hash: u64,
    pub held: Piece,
    /// For a row, the units that it can give up and take on.
    pub reach: [f64; 2],
    /// For a choice, the options that it can change to.
    pub options: Vec<Piece>,
}

impl Item {
    fn order(&self, other: &Self) -> Ordering {
        let rest = |item: &Self| (item.class, item.hash, item.held.mark);
        self.loss.total_cmp(&other.loss).then_with(|| rest(self).cmp(&rest(other)))
    }

    fn size(&self) -> usize {
        self.options.len().max(1)
    }
}

/// Keeps the items whose moves from `cut` lose least, and less than `gap`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moves {
    pub cut: Cut,
    pub scales: Scales,
    pub gap: f64,
    pub must_choose: bool,
    /// Items are kept until they have this many moves, but only so many of one class.
    pub most: usize,
    pub most_alike: usize,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Core {
    pub items: Vec<Item>,
    size: usize,
    /// If set, some items were left out, and none of them loses less than this.
    pub bar: Option<f64>,
    /// Of all moves that lose less than the gap, kept or not.
    pub weights: Grain,
    pub profits: Grain,
}

impl Moves {
    /// Puts the items in order, and drops those that are too many. Any order of rows leaves the same.
    pub fn trim(&self, core: &mut Core) {
        core.items.sort_unstable_by(Item::order);
        let (mut size, mut alike, mut class) = (0, 0, None);
        core.items.retain(|item| {
            alike = if class.replace(item.class) == Some(item.class) { alike + 1 } else { 1 };
            let is_kept = size < self.most && alike <= self.most_alike;
            size += if is_kept { item.size() } else { 0 };
            is_kept
        });
        core.size = size;
        core.bar = core.items.last().filter(|_| size >= self.most).map(|item| item.loss);
    }

    #[inline(always)]
    fn keep(&self, core: &mut Core, item: Item) {
        core.size += item.size();
        core.items.push(item);
        if core.size > 4 * self.most {
            self.trim(core);
        }
    }

    #[inline(never)]
    fn visit_rows(&self, block: &Block<'_>, losses: &[f64], out: &[f64], core: &mut Core) {
        let bar = core.bar.filter(|_| core.weights.is_lost() && core.profits.is_lost());
        let below = bar.map_or(self.gap, f64::next_up);
        Picked::new(losses, |loss| loss < below).for_each(|i| {
            let (cost, value, units) = (block.cost[i], block.value[i], out[i]);
            core.weights.add(self.scales.weight(cost, value));
            core.profits.add(self.scales.profit(cost, value));
            if core.bar.is_none_or(|bar| losses[i] <= bar) {
                let (hash, reach) = (block.hash[i], [units - block.least(i), block.top[i] - units]);
                let held =
                    Piece { cost, value, mark: mark(hash, value, cost, block.cap[i]), units };
                let (class, hash) = (
                    mark(f64::from_bits(mix(reach[0].to_bits(), 0)), value, cost, reach[1]),
                    hash.to_bits(),
                );
                self.keep(
                    core,
                    Item { loss: losses[i], class, hash, held, reach, options: vec![] },
                );
            }
        });
    }
}

impl Pass for Moves {
    type Summary = Core;
    const NAME: &str = "moves";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], core: &mut Core) {
        self.cut.fill(block, out);
        if !block.has_choices() {
            let (losses, scales) = (&mut lanes[0].0[..out.len()], self.scales);
            let rows = block.cost.iter().zip(block.value).zip(block.ratio).zip(block.span);
            for (loss, (((&cost, &value), &ratio), &span)) in losses.iter_mut().zip(rows) {
                let own = scales.loss(scales.weight(cost, value), scales.profit(cost, value));
                *loss = if !ratio.is_nan() & (span > 0.0) { own } else { f64::NAN };
            }
            self.visit_rows(block, losses, out, core);
        }
    }

    fn visit_choices(&self, tile: &Tile<'_>, out: &[f64], core: &mut Core) {
        let (scales, mut options) = (self.scales, Vec::new());
        for (rows, (held, others)) in tile.choices().zip(Piece::of_choices(tile, out)) {
            let is_forced =
                rows.clone().any(|row| tile.rows.columns.minimum.get_or(row, 0.0) > 0.0);
            let can_drop = held.units > 0.0 && !self.must_choose && !is_forced;
            let (mut least, mut class) = (f64::INFINITY, 0_u64);
            options.clear();
            for other in others.chain(can_drop.then(Piece::default)) {
                let (weight, profit) = scales.between(&held, &other);
                let loss = scales.loss(weight, profit);
                // A move that is worse in both ways is of no use.
                if loss < self.gap && weight.signum() == profit.signum() && weight != 0.0 {
                    for end in [&held, &other] {
                        core.weights.add(scales.weight(end.cost, end.value));
                        core.profits.add(scales.profit(end.cost, end.value));
                    }
                    least = least.min(loss);
                    class = class.wrapping_add(mix(weight.to_bits(), profit.to_bits()));
                    options.push(other);
                }
            }
            if least <= core.bar.unwrap_or(self.gap) {
                options.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
                let hash = tile.rows.columns.hash.get(rows.start).to_bits();
                let (reach, options) = ([0.0; 2], options.clone());
                self.keep(core, Item { loss: least, class, hash, held, reach, options });
            }
        }
    }

    fn merge(&self, core: &mut Core, mut other: Core) {
        core.items.append(&mut other.items);
        core.weights.merge(other.weights);
        core.profits.merge(other.profits);
        self.trim(core);
    }
}

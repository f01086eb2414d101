//! The best whole units.
//!
//! Funding by ratio is the best there is but for the money that it leaves. No move away from it can
//! lose more than that money would bring at the price, and still pay. So only the rows near the price
//! are in question, and a knapsack settles those.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::cut::{Aim, Changes, Cut};
use crate::error::Result;
use crate::exact::Exact;
use crate::knapsack::{Knapsack, Move, Stage};
use crate::passes::{Core, Fill, Item, Moves, Piece, Scales, Tally};
use crate::rows::Axis;
use crate::source::Source;

/// The moves to keep, and the most of them from equal items: at first, and if that proves nothing.
const ROUNDS: [(usize, usize); 2] = [(1 << 11, 1 << 7), (1 << 16, 1 << 13)];
/// How many sets of moves may be looked at in all, which takes about a second.
const WORK: usize = 1 << 24;
/// A gain of less than this part of the largest move's profit is taken for rounding.
const NOISE: f64 = 1e-12;

/// Improves on `cut`, which funds by ratio down to `price`. Also tells if nothing can be better.
pub fn improve(
    source: &mut impl Source,
    (cut, tally): (Cut, Tally),
    aim: Aim,
    price: f64,
) -> Result<(Cut, Tally, bool)> {
    let edge = aim.goal(tally.along(aim.axis)).target().clone();
    let (rate, room) = match (aim.axis, aim.scale) {
        (Axis::Value, _) => (1.0 / price, &Exact::default() - &edge),
        (_, Some(scale)) => (price / scale, (edge.round() * scale).floor().into()),
        (_, None) => (price, edge),
    };
    let (scales, gap) = (Scales { axis: aim.axis, grains: aim.scale, rate }, rate * room.round());
    let (mut best, mut profit, mut work) = (Changes::default(), 0.0, WORK);
    let mut is_proven = gap <= 0.0 && rate.is_normal();
    for (most, most_alike) in ROUNDS {
        if is_proven || !(rate.is_normal() && gap.is_finite()) {
            break;
        }
        let must_choose = source.reader().choosing.must_choose;
        let pass = Moves { cut: cut.clone(), scales, gap, must_choose, most, most_alike };
        let mut core = source.run(&pass)?;
        pass.trim(&mut core);
        let problem = Problem::new(&core, scales, &room);
        let fit = |moves: &[usize]| {
            aim.is_met_by(&(tally.along(aim.axis) + problem.changed(moves).1.along(aim.axis)))
        };
        let solved = problem.knapsack().solve(profit, &mut work, fit);
        best = solved.moves.map_or(best, |moves| problem.changed(&moves).0);
        profit = solved.profit;
        if !solved.is_proven {
            break;
        }
        is_proven = problem.holds_all_that_matter(profit, most_alike);
    }
    if best.units.is_empty() {
        return Ok((cut, tally, is_proven));
    }
    // Two rows with one mark would both be changed, so the rows themselves have the last word.
    let changed = Cut { changes: Some(Arc::new(best)), ..cut.clone() };
    let end = source.run(&Fill(changed.clone()))?.end;
    if aim.is_met_by(end.along(aim.axis)) {
        return Ok((changed, end, is_proven));
    }
    source.run(&Fill(cut.clone()))?;
    Ok((cut, tally, false))
}

/// What a move does to its item.
#[derive(Clone, Copy)]
enum Change {
    Units(f64),
    Option(usize),
}

/// A core as a knapsack.
struct Problem<'a> {
    core: &'a Core,
    scales: Scales,
    /// What the moves may add, less any that the weights' grain cannot fill.
    room: f64,
    step: f64,
    /// The weight that counts as 1, and the room in those.
    unit: f64,
    whole_room: i128,
    /// The size of the weight of all moves that lose nothing, if they have one.
    free_weight: Option<f64>,
    /// The least that any other move loses for each unit of its weight.
    mildest: f64,
    moves: Vec<Move>,
    changes: Vec<(usize, Change)>,
    stages: Vec<Stage>,
}

/// The weight and the profit of an item's moves: for a row, of one more unit.
fn moves_of(item: &Item, scales: Scales) -> impl Iterator<Item = (f64, f64)> {
    let unit = item.options.is_empty().then(|| scales.between(&Piece::default(), &item.held));
    unit.into_iter().chain(item.options.iter().map(move |to| scales.between(&item.held, to)))
}

fn largest(core: &Core, of: impl Fn(&Piece) -> f64) -> f64 {
    let pieces = core.items.iter().flat_map(|item| item.options.iter().chain([&item.held]));
    pieces.map(|piece| of(piece).abs()).fold(0.0, f64::max)
}

impl<'a> Problem<'a> {
    fn new(core: &'a Core, scales: Scales, room: &Exact) -> Self {
        let (mut free, mut mildest) = (Vec::new(), f64::INFINITY);
        for (weight, profit) in core.items.iter().flat_map(|item| moves_of(item, scales)) {
            match scales.loss(weight, profit) {
                0.0 => free.push(weight.abs()),
                loss => mildest = mildest.min(loss / weight.abs()),
            }
        }
        let free_weight = free.first().copied().filter(|&one| free.iter().all(|&own| own == one));
        // A row's cost is rounded as a whole, so several units may fit where their sum would not.
        let several = core.items.iter().filter(|item| item.reach[0] + item.reach[1] > 0.0);
        let several = several.filter(|item| item.held.units + item.reach[1] > 1.0);
        let held = |item: &Item| {
            moves_of(item, scales).map(|one| one.0.abs()).sum::<f64>() * item.held.units
        };
        let slack = several.map(|item| held(item) + room.round()).sum::<f64>() * 2.0 * f64::EPSILON;
        let mut room =
            room + &Exact::from(if scales.grains.is_some() { 0.0 } else { slack.min(1e300) });
        if let Some(grain) = core.weights.get() {
            let grains = (room.round() / grain * (1.0 + 4.0 * f64::EPSILON)).floor();
            let filled = Exact::from(grain).times(grains.min(1e300));
            room = if (&filled - &room).sign().is_lt() { filled } else { room };
        }
        let noise = NOISE * largest(core, |piece| scales.profit(piece.cost, piece.value));
        let step = core.profits.get().map_or(noise, |grain| noise.max(grain - 4.0 * noise));
        let mut problem = Self {
            core,
            scales,
            room: room.round(),
            step: step.max(f64::MIN_POSITIVE),
            unit: 1.0,
            whole_room: 0,
            free_weight,
            mildest,
            moves: Vec::new(),
            changes: Vec::new(),
            stages: Vec::new(),
        };
        problem.list_moves();
        problem.weigh(&room);
        problem
    }

    /// The most that moves may lose between them, and still bring more than `profit`.
    fn gap(&self, profit: f64) -> f64 {
        self.scales.rate * self.room - profit - self.step
    }

    /// The most times that such a move is made in a best set, if that has no moves that cancel out.
    fn most_times(&self, (weight, profit): (f64, f64), gap: f64) -> f64 {
        let largest = 2.0 * self.core.weights.largest;
        let by_grain = self.core.weights.get().map(|grain| (2.0 * largest + self.room) / grain);
        let by_loss = match self.scales.loss(weight, profit) {
            0.0 => self.free_weight.map(|own| (gap / self.mildest + self.room) / own + 1.0),
            loss => Some(gap / loss),
        };
        by_grain.into_iter().chain(by_loss).fold(f64::INFINITY, f64::min).floor().max(0.0)
    }

    /// A row's units come in lots of 1, 2, 4 and so on, from which any count can be made.
    fn list_moves(&mut self) {
        let gap = self.gap(0.0);
        for (index, item) in self.core.items.iter().enumerate() {
            let start = self.changes.len();
            self.changes.extend((0..item.options.len()).map(|to| (index, Change::Option(to))));
            if !item.options.is_empty() {
                self.stages.push(start..self.changes.len());
                continue;
            }
            let most =
                moves_of(item, self.scales).map(|one| self.most_times(one, gap)).sum::<f64>();
            for (way, reach) in [-1.0, 1.0].into_iter().zip(item.reach) {
                let (mut left, mut lot) = (reach.min(most).min(2.0_f64.powi(40)), 1.0_f64);
                while left >= 1.0 {
                    self.stages.push(self.changes.len()..self.changes.len() + 1);
                    self.changes.push((index, Change::Units(way * lot.min(left))));
                    (left, lot) = (left - lot, 2.0 * lot);
                }
            }
        }
    }

    /// Gives the moves whole weights, on a scale at which all of them add up within 128 bits.
    fn weigh(&mut self, room: &Exact) {
        let (items, scales) = (&self.core.items, self.scales);
        let times = |change| if let Change::Units(units) = change { f64::abs(units) } else { 2.0 };
        let count = self.changes.iter().map(|&(_, change)| times(change)).sum::<f64>();
        let most = (largest(self.core, |piece| scales.weight(piece.cost, piece.value)) * count
            + self.room)
            .min(1e308);
        self.unit = f64::from_bits(most.to_bits() & 0x7ff << 52).max(1e-270) * 2.0_f64.powi(-120);
        self.unit = f64::from_bits(self.unit.to_bits() & 0x7ff << 52);
        let whole = |weight: f64| (weight / self.unit) as i128;
        let weight = |piece: &Piece| whole(scales.weight(piece.cost, piece.value));
        // Rounding up costs nothing, since what is found is checked.
        self.whole_room = whole(self.room) + whole((room - &self.room.into()).round()) + 1;
        let moves = self.changes.iter().map(|&(index, change)| {
            let Item { held, options, .. } = &items[index];
            let (from, to, times) = match change {
                Change::Units(units) => (&Piece::default(), held, units),
                Change::Option(to) => (held, &options[to], 1.0),
            };
            let (size, profit) = scales.between(from, to);
            let loss = scales.loss(size, profit) * times.abs();
            Move {
                weight: (weight(to) - weight(from)) * times as i128,
                profit: profit * times,
                loss,
            }
        });
        self.moves = moves.collect();
    }

    fn knapsack(&self) -> Knapsack<'_> {
        let (stages, rate) = (self.stages.clone(), self.scales.rate * self.unit);
        Knapsack { moves: &self.moves, stages, room: self.whole_room, rate, step: self.step }
    }

    /// The rows that some moves change, and what that adds to the totals.
    fn changed(&self, moves: &[usize]) -> (Changes, Tally) {
        let (mut units, mut added) = (HashMap::new(), Tally::default());
        let mut add = |piece: &Piece, times: f64| {
            added.spent += piece.cost * times;
            added.value += piece.value * times;
        };
        for &(index, change) in moves.iter().map(|&one| &self.changes[one]) {
            let Item { held, options, .. } = &self.core.items[index];
            match change {
                Change::Units(more) => {
                    let own = units.entry(held.mark).or_insert(held.units);
                    add(held, -*own);
                    *own += more;
                    add(held, *own);
                }
                Change::Option(to) => {
                    for (piece, times) in [(held, -1.0), (&options[to], 1.0)] {
                        add(piece, times);
                        units.extend(
                            (piece.units > 0.0)
                                .then(|| (piece.mark, piece.units * f64::max(times, 0.0))),
                        );
                    }
                }
            }
        }
        (Changes::new(units), added)
    }

    /// Whether nothing that was left out of the core could help to bring more than `profit`.
    fn holds_all_that_matter(&self, profit: f64, most_alike: usize) -> bool {
        let gap = self.gap(profit);
        let times = |item: &Item| {
            moves_of(item, self.scales).map(|one| self.most_times(one, gap)).sum::<f64>()
        };
        let is_cut_short =
            |item: &Item| item.reach[0].max(item.reach[1]).min(times(item)) > 2.0_f64.powi(40);
        let mut classes = self.core.items.chunk_by(|a, b| a.class == b.class);
        gap < 0.0
            || (self.core.bar.is_none_or(|bar| bar > gap)
                && !self.core.items.iter().any(is_cut_short)
                && classes
                    .all(|alike| alike.len() < most_alike || times(&alike[0]) <= most_alike as f64))
    }
}

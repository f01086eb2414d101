//! A primal-dual interior-point method, for widths at which only a few choices share.
//!
//! Newton's method would then have to find those few one at a time. Here every slot is a little
//! loose, so the steps are about as few for any number of lines. They end in the middle of the
//! prices that are right, clear of the points where choices change their ways.

use std::ops::Range;

use super::curvature::{Curvature, Loose, mirror};
use super::factors::{Factors, sparsest_first};
use super::model::{Model, dot};
use super::water::Kind;

const MOST_STEPS: usize = 80;
/// The barrier, in heights, at which it is clear which slots share.
const LOW_ENOUGH: f64 = 1e-7;

/// A variable within bounds, with a force that keeps it off each one.
#[derive(Clone, Copy, Default)]
struct Bounded {
    /// How far it is from each bound. A force of 0 is no bound.
    gaps: [f64; 2],
    forces: [f64; 2],
    /// What each gap times its force is to be, for a barrier of 1.
    weights: [f64; 2],
    step: f64,
    force_steps: [f64; 2],
}

const WAYS: [f64; 2] = [1.0, -1.0];

impl Bounded {
    fn stiffness(&self) -> f64 {
        self.forces[0] / self.gaps[0] + self.forces[1] / self.gaps[1]
    }

    /// What each gap times its force is to become, less what the last trial step left over.
    fn targets(&self, barrier: f64) -> [f64; 2] {
        [0, 1].map(|i| barrier * self.weights[i] - WAYS[i] * self.step * self.force_steps[i])
    }

    fn push(&self, barrier: f64) -> f64 {
        let [low, high] = self.targets(barrier);
        low / self.gaps[0] - high / self.gaps[1]
    }

    /// Sets the steps, and gives one over the length at which they would reach a bound.
    fn set(&mut self, step: f64, barrier: f64) -> f64 {
        let (targets, mut pace) = (self.targets(barrier), 0.0_f64);
        self.step = step;
        for i in (0..2).filter(|&i| self.weights[i] > 0.0) {
            let moved = WAYS[i] * step / self.gaps[i];
            self.force_steps[i] = targets[i] / self.gaps[i] - self.forces[i] * (1.0 + moved);
            pace = pace.max(-moved).max(-self.force_steps[i] / self.forces[i]);
        }
        pace
    }

    /// The sum of the barriers that it would have after a length, and their count.
    fn barriers(&self, length: f64) -> [f64; 2] {
        let after = |i: usize| {
            let gap = self.gaps[i] + length * WAYS[i] * self.step;
            gap * (self.forces[i] + length * self.force_steps[i]) / self.weights[i]
        };
        (0..2)
            .filter(|&i| self.weights[i] > 0.0)
            .fold([0.0; 2], |[sum, n], i| [sum + after(i), n + 1.0])
    }

    fn advance(&mut self, length: f64) {
        for i in (0..2).filter(|&i| self.weights[i] > 0.0) {
            self.gaps[i] += length * WAYS[i] * self.step;
            self.forces[i] += length * self.force_steps[i];
        }
        (self.step, self.force_steps) = (0.0, [0.0; 2]);
    }
}

/// A slot's part, or that of taking nothing.
struct Part {
    own: Bounded,
    slot: Option<usize>,
    /// Its height above its choice's level.
    height: f64,
    /// How fast it moves with that, and the height that it has to make up.
    pace: f64,
    pull: f64,
    rise: f64,
}

/// The part of a line's price that holds it to one bound.
pub struct Side {
    pub line: usize,
    pub bound: f64,
    /// How far the price may move down and up. Either may be 0.
    pub room: [f64; 2],
}

struct Search<'a> {
    model: &'a Model,
    parts: Vec<Part>,
    /// Each choice's parts.
    choices: Vec<Range<usize>>,
    sides: Vec<(&'a Side, Bounded)>,
    /// The prices' moves so far.
    moves: Vec<f64>,
}

/// For each side, its move and whether that ends on its lower and its upper bound.
///
/// The model must have followed the prices. They are off by about `units`, or `spread` in heights.
pub fn search(model: &Model, sides: &[Side], units: &[f64], spread: f64) -> Vec<(f64, [bool; 2])> {
    let (mut search, starts) = Search::new(model, sides, units, spread);
    let (mut square, mut barrier) = (Vec::new(), spread);
    for _ in 0..MOST_STEPS {
        let factors = search.factor(&mut square);
        let trial = search.direct(&factors, 0.0);
        let centring = (search.barrier(trial.min(1.0)) / search.barrier(0.0)).powi(3);
        let length = (0.995 * search.direct(&factors, barrier * centring.min(1.0))).min(1.0);
        if !(length > 1e-8 && search.barrier(length).is_finite()) {
            break;
        }
        search.advance(length);
        barrier = search.barrier(0.0);
        if barrier < LOW_ENOUGH {
            break;
        }
    }
    let end = |((side, own), start): (&(&Side, Bounded), Bounded)| {
        let is_held =
            |i: usize| own.forces[i] / start.forces[i] > own.gaps[i] / units[side.line] * spread;
        (own.gaps[0] - side.room[0], [is_held(0), is_held(1)])
    };
    search.sides.iter().zip(starts).map(end).collect()
}

impl<'a> Search<'a> {
    fn new(
        model: &'a Model,
        sides: &'a [Side],
        units: &[f64],
        spread: f64,
    ) -> (Self, Vec<Bounded>) {
        let (Model { slots, response, .. }, lines) = (model, model.lines());
        let (mut parts, mut choices) = (Vec::new(), Vec::new());
        for (choice, own) in slots.choices.iter().enumerate() {
            let (first, is_lone) = (parts.len(), slots.kind == Kind::Lone);
            let level = response.waters[choice].level + if is_lone { 0.0 } else { spread };
            let open =
                own.map(|slot| (Some(slot), response.heights[slot], slots.numbers.upper[slot]));
            let nothing =
                (slots.kind == Kind::Optional).then_some((None, response.floors[choice], 1.0));
            for (slot, height, upper) in open.chain(nothing) {
                let height = height - level;
                let own = if is_lone || upper < 1.0 {
                    let forces = [-height, height]
                        .map(|force| force.max(0.0) + 2.0 * spread / upper.max(0.01));
                    let gaps = [1, 0].map(|i| upper * forces[i] / (forces[0] + forces[1]));
                    Bounded {
                        gaps,
                        forces,
                        weights: [100.0 * upper.min(0.01); 2],
                        ..Bounded::default()
                    }
                } else {
                    let force = (-height).max(spread);
                    Bounded {
                        gaps: [spread / force, 1.0],
                        forces: [force, 0.0],
                        weights: [1.0, 0.0],
                        ..Bounded::default()
                    }
                };
                parts.push(Part { own, slot, height, pace: 0.0, pull: 0.0, rise: 0.0 });
            }
            choices.push(first..parts.len());
        }
        let mut totals = vec![[0.0; 2]; lines];
        for (own, count) in slots.choices.iter().zip(&slots.counts) {
            for (limit, slot) in
                slots.uses.iter().flat_map(|limit| own.clone().map(move |slot| (limit, slot)))
            {
                let (size, [sum, most]) =
                    (count * limit.amount[slot].abs(), &mut totals[limit.line(slot)]);
                (*sum, *most) = (*sum + size, most.max(size));
            }
        }
        // Equal forces make the prices stay where they are, wherever the choices leave them free.
        let (mut moves, mut starts) = (vec![0.0; lines], Vec::new());
        for side in sides {
            let (inset, [sum, most]) = (
                units[side.line].min(f64::midpoint(side.room[0], side.room[1])),
                totals[side.line],
            );
            let below =
                side.room[0].max(inset / 8.0).min(side.room[0] + side.room[1] - inset / 8.0);
            let gaps = [below, (side.room[0] - below) + side.room[1]];
            let force =
                ((sum * most).sqrt() + model.totals.over(side.line, side.bound).abs()).max(1e-150);
            moves[side.line] += gaps[0] - side.room[0];
            starts.push(Bounded {
                gaps,
                forces: [force; 2],
                weights: gaps.map(|gap| gap * force / spread),
                ..Bounded::default()
            });
        }
        let mut search = Self {
            model,
            parts,
            choices,
            sides: sides.iter().zip(starts.clone()).collect(),
            moves,
        };
        search.raise(&search.moves.clone());
        search.parts.iter_mut().for_each(|part| part.height += part.rise);
        (search, starts)
    }

    fn barrier(&self, length: f64) -> f64 {
        let all =
            self.parts.iter().map(|part| &part.own).chain(self.sides.iter().map(|side| &side.1));
        let [sum, count] =
            all.map(|own| own.barriers(length)).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        sum / count
    }

    /// Sets each part's rise to what a step of the prices does to its height.
    fn raise(&mut self, step: &[f64]) {
        let (Model { slots, response, .. }, mut rates) =
            (self.model, vec![0.0; self.model.slots.len()]);
        slots.charge(step, &mut rates);
        for (own, gain) in self.choices.iter().zip(&response.gains) {
            for part in &mut self.parts[own.clone()] {
                part.rise = part.slot.map_or(0.0, |slot| gain * rates[slot]);
            }
        }
    }

    /// The equations in the prices alone. A side's own equation is folded into its line's.
    fn factor(&mut self, square: &mut Vec<f64>) -> Factors {
        let (Model { slots, response, curvature, .. }, lines) = (self.model, self.model.lines());
        let (mut space, mut loose) = (Curvature::default(), Vec::<Loose>::new());
        square.clear();
        square.resize(lines * lines, 0.0);
        for (choice, own) in self.choices.iter().enumerate() {
            loose.clear();
            for part in &mut self.parts[own.clone()] {
                part.pace = 1.0 / (f64::from(part.slot.is_some()) + part.own.stiffness());
                loose.push((part.slot, part.pace));
                if let [first, .., last] = &mut loose[..]
                    && last.1 > first.1
                {
                    std::mem::swap(first, last);
                }
            }
            let weight = slots.counts[choice] * response.gains[choice];
            space.of(slots, &loose, slots.kind != Kind::Lone, weight, |one, other, term| {
                square[one * lines + other] += term;
            });
        }
        mirror(square, lines);
        square.iter_mut().zip(curvature.iter().flatten()).for_each(|(cell, more)| *cell += more);
        let mut paces = vec![0.0; lines];
        self.sides.iter().for_each(|(side, own)| paces[side.line] += 1.0 / own.stiffness());
        let mut order = sparsest_first(square, lines);
        order.retain(|&line| paces[line] > 0.0);
        for &line in &order {
            square[line * lines + line] += 1.0 / paces[line];
        }
        Factors::new(square, lines, &order)
    }

    /// Takes off each part's rise what its choice's level must rise by, to keep the sum at 1.
    fn level(&mut self) {
        for own in self.choices.iter().filter(|_| self.model.slots.kind != Kind::Lone) {
            let parts = &mut self.parts[own.clone()];
            let sums = parts.iter().fold([-1.0, 0.0, 0.0], |[sum, moved, pace], part| {
                [
                    sum + part.own.gaps[0],
                    moved + part.pace * (part.pull + part.rise),
                    pace + part.pace,
                ]
            });
            for part in &mut *parts {
                part.rise -= (sums[0] + sums[1]) / sums[2];
            }
        }
    }

    /// Sets all steps toward a barrier, and gives the length at which they would reach a bound.
    fn direct(&mut self, factors: &Factors, barrier: f64) -> f64 {
        let (Model { slots, response, totals, curvature, .. }, lines) =
            (self.model, self.model.lines());
        for part in &mut self.parts {
            let own = part.slot.map_or(0.0, |_| part.own.gaps[0]);
            (part.pull, part.rise) = (part.height - own + part.own.push(barrier), 0.0);
        }
        self.level();
        // What each line's use would change by, if the prices stayed.
        let (mut changes, mut more) = (vec![0.0; slots.len()], vec![0.0; lines]);
        for (own, count) in self.choices.iter().zip(&slots.counts) {
            for (part, slot) in
                self.parts[own.clone()].iter().filter_map(|part| Some((part, part.slot?)))
            {
                changes[slot] = count
                    * (part.own.gaps[0] - response.parts[slot]
                        + part.pace * (part.pull + part.rise));
            }
        }
        for limit in &slots.uses {
            if limit.lines.is_empty() {
                more[limit.only] += dot(&limit.amount, &changes);
            }
            for ((&line, amount), change) in limit.lines.iter().zip(&limit.amount).zip(&changes) {
                more[line as usize] += amount * change;
            }
        }
        for (more, row) in
            more.iter_mut().zip(curvature.iter().flat_map(|square| square.chunks(lines)))
        {
            *more -= dot(row, &self.moves);
        }
        let pulls: Vec<_> = (self.sides.iter())
            .map(|(side, own)| {
                totals.over(side.line, side.bound) + more[side.line] + own.push(barrier)
            })
            .collect();
        let mut sums = vec![[0.0; 2]; lines];
        for ((side, own), pull) in self.sides.iter().zip(&pulls) {
            let [moved, pace] = &mut sums[side.line];
            (*moved, *pace) = (*moved + pull / own.stiffness(), *pace + 1.0 / own.stiffness());
        }
        let means: Vec<_> = sums.iter().map(|[moved, pace]| moved / pace).collect();
        let (step, mut pace) = (factors.solve(&means), 0.0_f64);
        for ((side, own), pull) in self.sides.iter_mut().zip(pulls) {
            let share = 1.0 / own.stiffness() / sums[side.line][1];
            let apart =
                if share == 1.0 { 0.0 } else { (pull - means[side.line]) / own.stiffness() };
            pace = pace.max(own.set(share * step[side.line] + apart, barrier));
        }
        self.raise(&step);
        self.level();
        for part in &mut self.parts {
            pace = pace.max(part.own.set(part.pace * (part.pull + part.rise), barrier));
        }
        1.0 / pace
    }

    fn advance(&mut self, length: f64) {
        for part in &mut self.parts {
            part.height += length * part.rise;
            part.own.advance(length);
        }
        for (side, own) in &mut self.sides {
            self.moves[side.line] += length * own.step;
            own.advance(length);
        }
    }
}

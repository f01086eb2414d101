//! Some choices that stand for all, and what all then use of each line.
//!
//! A model is anchored on exact totals at some prices. From there it follows only what its own
//! choices change, so its errors are those of the change and not of the totals.

use super::curvature::{Curvature, mirror};
use super::response::{Objective, Prices, Response};
use super::slots::{Slots, gather};
use super::water::greedy;

/// Sums closer than this part of their size cannot be told apart.
pub const NOISE: f64 = 1.0 / (1_u64 << 50) as f64;

/// What all rows use of each line.
#[derive(Clone, Debug, Default)]
pub struct Anchor {
    /// As two floats each.
    pub used: Vec<[f64; 2]>,
    /// The same without signs.
    pub gross: Vec<f64>,
}

impl Anchor {
    /// How much more than `bound` is used.
    pub fn over(&self, line: usize, bound: f64) -> f64 {
        (self.used[line][0] - bound) + self.used[line][1]
    }

    #[inline(always)]
    fn add(&mut self, line: usize, term: f64) {
        let [high, low] = &mut self.used[line];
        let [sum, rest] = two_sum(*high, term);
        (*high, *low) = (sum, *low + rest);
    }
}

/// A sum, and what its rounding took off.
#[inline(always)]
fn two_sum(one: f64, other: f64) -> [f64; 2] {
    let sum = one + other;
    let taken = sum - one;
    [sum, (one - (sum - taken)) + (other - taken)]
}

/// Proof that bounds conflict: under these weights, every allocation is over by the deficit.
#[derive(Clone, Debug)]
pub struct Ray {
    pub weights: Vec<f64>,
    pub deficit: f64,
    /// Each line's part in it: its weight times its size.
    pub parts: Vec<f64>,
}

pub struct Model {
    pub slots: Slots,
    pub response: Response,
    pub totals: Anchor,
    /// That of the sharing choices which it lacks, as a square. It holds at the anchor's width.
    pub curvature: Option<Vec<f64>>,
    /// For each line, a size below which the totals are only what rounding left behind.
    pub least_sizes: Vec<f64>,
    /// The parts and the prices that the totals are of.
    counted: Vec<f64>,
    counted_at: Vec<f64>,
    changed: Vec<(usize, f64)>,
}

impl Model {
    /// `totals` are those at the prices `at` or, with none, when no slot has any part.
    pub fn new(slots: Slots, objective: &Objective, totals: Anchor, at: Option<&Prices>) -> Self {
        let mut response = Response::default();
        response.value(&slots, objective);
        let mut counted = vec![0.0; slots.len()];
        if let Some(prices) = at {
            response.centre(&slots, prices);
            response.respond(&slots, prices);
            counted.clone_from(&response.parts);
        }
        let counted_at = at.map(|prices| prices.fine.clone()).unwrap_or_default();
        let (least_sizes, changed) =
            (totals.gross.iter().map(|gross| gross / 4.0).collect(), vec![]);
        Self { slots, response, totals, curvature: None, least_sizes, counted, counted_at, changed }
    }

    pub fn lines(&self) -> usize {
        self.totals.gross.len()
    }

    pub fn sharing(&self) -> usize {
        self.response.waters.iter().filter(|water| water.is_shared).count()
    }

    /// Brings the totals up to prices on which the response is centred.
    pub fn follow(&mut self, prices: &Prices) {
        let Self { slots, response, totals, counted, changed, .. } = self;
        response.respond(slots, prices);
        changed.clear();
        let (parts, before) = (&response.parts[..], &counted[..]);
        slots.choices.for_each(
            #[inline(always)]
            |choice, own| {
                for slot in own.filter(|&slot| parts[slot] != before[slot]) {
                    changed.push((slot, slots.counts[choice]));
                }
            },
        );
        for limit in &slots.uses {
            for &(slot, count) in &*changed {
                // Each term is taken back just as it was added, so rounding does not build up.
                let (line, amount) = (limit.line(slot), limit.amount[slot]);
                let [old, new] = [amount * before[slot] * count, amount * parts[slot] * count];
                let [change, rest] = two_sum(new, -old);
                totals.add(line, change);
                totals.used[line][1] += rest;
                totals.gross[line] += new.abs() - old.abs();
            }
        }
        counted.clone_from(&response.parts);
        for (least, gross) in self.least_sizes.iter_mut().zip(&totals.gross) {
            *least = least.max(gross * 1e-12);
        }
        if let Some(curvature) = &self.curvature {
            let moves: Vec<_> =
                prices.fine.iter().zip(&self.counted_at).map(|(a, b)| a - b).collect();
            for (line, row) in curvature.chunks(moves.len()).enumerate() {
                totals.add(line, -dot(row, &moves));
            }
            self.counted_at.clone_from(&prices.fine);
        }
    }

    /// Sets a square to the curvature of its own choices, and gives what those that share can use.
    pub fn own_curvature(&self, square: &mut Vec<f64>) -> Vec<f64> {
        let (Self { slots, response, .. }, lines) = (self, self.lines());
        let (mut loose, mut free, mut space) = (vec![0.0; lines], Vec::new(), Curvature::default());
        square.clear();
        square.resize(lines * lines, 0.0);
        for (choice, _) in response.waters.iter().enumerate().filter(|(_, own)| own.is_shared) {
            free.clear();
            let own = slots.of(choice).filter(|&slot| response.is_free(slots, slot));
            free.extend(own.map(|slot| (Some(slot), 1.0)));
            let weight = slots.counts[choice] * response.gains[choice];
            space.of(slots, &free, response.waters[choice].is_full, weight, |one, other, term| {
                square[one * lines + other] += term;
            });
            for slot in free.iter().filter_map(|own| own.0) {
                for limit in &slots.uses {
                    loose[limit.line(slot)] += slots.counts[choice] * limit.amount[slot].abs();
                }
            }
        }
        mirror(square, lines);
        loose
    }

    /// The choices that are within `widths` of changing their ways, unless they are most of them.
    pub fn narrowed(&self, widths: f64) -> Option<Self> {
        let Self { slots, response, .. } = self;
        let is_near = |&choice: &usize| response.waters[choice].margin < widths;
        let near: Vec<_> = (0..slots.choices.len()).filter(is_near).collect();
        if 2 * near.len() > slots.choices.len() {
            return None;
        }
        let (mut own, mut kept, mut counted) = (Slots::default(), Response::default(), Vec::new());
        let places = own.take(slots, near.iter().copied());
        gather(&mut kept.worths, &response.worths, &places);
        gather(&mut kept.scales, &response.scales, &near);
        gather(&mut counted, &self.counted, &places);
        Some(Self {
            slots: own,
            response: kept,
            totals: self.totals.clone(),
            curvature: None,
            least_sizes: self.least_sizes.clone(),
            counted,
            counted_at: Vec::new(),
            changed: Vec::new(),
        })
    }

    /// The ray of these weights, if they prove that the choices cannot meet the bounds.
    pub fn ray(&mut self, weights: &[f64], [low, high]: [&[f64]; 2], sizes: &[f64]) -> Option<Ray> {
        let bound = |line: usize| if weights[line] > 0.0 { high[line] } else { low[line] };
        let weight = |line: usize| if bound(line).is_finite() { weights[line] } else { 0.0 };
        let weights: Vec<_> = (0..self.lines()).map(weight).collect();
        let Self { slots, response, totals, .. } = self;
        let mut worths = vec![0.0; slots.len()];
        slots.charge(&weights, &mut worths);
        let lines = weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0);
        let mut deficit: f64 = lines.map(|(i, weight)| weight * totals.over(i, bound(i))).sum();
        for (own, count) in slots.choices.iter().zip(&slots.counts) {
            let (worths, upper) = (&worths[own.clone()], &slots.numbers.upper[own.clone()]);
            let most = greedy(slots.kind, worths, upper, &mut response.edges).0;
            deficit -= count * (most - dot(worths, &response.parts[own]));
        }
        let parts: Vec<_> = weights.iter().zip(sizes).map(|(a, b)| a.abs() * b).collect();
        (deficit > NOISE * parts.iter().sum::<f64>()).then_some(Ray { weights, deficit, parts })
    }
}

#[inline(always)]
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}

//! From rough prices to right ones, a pass at a time.
//!
//! A sample gives the first prices. Each pass then gives the exact totals at the last ones, which
//! either prove them, or anchor a model for the next. That model has the choices that are near a
//! change, and so is exact for a short step. For a long one, the sample stands in for the others.

use super::charge::{Charge, Keep};
use super::margins::Margins;
use super::problem::{MANY_LINES, Problem};
use super::seen::Seen;
use super::tariff::Tariff;
use crate::error::Result;
use crate::machine::distribute;
use crate::prices::{
    Aims, Anchor, Ending, Model, NOISE, Objective, Prices, Ray, Reservoir, Slots, descend,
};
use crate::source::Source;

/// The width that stands for none: what it loses is far below what the proof allows.
pub const FINEST: f64 = 1.0 / (1_u64 << 30) as f64;
pub(super) const WIDEST: f64 = 0.5;
/// An optimum is proved once its bounds are within this part of it.
pub const PROOF: f64 = 1e-7;
const DUST: f64 = 1.0 / (1_u64 << 46) as f64;
/// How many times its size a price may move on the sample's word.
const REACH: f64 = 64.0;
/// A sample can tell no narrower width from this one.
pub(super) const ROUGH: f64 = 1.0 / 256.0;
const MOST_PASSES: usize = 80;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Any point within the bounds.
    Feasible,
    /// The point at which near-equal options share.
    Shares,
    Optimum,
}

pub enum Verdict {
    Found(Box<Seen>),
    Conflict(Ray),
    Lost,
}

/// The ends of a step that went too far, and the slope at which it began.
pub(super) struct Overshoot {
    pub ends: [Vec<f64>; 2],
    pub slope: f64,
}

pub struct Chase<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub tariff: Tariff,
    pub margins: Margins,
    purpose: Purpose,
    /// Whether limits must hold to the last bit.
    pub is_strict: bool,
    /// Each price's error in the sample, as a part; and how many of those the near choices cover.
    pub(super) errors: Vec<f64>,
    pub(super) radius: f64,
    /// Weights under which the bounds may conflict. The next pass tests them.
    suspects: Vec<Vec<f64>>,
    pub(super) bracket: Option<Overshoot>,
    pub(super) passes: usize,
    pub verdict: Option<Verdict>,
}

/// Takes all chases to their verdicts, with one pass serving them all. The first may write.
pub fn run(source: &mut impl Source, chases: &mut [&mut Chase<'_>], writes: bool) -> Result<()> {
    loop {
        if chases.iter().any(|chase| matches!(chase.verdict, Some(Verdict::Conflict(_)))) {
            return Ok(());
        }
        let writes = writes && chases[0].verdict.is_none();
        // The first pass corrects the sample, which it does for all chases alike.
        let before = (chases[0].passes == 0 && !chases[0].problem.is_complete)
            .then(|| chases[0].tariff.prices.all());
        let (leading, others) =
            chases.split_at_mut(if before.is_some() { 1 } else { chases.len() });
        let mut open: Vec<_> = leading.iter_mut().filter(|chase| chase.verdict.is_none()).collect();
        let probes: Vec<_> = open.iter().flat_map(|chase| chase.probes()).collect();
        if probes.is_empty() {
            return Ok(());
        }
        let all = source.run(&Charge { probes, writes, is_final: false })?;
        let mut all = all.into_iter().chain(std::iter::repeat_with(Seen::default));
        let threads = if open[0].problem.is_complete {
            1
        } else {
            source.reader().machine.threads.min(open.len())
        };
        let tasks = open.iter_mut().map(|chase| {
            let own: Vec<_> = all.by_ref().take(1 + chase.suspects.len()).collect();
            (chase, own)
        });
        distribute(threads, tasks, |tasks| {
            tasks.for_each(|(chase, own)| chase.advance(&mut own.into_iter()));
        });
        for chase in &mut *others {
            chase.follow(leading[0], before.as_deref().unwrap_or_default());
        }
    }
}

impl<'a> Chase<'a> {
    /// Finds the first prices, from those of a `model` chase if there is one.
    pub fn new(
        problem: &'a Problem<'a>,
        (objective, bounds): (Objective, Vec<[f64; 2]>),
        purpose: Purpose,
        width: f64,
        like: Option<&Self>,
    ) -> Self {
        let mut prices = Prices::new(vec![0.0; bounds.len()], width.max(WIDEST));
        if let Some(Self { tariff, .. }) = like.filter(|like| like.verdict.is_none()) {
            let own = |(price, bounds): (f64, &[f64; 2])| {
                f64::from(bounds[usize::from(price > 0.0)].is_finite()) * price
            };
            let start =
                (tariff.prices.width / 8.0).max(if problem.is_complete { width } else { ROUGH });
            prices =
                Prices::new(tariff.prices.all().into_iter().zip(&bounds).map(own).collect(), start);
        }
        let errors = if problem.is_complete { Vec::new() } else { problem.errors(&objective) };
        let mut chase = Self {
            problem,
            tariff: Tariff {
                book: problem.book.clone(),
                objective,
                prices,
                dust: DUST,
                changes: None,
            },
            margins: Margins::new(bounds),
            purpose,
            is_strict: false,
            errors,
            radius: if problem.choices_per_line().is_some_and(|count| count < 1000.0) {
                f64::INFINITY
            } else {
                problem.first_radius()
            },
            suspects: Vec::new(),
            bracket: None,
            passes: 0,
            verdict: None,
        };
        let Chase { tariff: Tariff { objective, .. }, .. } = &chase;
        let mut model = Model::new(problem.sample.clone(), objective, problem.start.clone(), None);
        if problem.is_complete {
            chase.solve_whole(&mut model, width);
        } else {
            chase.solve_roughly(&mut model, width.max(ROUGH));
            chase.tariff.prices.width = width;
        }
        chase
    }

    /// Takes the step that another took from the prices `before`.
    fn follow(&mut self, other: &Self, before: &[f64]) {
        let moved = before.iter().enumerate().map(|(line, before)| {
            let lead = other.tariff.prices.of(line);
            let price = self.tariff.prices.of(line) + (lead - before);
            if price * lead > 0.0 && self.margins.bound(line, price).is_finite() {
                price
            } else {
                0.0
            }
        });
        (self.tariff.prices, self.passes) =
            (Prices::new(moved.collect(), self.tariff.prices.width), 1);
    }

    fn probes(&self) -> impl Iterator<Item = (Tariff, Keep)> {
        let near = || Keep::Near {
            doubts: self.doubts(),
            radius: self.radius,
            wants_curvature: self.passes > 0,
        };
        let own =
            (self.tariff.clone(), if self.problem.is_complete { Keep::Nothing } else { near() });
        let tests = self.suspects.iter().map(|weights| {
            // With this scale, what a choice can forgo is a tiny part of its own charges.
            let usual = weights.iter().map(|weight| weight.abs()).collect();
            let (objective, prices) = (
                Objective { usual, ..Objective::default() },
                Prices::new(weights.clone(), self.test()[0]),
            );
            (Tariff { objective, prices, dust: 0.0, ..self.tariff.clone() }, Keep::Nothing)
        });
        std::iter::once(own).chain(tests)
    }

    /// The width at which a suspicion is tested, and the part of its totals that may be rounding.
    fn test(&self) -> [f64; 2] {
        // Parts that were held may just fill a choice. Its level is then rounded at 1 / width.
        if self.tariff.book.has_held { [NOISE.sqrt(); 2] } else { [NOISE; 2] }
    }

    fn sizes(&self, usual: f64) -> impl Iterator<Item = f64> {
        let Tariff { prices, objective, .. } = &self.tariff;
        objective
            .usual
            .iter()
            .enumerate()
            .map(move |(line, own)| prices.of(line).abs() + usual * own)
    }

    /// How far off each price may be, for a radius of 1.
    pub(super) fn doubts(&self) -> Vec<f64> {
        let is_bounded =
            |bounds: &[f64; 2]| f64::from(bounds.iter().any(|bound| bound.is_finite()));
        let lines = self.sizes(0.05).zip(&self.errors).zip(&self.margins.bounds);
        lines.map(|((size, error), bounds)| size * error * is_bounded(bounds)).collect()
    }

    /// The most by which the prices' bound on the optimum differs from what was `seen`; and the size
    /// of that optimum.
    pub fn gap(&self, seen: &Seen) -> (f64, f64) {
        let Tariff { prices, objective, .. } = &self.tariff;
        let priced = prices.all().into_iter().enumerate().filter(|&(_, price)| price != 0.0);
        let off = |(line, price): (usize, f64)| {
            (price * (seen.used(line).round() - self.margins.bound(line, price))).abs()
        };
        let charged = objective
            .charges
            .iter()
            .enumerate()
            .map(|(line, charge)| charge.abs() * seen.gross(line));
        let value = seen.ledger.end.value.round().abs().max(seen.gross_value() / 1024.0);
        let size = if objective.has_value { value } else { charged.sum() };
        // An optimum of 0 has no parts.
        (priced.map(off).sum::<f64>() + seen.regret.round(), size.max(1e-5 * objective.mean))
    }

    fn advance(&mut self, all: &mut impl Iterator<Item = Seen>) {
        let Some(mut seen) = all.next() else { return };
        self.passes += 1;
        for (weights, seen) in std::mem::take(&mut self.suspects).into_iter().zip(all) {
            if let Some(ray) = self.confirmed(weights, &seen).filter(|_| self.verdict.is_none()) {
                self.give_way(ray);
            }
        }
        let (lines, mut width) = (0..self.problem.lines.len(), self.tariff.prices.width);
        let holds = lines.clone().all(|line| self.margins.holds(&seen, line, self.is_strict));
        let binds =
            lines.clone().all(|line| self.margins.binds(&seen, line, self.tariff.prices.of(line)));
        let (gap, size) = self.gap(&seen);
        let is_right = match self.purpose {
            Purpose::Feasible => true,
            Purpose::Shares => binds,
            Purpose::Optimum => gap <= PROOF / 16.0 * size,
        };
        let is_late = self.passes >= if self.problem.is_complete { 12 } else { MOST_PASSES - 12 };
        if self.verdict.is_some() {
            return;
        } else if holds && (is_right || is_late) {
            seen.near = Reservoir::default();
            return self.verdict = Some(Verdict::Found(Box::new(seen)));
        } else if self.passes >= if self.problem.is_complete { 24 } else { MOST_PASSES } {
            return self.verdict = Some(Verdict::Lost);
        }
        if self.purpose == Purpose::Optimum && binds && seen.regret.round() > PROOF / 32.0 * size {
            width = (width / 256.0).max(FINEST / 65536.0);
        }
        if self.is_strict {
            self.margins.tighten(&seen, !self.problem.is_complete || lines.len() > 8);
        }
        let totals = seen.anchor(lines.len());
        if self.problem.is_complete {
            let mut model = self.model(self.problem.sample.clone(), totals);
            if self.is_strict && self.passes > 1 {
                self.find_lack_of_room(&mut model, &seen);
            }
            // Prices that were stuck may find their way from further back.
            if self.passes % 8 == 7 {
                self.tariff.prices = Prices::new(vec![0.0; lines.len()], WIDEST.max(width));
            } else if self.passes % 4 == 3 && !binds {
                self.tariff.prices.width =
                    (width * 8.0_f64.powi(self.passes as i32)).min(WIDEST).max(width);
            }
            self.solve_whole(&mut model, width);
        } else {
            self.step(seen, totals, width);
        }
        // A cap may be so large that a part below the dust is what the row should get.
        let is_dusted = self.problem.is_complete && self.passes % 8 >= 5;
        self.tariff.dust = if is_dusted { 0.0 } else { DUST };
    }

    pub(super) fn model(&self, slots: Slots, totals: Anchor) -> Model {
        Model::new(slots, &self.tariff.objective, totals, Some(&self.tariff.prices))
    }

    /// The ray of `weights`, if all rows use more than the bounds allow even at the least.
    fn confirmed(&self, weights: Vec<f64>, seen: &Seen) -> Option<Ray> {
        let (totals, aims) =
            (seen.anchor(weights.len()), [0, 1].map(|side| self.margins.aims(side)));
        let (mut deficit, mut parts) = (-seen.regret.round(), vec![0.0; weights.len()]);
        for (line, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
            let bound = aims[usize::from(weight > 0.0)][line];
            deficit += weight * totals.over(line, bound);
            parts[line] = weight.abs() * (totals.gross[line] + bound.abs());
        }
        (deficit > self.test()[1] * parts.iter().sum::<f64>()).then_some(Ray {
            weights,
            deficit,
            parts,
        })
    }

    fn give_way(&mut self, ray: Ray) {
        if !self.margins.give_way(&ray) {
            self.verdict = Some(Verdict::Conflict(ray));
        }
    }

    /// The prices that a model leads to, from `start` down to `width`, and no further than `reaches`.
    pub(super) fn descend(
        &self,
        model: &mut Model,
        [start, width]: [f64; 2],
        reaches: Option<&[f64]>,
        seeks_rays: bool,
    ) -> (Prices, Ending) {
        let mut prices = Prices { width: start.max(width), ..self.tariff.prices.clone() };
        let within = |line: usize| {
            let reach = reaches.map_or(f64::INFINITY, |reaches| reaches[line]);
            [prices.of(line) - reach, prices.of(line) + reach]
        };
        let (low, high, usual) =
            (self.margins.aims(0), self.margins.aims(1), &self.tariff.objective.usual);
        // A sample's word, and the first correction of it, are good to a few digits at most.
        let leeway = if self.passes < 2 && reaches.is_some() { width / 16.0 } else { 0.0 };
        let aims = Aims {
            prices: (0..low.len()).map(within).collect(),
            low,
            high,
            usual,
            leeway,
            seeks_rays,
        };
        let ending = descend(model, &aims, &mut prices, width);
        (prices, ending)
    }

    /// A conflict within the last bits would only lead the prices astray, so it is sought on its own.
    pub(super) fn find_lack_of_room(&mut self, model: &mut Model, seen: &Seen) {
        for _ in 0..self.margins.bounds.len() {
            let wide = self.margins.widened(seen);
            let own = std::mem::replace(&mut self.margins, wide);
            let (_, ending) = self.descend(model, [self.tariff.prices.width; 2], None, true);
            let wide = std::mem::replace(&mut self.margins, own);
            let Ending::Conflict(ray) = ending else { return };
            if !self.margins.give_way(&self.margins.adopt(ray, &wide)) {
                return;
            }
        }
    }

    /// For a model that has all choices.
    pub(super) fn solve_whole(&mut self, model: &mut Model, width: f64) {
        for _ in 0..8 + self.margins.bounds.len() {
            match self.descend(model, [self.tariff.prices.width, width], None, true) {
                (_, Ending::Conflict(ray)) => self.give_way(ray),
                (prices, _) if prices.all().iter().all(|price| price.is_finite()) => {
                    return self.tariff.prices = prices;
                }
                _ => break,
            }
            if self.verdict.is_some() {
                return;
            }
        }
        self.tariff.prices.width = width;
    }

    /// For a model with a sample in it, whose conflicts are only suspicions.
    pub(super) fn solve_roughly(&mut self, model: &mut Model, width: f64) {
        let (reaches, mut seeks_rays): (Vec<_>, _) =
            (self.sizes(1.0).map(|size| size * REACH).collect(), true);
        for turn in 0.. {
            let (prices, ending) =
                self.descend(model, [self.tariff.prices.width, width], Some(&reaches), seeks_rays);
            if let Ending::Conflict(ray) = ending {
                // A sample is not in conflict by a hair by chance.
                let mut margins = self.margins.clone();
                if self.passes > 0 && turn < 8 && margins.give_way(&ray) {
                    self.margins = margins;
                    continue;
                }
                self.suspects.push(ray.weights);
                // Among many keys some are short in any sample, which the first true totals mend.
                if self.passes > 0 || self.margins.bounds.len() < MANY_LINES {
                    seeks_rays = false;
                    continue;
                }
            } else if matches!(ending, Ending::Boxed) {
                self.suspects.push(prices.all());
            }
            if prices.all().iter().all(|price| price.is_finite()) {
                self.tariff.prices = prices;
            }
            return self.tariff.prices.width = width;
        }
    }
}

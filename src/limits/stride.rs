//! One step of a chase among more choices than a model can hold.

use super::chase::{Chase, Overshoot, ROUGH, WIDEST};
use super::seen::Seen;
use crate::prices::{Anchor, Ending, Model, Prices, Response};

impl Chase<'_> {
    /// Finds the next prices from the near choices.
    pub(super) fn step(&mut self, mut seen: Seen, totals: Anchor, width: f64) {
        let (mut near, bar) = std::mem::take(&mut seen.near).finish(|_, _| true);
        let radius = bar.map_or(self.radius, |bar| f64::from_bits(bar.0));
        let (doubts, lines) = (self.doubts(), self.margins.bounds.len());
        let is_close =
            |line| self.margins.excess(&seen, line).abs() <= 1e-8 * self.margins.size(&seen, line);
        let is_close = self.passes > 1 && (0..lines).all(is_close);
        let error = self.errors.iter().map(|error| error.min(0.25)).sum::<f64>() / lines as f64;
        let start =
            if is_close { self.tariff.prices.width } else { (radius * error).min(WIDEST / 8.0) };
        let from = self.tariff.prices.all();
        if bar.is_none() && self.radius == f64::INFINITY {
            let mut model = self.model(near, totals);
            if self.is_strict && is_close {
                self.find_lack_of_room(&mut model, &seen);
            }
            let wide = if is_close { width } else { WIDEST / 8.0 };
            self.tariff.prices.width = wide.max(width);
            return self.solve_whole(&mut model, width);
        }
        let has_few = self.problem.choices_per_line().is_some();
        self.radius = match self.passes {
            passes if passes >= 3 && has_few && !is_close => f64::INFINITY,
            ..4 => self.problem.first_radius(),
            4..7 => 4.0 * self.radius.max(self.problem.first_radius()),
            _ => f64::INFINITY,
        };
        // The sample is a poor stand-in for choices that share, since they follow the smallest step.
        let is_wide = self.passes > 1 && seen.sharing > 4 * lines as u64;
        if let Some(mut model) = is_wide.then(|| self.model(near.clone(), totals.clone()))
            && add_far_curvature(&mut model, &seen)
        {
            let reaches: Vec<_> = doubts.iter().map(|doubt| 8.0 * radius * doubt).collect();
            if let (prices, Ending::Solved) =
                self.descend(&mut model, [self.tariff.prices.width; 2], Some(&reaches), false)
            {
                (self.tariff.prices, self.bracket) = (Prices { width, ..prices }, None);
                return self.expect(&from, &doubts, radius);
            }
        }
        if self.bisect(&totals, &doubts, radius) {
            return;
        }
        let (sample, mut response, mut sizes) =
            (&self.problem.sample, Response::default(), Vec::new());
        response.at(sample, &self.tariff.objective, &self.tariff.prices);
        sample.size(&doubts, &mut sizes);
        let is_far =
            |&choice: &usize| response.distance(choice, &sizes[sample.of(choice)]) >= radius;
        near.take(sample, (0..sample.choices.len()).filter(is_far));
        let mut model = self.model(near, totals.clone());
        if self.is_strict && is_close {
            self.find_lack_of_room(&mut model, &seen);
        }
        self.tariff.prices.width = start.max(width);
        // The first step is seldom the last, and then its fine digits are of no use.
        self.solve_roughly(
            &mut model,
            if self.passes == 1 { width.max((start / 2.0).min(ROUGH)) } else { width },
        );
        self.tariff.prices.width = width;
        self.expect(&from, &doubts, radius);
        let ends = [from, self.tariff.prices.all()];
        self.bracket = Some(Overshoot { slope: self.slope(&ends, &totals), ends });
    }

    /// After a step within the radius, the next pass is likely to be the last, and need keep little.
    fn expect(&mut self, from: &[f64], doubts: &[f64], radius: f64) {
        let is_short = |line: usize| {
            (self.tariff.prices.of(line) - from[line]).abs() <= 2.0 * radius * doubts[line]
        };
        if self.passes < 4 && (0..from.len()).all(is_short) {
            self.radius = radius / 8.0;
        }
    }

    /// That of the prices' bound on the optimum, from one end to the other, where `totals` are.
    fn slope(&self, [from, to]: &[Vec<f64>; 2], totals: &Anchor) -> f64 {
        let moved = (0..from.len()).filter(|&line| from[line] != to[line]);
        let bound = |line: usize| self.margins.bound(line, from[line] + to[line]);
        -moved.map(|line| (to[line] - from[line]) * totals.over(line, bound(line))).sum::<f64>()
    }

    /// Halves the last step for as long as it is far too long. A sample can miss a large class.
    fn bisect(&mut self, totals: &Anchor, doubts: &[f64], radius: f64) -> bool {
        let Some(Overshoot { mut ends, slope: first }) = self.bracket.take() else { return false };
        let (here, slope) = (self.tariff.prices.all(), self.slope(&ends, totals));
        let is_first = here == ends[1];
        let is_short = (0..here.len())
            .all(|line| (ends[1][line] - ends[0][line]).abs() <= radius * doubts[line]);
        if is_short || slope.abs() <= first.abs() / 2.0 || (is_first && slope < 0.0) {
            return false;
        }
        ends[usize::from(slope > 0.0)] = here;
        let middle = ends[0].iter().zip(&ends[1]).map(|(from, to)| from.midpoint(*to)).collect();
        self.tariff.prices = Prices::new(middle, self.tariff.prices.width);
        self.bracket = Some(Overshoot { ends, slope: first / 2.0 });
        true
    }
}

/// Gives a model the curvature of the choices that share and are not among its own, if any do.
fn add_far_curvature(model: &mut Model, seen: &Seen) -> bool {
    let own =
        model.response.waters.iter().zip(&model.slots.counts).filter(|(water, _)| water.is_shared);
    if own.map(|(_, count)| count).sum::<f64>() >= seen.sharing as f64 {
        return false;
    }
    let (lines, mut square) = (model.lines(), Vec::new());
    model.own_curvature(&mut square);
    for cell in &mut square {
        *cell = -*cell;
    }
    for (&(one, other), term) in &seen.curvature {
        square[one * lines + other] += term.round();
        square[other * lines + one] = square[one * lines + other];
    }
    model.curvature = Some(square);
    true
}

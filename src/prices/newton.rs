//! Newton's method on the prices, at one width.
//!
//! Where no choice shares, a line's step is its *stride*, which grows while the line stays on one
//! side of its bound and shrinks when it crosses.

use super::line;
use super::model::{Model, NOISE, Ray};
use super::response::Prices;
use super::step::Quadratic;

/// An error of this part of a line's size may be all that rounding allows.
const CLOSE: f64 = 1.0 / (1_u64 << 40) as f64;
/// One below this is not worth a long way to the next choice that could make it up.
const FLAT: f64 = 16.0 * NOISE;

/// For each line: the bounds on its use, and on its price.
#[derive(Clone)]
pub struct Aims<'a> {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub prices: Vec<[f64; 2]>,
    /// What a unit of it is usually worth.
    pub usual: &'a [f64],
    /// The part of its size by which a line may be off in the end. 0 is all that rounding allows.
    pub leeway: f64,
    /// Whether to stop at a conflict, rather than at the bounds on the prices.
    pub seeks_rays: bool,
}

impl Aims<'_> {
    /// About the move of a price that takes a slot through its width.
    pub fn unit(&self, prices: &Prices, line: usize) -> f64 {
        prices.width * (prices.of(line).abs() + self.usual[line] / 4.0)
    }
}

#[derive(Debug)]
pub enum Ending {
    Solved,
    /// But for some lines whose prices are at their bounds.
    Boxed,
    Conflict(Ray),
    Stalled,
}

/// A line whose price is to move.
#[derive(Clone, Copy)]
struct Active {
    line: usize,
    /// Its use, less the bound that it aims at.
    excess: f64,
    /// How far its price may move, down and up.
    room: [f64; 2],
}

pub struct Newton<'a> {
    model: &'a mut Model,
    aims: &'a Aims<'a>,
    prices: &'a mut Prices,
    square: Vec<f64>,
    /// What each line's errors are measured against.
    sizes: Vec<f64>,
    strides: Vec<f64>,
    start: Vec<f64>,
    is_boxed: bool,
}

impl<'a> Newton<'a> {
    pub fn new(model: &'a mut Model, aims: &'a Aims<'a>, prices: &'a mut Prices) -> Self {
        let ([square, sizes, strides], start) = (Default::default(), prices.all());
        let mut newton =
            Self { model, aims, prices, square, sizes, strides, start, is_boxed: false };
        newton.strides = (0..newton.model.lines()).map(|line| newton.unit(line)).collect();
        newton.centre();
        newton
    }

    fn unit(&self, line: usize) -> f64 {
        self.aims.unit(self.prices, line)
    }

    fn centre(&mut self) {
        // A curvature from elsewhere is tied to the rounding of its own coarse prices.
        if self.model.curvature.is_none() {
            self.prices.centre();
        }
        self.model.response.centre(&self.model.slots, self.prices);
    }

    /// Takes at most that many steps, and counts them off `steps`.
    pub fn run(mut self, is_last: bool, most_steps: usize, steps: &mut usize) -> Ending {
        let wanted =
            if is_last { self.aims.leeway.max(NOISE / 4.0) } else { self.prices.width / 16.0 };
        let (mut before, mut last_error, mut polishes) = (Vec::new(), f64::INFINITY, 0);
        let mut best = (wanted.max(CLOSE), None);
        for turn in 0.. {
            let active = self.look();
            let part = |own: &Active| own.excess.abs() / self.sizes[own.line];
            let error = active.iter().map(part).fold(0.0, f64::max);
            let is_stuck = error <= CLOSE && error > last_error / 2.0;
            if error <= best.0 {
                best = (error, Some((self.prices.clone(), self.is_boxed)));
            }
            let is_done = error <= wanted
                || (best.0 <= FLAT && best.1.is_some() && error > last_error / 2.0)
                || (is_stuck && polishes > 1);
            if is_done
                || *steps == 0
                || (turn >= most_steps && error > CLOSE.max(last_error / 4.0))
                || turn >= 2 * most_steps
                || !error.is_finite()
            {
                break;
            } else if is_stuck {
                (polishes, last_error) = (polishes + 1, f64::INFINITY);
                self.centre();
                continue;
            }
            (*steps, last_error) = (*steps - 1, error);
            if turn == 0 {
                // The more choices share, the further their curvature can be trusted.
                let trust = (self.model.sharing() as f64 / (4 * active.len()) as f64)
                    .min(0.25 / self.prices.width);
                self.strides.iter_mut().for_each(|stride| *stride *= trust.max(1.0));
            }
            self.learn(&active, &before);
            let step = self.step(&active, error);
            let slope = -active.iter().map(|own| own.excess * step[own.line]).sum::<f64>();
            let room = |own: &Active| own.room[usize::from(step[own.line] > 0.0)] / step[own.line];
            let moving = || active.iter().filter(|own| step[own.line] != 0.0);
            let longest = moving().map(room).fold(f64::INFINITY, f64::min);
            let noise =
                FLAT * moving().map(|own| step[own.line].abs() * self.sizes[own.line]).sum::<f64>();
            let length = if slope < 0.0 {
                line::search(self.model, &step, [slope, noise], longest)
            } else {
                Some(0.0)
            };
            if let Some(ray) = self.conflict(&step, length, turn) {
                return Ending::Conflict(ray);
            }
            let length = length.unwrap_or(1.0);
            before = vec![[0.0; 2]; step.len()];
            for own in moving() {
                let (line, change) = (own.line, length * step[own.line]);
                before[line] = [own.excess, change.abs()];
                let is_zeroed = room(own) <= length && own.room.contains(&-self.prices.of(line));
                self.prices.fine[line] = if is_zeroed {
                    -self.prices.coarse[line]
                } else {
                    self.prices.fine[line] + change
                };
            }
            let is_far =
                |own: &Active| self.prices.fine[own.line].abs() > 64.0 * self.unit(own.line);
            if length == 0.0 || active.iter().any(is_far) {
                polishes += usize::from(length == 0.0);
                if polishes > 4 {
                    break;
                }
                self.centre();
            }
        }
        let Some((prices, is_boxed)) = best.1 else { return Ending::Stalled };
        *self.prices = prices;
        if is_boxed { Ending::Boxed } else { Ending::Solved }
    }

    /// Takes in the prices, and gives the lines that have a price or are out of bounds.
    fn look(&mut self) -> Vec<Active> {
        self.model.follow(self.prices);
        let loose = self.model.own_curvature(&mut self.square);
        let (Aims { low, high, prices: boxes, .. }, totals) = (self.aims, &self.model.totals);
        let mut active = Vec::new();
        (self.is_boxed, self.sizes) = (false, loose);
        for (line, size) in self.sizes.iter_mut().enumerate() {
            let (price, [least, most]) = (self.prices.of(line), boxes[line]);
            let is_high = price > 0.0 || (price == 0.0 && totals.over(line, high[line]) > 0.0);
            let bound = if is_high { high[line] } else { low[line] };
            let own = if bound.is_finite() { bound.abs() } else { 0.0 };
            let gross = totals.gross[line].max(self.model.least_sizes[line]);
            *size = (*size / 64.0 + gross + own).max(f64::MIN_POSITIVE);
            let (excess, mut room) = (totals.over(line, bound), [least - price, most - price]);
            if price == 0.0 && !is_high && excess >= 0.0 {
                continue;
            }
            let side = usize::from(excess > 0.0);
            if room[side].abs() <= 4.0 * f64::EPSILON * price.abs() && excess.abs() > NOISE * *size
            {
                self.is_boxed = true;
                continue;
            }
            // A price changes its sign only by way of 0, where its line takes the other bound.
            if low[line] < high[line] && is_high {
                room[0] = room[0].max(-price);
            } else if low[line] < high[line] {
                room[1] = room[1].min(-price);
            }
            active.push(Active { line, excess, room: [room[0].min(0.0), room[1].max(0.0)] });
        }
        active
    }

    /// Adapts the strides. `before` has each line's last excess, and the size of its last step.
    fn learn(&mut self, active: &[Active], before: &[[f64; 2]]) {
        for &Active { line, excess, .. } in active {
            let Some(&[last, change]) = before.get(line).filter(|own| own[1] > 0.0) else {
                continue;
            };
            if excess / last > 0.25 && excess.abs() > FLAT * self.sizes[line] {
                self.strides[line] = self.strides[line].max(3.0 * change);
            } else if excess / last < -0.5 {
                self.strides[line] = (change / 2.0).max(self.unit(line) / 8.0);
            }
        }
    }

    fn step(&self, active: &[Active], error: f64) -> Vec<f64> {
        let lines = self.model.lines();
        let mut square = Vec::with_capacity(active.len() * active.len());
        for (i, own) in active.iter().enumerate() {
            let cell = |other: &Active| {
                let at = own.line * lines + other.line;
                self.square[at] + self.model.curvature.as_ref().map_or(0.0, |more| more[at])
            };
            square.extend(active.iter().map(cell));
            // The damping fades with the error, so the last steps are Newton's own.
            let damping = own.excess.abs() + error * self.sizes[own.line] / 64.0;
            square[i * active.len() + i] += damping / self.strides[own.line];
        }
        let (linear, bounds) = active.iter().map(|own| (own.excess, own.room)).unzip();
        let mut step = vec![0.0; lines];
        for (own, change) in active.iter().zip(Quadratic { square, linear, bounds }.descend()) {
            step[own.line] = change;
        }
        step
    }

    /// A step that goes on and on, or prices that keep growing, may show that bounds conflict.
    fn conflict(&mut self, step: &[f64], length: Option<f64>, turn: usize) -> Option<Ray> {
        if !self.aims.seeks_rays || self.model.curvature.is_some() {
            return None;
        }
        let bounds = [&self.aims.low[..], &self.aims.high];
        let (is_long, prices) = (length.is_none_or(|length| length > 4.0), self.prices.all());
        // The way so far has less of the steps' own corrections in it than any one step.
        let way: Vec<_> =
            prices.iter().zip(&self.start).map(|(now, before)| now - before).collect();
        let suspects = [
            (is_long, step),
            (turn > 1 && (is_long || turn.is_multiple_of(4)), &way),
            (turn % 8 == 7, &prices),
        ];
        suspects
            .into_iter()
            .filter(|own| own.0)
            .find_map(|(_, weights)| self.model.ray(weights, bounds, &self.sizes))
    }
}

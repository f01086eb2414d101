//! What it takes for limits to hold to the last bit.
//!
//! Prices are aimed at the bounds. Where the exact sum then rounds to the wrong side, they are aimed
//! a little inside. If that cannot be, the limits in the way leave no room, and are held closely.

use super::seen::Seen;
use crate::prices::{NOISE, Ray};

/// An error below this part of a line's size is rounding.
pub const ROUNDING: f64 = 1.0 / (1_u64 << 36) as f64;
/// A limit that leaves no room is held to this part of its size.
const CLOSELY: f64 = 1.0 / (1_u64 << 32) as f64;

#[derive(Clone)]
pub struct Margins {
    pub bounds: Vec<[f64; 2]>,
    /// How far inside them to aim; below 0, how far outside.
    inward: Vec<f64>,
    has_no_room: Vec<bool>,
}

impl Margins {
    pub fn new(bounds: Vec<[f64; 2]>) -> Self {
        let is_narrow = |[low, high]: &[f64; 2]| {
            high - low <= CLOSELY * low.abs().min(high.abs()) && high.is_finite() && low.is_finite()
        };
        let has_no_room = bounds.iter().map(is_narrow).collect();
        Self { inward: vec![0.0; bounds.len()], bounds, has_no_room }
    }

    /// The floors, or else the ceilings, to aim at.
    pub fn aims(&self, side: usize) -> Vec<f64> {
        let aim = |(&[low, high], &inward): (&[f64; 2], &f64)| {
            let inward = inward.min((high - low) / 2.0);
            if side == 0 { low + inward } else { (high - inward).max(low + inward) }
        };
        self.bounds.iter().zip(&self.inward).map(aim).collect()
    }

    /// The bound on which a price holds its line.
    pub fn bound(&self, line: usize, price: f64) -> f64 {
        self.bounds[line][usize::from(price > 0.0)]
    }

    pub fn size(&self, seen: &Seen, line: usize) -> f64 {
        let (used, [low, high]) = (seen.used(line).round(), self.bounds[line]);
        let nearest = if used - low < high - used { low } else { high };
        seen.size(line) + if nearest.is_finite() { nearest.abs() } else { 0.0 }
    }

    /// How far a line is out of bounds: above 0 if it is over, and below if it is short.
    pub fn excess(&self, seen: &Seen, line: usize) -> f64 {
        let (used, [low, high]) = (seen.used(line).round(), self.bounds[line]);
        used - used.min(high).max(low)
    }

    /// Whether a line holds as is promised or, unless `is_strict`, but for rounding.
    pub fn holds(&self, seen: &Seen, line: usize, is_strict: bool) -> bool {
        let part = if self.has_no_room[line] { CLOSELY } else { f64::from(!is_strict) * ROUNDING };
        self.excess(seen, line).abs() <= part * self.size(seen, line)
    }

    /// Whether a line that has a price is on its bound.
    pub fn binds(&self, seen: &Seen, line: usize, price: f64) -> bool {
        let off = || (seen.used(line).round() - self.bound(line, price)).abs();
        price == 0.0 || off() <= ROUNDING * self.size(seen, line) + 2.0 * self.inward[line].abs()
    }

    /// Aims further inside each line that is out by rounding or, `in_advance`, inside each that
    /// is shared in.
    pub fn tighten(&mut self, seen: &Seen, in_advance: bool) {
        for line in (0..self.bounds.len()).filter(|&line| !self.has_no_room[line]) {
            let (excess, size) = (self.excess(seen, line).abs(), self.size(seen, line));
            if excess > 0.0 && excess <= ROUNDING * size {
                self.inward[line] =
                    (8.0 * self.inward[line]).max(2.0 * excess).max(NOISE / 2.0 * size);
            } else if in_advance && self.inward[line] == 0.0 && seen.size(line) > seen.gross(line) {
                self.inward[line] = 4.0 * NOISE * size;
            }
        }
    }

    /// The same aims, but clearly inside wherever they are inside, which shows up a lack of room.
    pub fn widened(&self, seen: &Seen) -> Self {
        let wide = |(line, &inward): (usize, &f64)| {
            if inward > 0.0 && !(line == 0 && self.has_no_room.contains(&true)) {
                inward.max(ROUNDING * self.size(seen, line))
            } else {
                inward
            }
        };
        Self { inward: self.inward.iter().enumerate().map(wide).collect(), ..self.clone() }
    }

    /// A ray that was found under other margins, as it is under these.
    pub fn adopt(&self, ray: Ray, other: &Self) -> Ray {
        let more =
            |(line, weight): (usize, &f64)| weight.abs() * (other.inward[line] - self.inward[line]);
        Ray { deficit: ray.deficit - ray.weights.iter().enumerate().map(more).sum::<f64>(), ..ray }
    }

    /// Whether a conflict is only that of limits which leave no room. If so, they give a little.
    ///
    /// The budget, which is the first line, gives last.
    pub fn give_way(&mut self, Ray { weights, deficit, parts }: &Ray) -> bool {
        let total: f64 = parts.iter().sum();
        let lines: Vec<_> = (0..parts.len()).filter(|&line| parts[line] > 1e-7 * total).collect();
        let own = |line: usize| weights[line].abs() * self.inward[line];
        let real = deficit - (0..parts.len()).map(own).sum::<f64>();
        let others: f64 = lines.iter().filter(|&&line| line > 0).map(|&line| parts[line]).sum();
        let wanted = 2.0 * (real + own(0)).max(4.0 * NOISE * total) / others;
        let (first, part) =
            if others > 0.0 && wanted <= CLOSELY / 4.0 { (1, wanted) } else { (0, 4.0 * NOISE) };
        if first == 0 && real > 2.0 * NOISE * total {
            return false;
        }
        for line in lines.into_iter().filter(|&line| line >= first) {
            let outward = part * parts[line] / weights[line].abs();
            self.inward[line] = self.inward[line].min(0.0) - outward;
            self.has_no_room[line] = true;
        }
        true
    }
}

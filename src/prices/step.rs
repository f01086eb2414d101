//! The lowest point of a quadratic within a box: one step for the prices.

use super::factors::{Factors, sparsest_first};
use super::model::dot;

/// ½ x' A x − b' x, where `square` is A: positive definite, but for rounding.
pub struct Quadratic {
    pub square: Vec<f64>,
    pub linear: Vec<f64>,
    /// For each coordinate. All hold 0.
    pub bounds: Vec<[f64; 2]>,
}

impl Quadratic {
    /// A low point, from 0 on. A coordinate that reaches a bound stays there.
    pub fn descend(&self) -> Vec<f64> {
        let n = self.linear.len();
        let mut free = sparsest_first(&self.square, n);
        let (mut point, mut pull) = (vec![0.0; n], self.linear.clone());
        // Each round factors the square anew, and the next step can mend what this one leaves.
        for _ in 0..if n > 100 { 4 } else { 24 } {
            let step = Factors::new(&self.square, n, &free).solve(&pull);
            let room = |i: usize| (self.bounds[i][usize::from(step[i] > 0.0)] - point[i]) / step[i];
            let room = |i: usize| if step[i] == 0.0 { f64::INFINITY } else { room(i) };
            let first = free.iter().map(|&i| room(i)).fold(1.0, f64::min);
            let moved = |length: f64| -> Vec<f64> {
                let at = |i: usize| {
                    if room(i) <= length {
                        self.bounds[i][usize::from(step[i] > 0.0)]
                    } else {
                        point[i] + length * step[i]
                    }
                };
                (0..n).map(at).collect()
            };
            // Going on past the first bound can settle many coordinates at once.
            let longer = [1.0, 0.25, 0.0625].into_iter().filter(|&length| length > first);
            let nearest = moved(first);
            let least = self.rise(&point, &nearest, &pull);
            let is_lower = |&length: &f64| self.rise(&point, &moved(length), &pull) < least;
            let length = longer.into_iter().find(is_lower).unwrap_or(first);
            let (next, count) = (moved(length), free.len());
            free.retain(|&i| room(i) > length);
            point = next;
            if free.len() == count || free.is_empty() {
                break;
            }
            pull = (0..n).map(|i| self.linear[i] - dot(self.row(i), &point)).collect();
        }
        point
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.square[i * self.linear.len()..][..self.linear.len()]
    }

    fn rise(&self, from: &[f64], to: &[f64], pull: &[f64]) -> f64 {
        let step: Vec<_> = to.iter().zip(from).map(|(a, b)| a - b).collect();
        let moving = step.iter().enumerate().filter(|&(_, &own)| own != 0.0);
        moving.map(|(i, own)| own * (dot(self.row(i), &step) / 2.0 - pull[i])).sum()
    }
}

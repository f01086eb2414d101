//! Weighted keys, and their sums.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::exact::Exact;
use crate::machine::BLOCK;

/// What one row adds to a running total, and where.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub key: f64,
    pub weight: f64,
    /// A second quantity that is summed beside the weight.
    pub extra: f64,
}

/// The points of a block, by column. A row without one has a NaN key.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub key: &'a [f64],
    pub weight: &'a [f64],
    pub extra: &'a [f64],
    /// Bounds on the weights and the extras, where they are known and not far off.
    pub bounds: Option<[f64; 2]>,
}

impl Points<'_> {
    #[inline(always)]
    pub fn get(&self, i: usize) -> Point {
        Point { key: self.key[i], weight: self.weight[i], extra: self.extra[i] }
    }
}

/// The exact sums over some points.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub weight: Exact,
    pub extra: Exact,
}

impl Totals {
    #[inline(always)]
    pub fn add(&mut self, point: Point) {
        self.weight += point.weight;
        self.extra += point.extra;
    }

    pub fn add_all(&mut self, points: &[Point]) {
        // Splitting has a fixed cost that a handful of terms does not repay.
        if points.len() <= 4 {
            for &point in points {
                self.add(point);
            }
            return;
        }
        for points in points.chunks(BLOCK) {
            self.weight.add_block(points.iter().map(|point| point.weight));
            self.extra.add_block(points.iter().map(|point| point.extra));
        }
    }

    #[inline(always)]
    pub fn add_where(&mut self, points: Points<'_>, wanted: impl Fn(f64) -> bool + Copy) {
        let masked = move |(&key, &x): (&f64, &f64)| if wanted(key) { x } else { 0.0 };
        let [weights, extras] =
            [points.weight, points.extra].map(|cells| points.key.iter().zip(cells).map(masked));
        if let Some([most_weight, most_extra]) = points.bounds {
            self.weight.add_bounded(most_weight, weights);
            self.extra.add_bounded(most_extra, extras);
        } else {
            self.weight.add_block(weights);
            self.extra.add_block(extras);
        }
    }
}

impl AddAssign<&Totals> for Totals {
    fn add_assign(&mut self, other: &Totals) {
        self.weight += &other.weight;
        self.extra += &other.extra;
    }
}

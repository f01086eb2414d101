//! A k-d tree over a fixed set of points.
//!
//! The crates for this fix the dimension at compile time or leave ties to the order of insertion.

use std::cmp::Ordering;

/// Ranges this short are searched point by point.
const LEAF: usize = 8;

pub(super) struct Tree {
    dimensions: usize,
    /// Point after point, as given.
    coordinates: Vec<f64>,
    /// The middle of each range splits it, along the axis at the same place in `splits`.
    order: Vec<usize>,
    splits: Vec<usize>,
}

impl Tree {
    pub(super) fn new(coordinates: Vec<f64>, dimensions: usize) -> Self {
        let count = coordinates.len() / dimensions;
        let tree = Self { dimensions, coordinates, order: Vec::new(), splits: Vec::new() };
        let mut order: Vec<_> = (0..count).collect();
        order.sort_by(|&a, &b| tree.compare(a, b));
        order.dedup_by(|a, b| tree.compare(*a, *b).is_eq());
        let mut splits = vec![0; order.len()];
        tree.arrange(&mut order, &mut splits);
        Self { order, splits, ..tree }
    }

    fn point(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.dimensions..][..self.dimensions]
    }

    fn compare(&self, a: usize, b: usize) -> Ordering {
        self.point(a).partial_cmp(self.point(b)).unwrap_or(Ordering::Equal)
    }

    fn arrange(&self, order: &mut [usize], splits: &mut [usize]) {
        if order.len() <= LEAF {
            return;
        }
        let spread = |axis: usize| {
            let cells = || order.iter().map(|&index| self.point(index)[axis]);
            cells().fold(f64::MIN, f64::max) - cells().fold(f64::MAX, f64::min)
        };
        let spreads = (0..self.dimensions).map(|axis| (spread(axis), axis));
        let widest = spreads.max_by(|a, b| a.0.total_cmp(&b.0));
        let (axis, middle) = (widest.map_or(0, |(_, axis)| axis), order.len() / 2);
        let along = |a: &usize, b: &usize| self.point(*a)[axis].total_cmp(&self.point(*b)[axis]);
        let (lower, _, upper) = order.select_nth_unstable_by(middle, along);
        splits[middle] = axis;
        self.arrange(lower, &mut splits[..middle]);
        self.arrange(upper, &mut splits[middle + 1..]);
    }

    /// The distance and the index of the nearest point. Ties go to the least coordinates.
    pub(super) fn nearest(&self, query: &[f64]) -> (f64, usize) {
        let mut best = (f64::INFINITY, 0);
        self.search(query, 0, self.order.len(), &mut best);
        let (squared, index) = best;
        if squared.is_normal() {
            return (squared.sqrt(), index);
        }
        let gaps = self.point(index).iter().zip(query).map(|(a, b)| a - b);
        (gaps.fold(0.0, libm::hypot), index)
    }

    fn search(&self, query: &[f64], start: usize, end: usize, best: &mut (f64, usize)) {
        let consider = |index: usize, best: &mut (f64, usize)| {
            let distance: f64 =
                self.point(index).iter().zip(query).map(|(a, b)| (a - b) * (a - b)).sum();
            if distance < best.0 || (distance == best.0 && self.compare(index, best.1).is_lt()) {
                *best = (distance, index);
            }
        };
        if end - start <= LEAF {
            self.order[start..end].iter().for_each(|&index| consider(index, best));
            return;
        }
        let middle = start + (end - start) / 2;
        consider(self.order[middle], best);
        let gap = query[self.splits[middle]] - self.point(self.order[middle])[self.splits[middle]];
        let mut sides = [(start, middle), (middle + 1, end)];
        if gap > 0.0 {
            sides.reverse();
        }
        self.search(query, sides[0].0, sides[0].1, best);
        if gap * gap <= best.0 {
            self.search(query, sides[1].0, sides[1].1, best);
        }
    }
}

//! Solves equations in a symmetric square, by elimination that skips zeros.

use super::model::dot;

/// A pivot below this part of its diagonal is rounding.
const LEAST_PIVOT: f64 = 1.0 / (1_u64 << 46) as f64;

pub struct Factors {
    order: Vec<usize>,
    cells: Vec<f64>,
}

/// All rows of a square. Lines of keys touch few others, so those come first and stay sparse.
pub fn sparsest_first(square: &[f64], size: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..size).collect();
    order.sort_by_cached_key(|&i| {
        square[i * size..][..size].iter().filter(|&&cell| cell != 0.0).count()
    });
    order
}

impl Factors {
    /// Of the rows and columns in `order`, of a square that is positive definite but for rounding.
    pub fn new(square: &[f64], size: usize, order: &[usize]) -> Self {
        let n = order.len();
        let mut cells = vec![0.0; n * n];
        for (k, (row, &i)) in cells.chunks_mut(n.max(1)).zip(order).enumerate() {
            row[k..]
                .iter_mut()
                .zip(&order[k..])
                .for_each(|(cell, &j)| *cell = square[i * size + j]);
        }
        for (k, &own) in order.iter().enumerate() {
            let (above, below) = cells.split_at_mut((k + 1) * n);
            let row = &mut above[k * n..];
            row[k] = row[k].max(LEAST_PIVOT * square[own * size + own]);
            for (i, other) in (k + 1..).zip(below.chunks_mut(n)).filter(|&(i, _)| row[i] != 0.0) {
                let factor = row[i] / row[k];
                other[i..].iter_mut().zip(&row[i..]).for_each(|(cell, own)| *cell -= factor * own);
            }
        }
        Self { order: order.to_vec(), cells }
    }

    /// The coordinates that are not in the order stay 0.
    pub fn solve(&self, side: &[f64]) -> Vec<f64> {
        let rows = || self.cells.chunks(self.order.len().max(1)).enumerate();
        let mut own: Vec<_> = self.order.iter().map(|&i| side[i]).collect();
        for (k, row) in rows() {
            let factor = own[k] / row[k];
            own[k + 1..]
                .iter_mut()
                .zip(&row[k + 1..])
                .for_each(|(cell, own)| *cell -= factor * own);
        }
        let mut solution = vec![0.0; side.len()];
        for (k, row) in rows().rev() {
            own[k] = (own[k] - dot(&row[k + 1..], &own[k + 1..])) / row[k];
            solution[self.order[k]] = if own[k].is_finite() { own[k] } else { 0.0 };
        }
        solution
    }
}

//! From a rounded point to one that keeps all bounds, a unit at a time.
//!
//! Each step is the one that gains most, less a fine on what the rows are out by. Where no step
//! helps, the fines of those rows go up. A search by branches can take very long to find any such
//! point, when all of its last few variables must fit at once.

use super::dual::{Column, SLACK};

const RAISE: f64 = 1.25;
/// Beside the largest gain, which is 1.
const LEAST_FINE: f64 = 1e-4;
/// A step must be worth this much, so that rounding cannot lead in circles.
const LEAST_WORTH: f64 = 1e-11;
const MOST_STEPS: usize = 20_000;

pub struct Repair<'a> {
    pub columns: &'a [Column],
    /// For each row.
    pub bounds: &'a [[f64; 2]],
    pub fines: Vec<f64>,
    pub point: Vec<f64>,
}

impl Repair<'_> {
    /// Moves only the `open` columns, and gives up after that much `work`.
    pub fn run(mut self, open: &[usize], work: u64) -> Option<Vec<f64>> {
        let mut totals = vec![0.0; self.bounds.len()];
        for (column, &times) in self.columns.iter().zip(&self.point) {
            add(&mut totals, column, times);
        }
        let cells: usize = open.iter().map(|&j| 1 + self.columns[j].cells.len()).sum();
        for _ in 0..MOST_STEPS.min(work as usize / cells.max(1)) {
            if let Some((j, way)) = self.best_step(open, &totals) {
                self.point[j] += way;
                add(&mut totals, &self.columns[j], way);
                continue;
            }
            let mut holds = true;
            for (row, &total) in totals.iter().enumerate() {
                if self.excess(row, total) > 0.0 {
                    (self.fines[row], holds) = (self.fines[row].max(LEAST_FINE) * RAISE, false);
                }
            }
            if holds {
                break;
            }
        }
        let holds = totals.iter().enumerate().all(|(row, &total)| self.excess(row, total) == 0.0);
        holds.then_some(self.point)
    }

    fn best_step(&self, open: &[usize], totals: &[f64]) -> Option<(usize, f64)> {
        let now: Vec<_> =
            totals.iter().enumerate().map(|(row, &own)| self.excess(row, own)).collect();
        let mut best = (LEAST_WORTH, None);
        for &j in open {
            let Column { gain, most, cells } = &self.columns[j];
            for way in [1.0, -1.0] {
                if !(0.0..=*most).contains(&(self.point[j] + way)) {
                    continue;
                }
                let fine = |&(row, cell): &(usize, f64)| {
                    self.fines[row] * (self.excess(row, totals[row] + way * cell) - now[row])
                };
                let worth = way * gain - cells.iter().map(fine).sum::<f64>();
                if worth > best.0 {
                    best = (worth, Some((j, way)));
                }
            }
        }
        best.1
    }

    fn excess(&self, row: usize, total: f64) -> f64 {
        let [low, high] = self.bounds[row];
        let out = (low - total).max(total - high);
        if out > SLACK { out } else { 0.0 }
    }
}

fn add(totals: &mut [f64], column: &Column, times: f64) {
    for &(row, cell) in &column.cells {
        totals[row] += times * cell;
    }
}

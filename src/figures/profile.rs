//! Histograms of an allocation, for pictures. Their sums are plain floats.

use crate::crossing::{Histogram, Point};
use crate::rows::{self, LARGEST, NO_CAP, Rows};

/// Demand, with its funded part as the extra.
#[derive(Debug, Default)]
pub struct Profile {
    /// Along the ratio: for rows that are funded in full, shared, and left out.
    pub by_ratio: [Histogram; 3],
    /// Along the cap, for shared rows.
    pub by_cap: Histogram,
}

impl Profile {
    /// Takes in the ranked ones of `rows`. Partly funded rows are shared, as are those marked so.
    pub fn add(&mut self, rows: &Rows<'_>, whole_units: bool, allocation: &[f64], marked: &[bool]) {
        let columns = rows.columns;
        for (row, &units) in allocation.iter().enumerate().take(rows.len) {
            let (cost, cap) = (columns.cost.get(row), columns.cap.get(row));
            let cap = if whole_units { cap.floor() } else { cap };
            // An infinite demand cannot be drawn.
            let is_endless = cap == f64::INFINITY || cap == NO_CAP;
            let cap = if is_endless { units.max(1.0) } else { cap };
            let ratio = rows::ratio(columns.value.get(row), cost);
            if ratio.is_nan() || units.is_nan() || !(cap > 0.0 && cap <= LARGEST) {
                continue;
            }
            let funded = if cost < 0.0 { cap - units } else { units };
            let point = Point { key: ratio, weight: cost.abs() * cap, extra: cost.abs() * funded };
            if marked.get(row) == Some(&true) || (funded > 0.0 && (funded < cap || is_endless)) {
                self.by_ratio[1].add(point);
                self.by_cap.add(Point { key: cap, ..point });
            } else {
                self.by_ratio[if funded > 0.0 { 0 } else { 2 }].add(point);
            }
        }
    }
}

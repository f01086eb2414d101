//! The few rows near the price of an instance that is in the cache, and the cut among them.
//!
//! These are the steps of `search/`, without its passes. The result has the same bits.

use crate::crossing::{Bracket, Crossing, Goal, Point, Totals, select};
use crate::cut::{Cut, Ideal, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::machine::BLOCK;
use crate::passes::{Tally, cap_point};
use crate::rows::{self, Block};

#[derive(Clone, Copy)]
pub struct Row {
    /// Where it is in its block.
    pub place: usize,
    pub ratio: f64,
    pub value: f64,
    pub cost: f64,
    pub cap: f64,
}

impl Row {
    #[inline(always)]
    pub fn of(block: &Block<'_>, place: usize) -> Self {
        let [ratio, value, cost, cap] =
            [block.ratio, block.value, block.cost, block.cap].map(|cells| cells[place]);
        Self { place, ratio, value, cost, cap }
    }

    #[inline(always)]
    fn point(&self) -> Point {
        Point {
            key: self.ratio,
            weight: self.cost.abs() * self.cap,
            extra: self.value.abs() * self.cap,
        }
    }
}

#[derive(Default)]
pub struct Near {
    rows: Vec<Row>,
    /// What selection works on.
    points: Vec<Point>,
}

impl Near {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.rows.clear();
    }

    /// Keeps the rows of a block whose ratios are in a bracket.
    #[inline(always)]
    pub fn keep(&mut self, block: &Block<'_>, bracket: Bracket) {
        for (start, ratios) in (0..).step_by(BLOCK).zip(block.ratio.chunks(BLOCK)) {
            bracket.pick(ratios).for_each(|i| self.rows.push(Row::of(block, start + i)));
        }
    }

    /// Where `goal` is passed among them, after the rows `above`.
    #[inline(always)]
    pub fn price(&mut self, above: &Totals, goal: &Goal) -> Option<Crossing> {
        self.points.clear();
        self.points.extend(self.rows.iter().map(Row::point));
        select(&mut self.points, above.clone(), goal, &mut 0).ok()
    }

    /// The cut whose boundary has these edges, or that funds all; and its tally, without the counts.
    #[inline(always)]
    pub fn cut(
        &mut self,
        edges: Option<Bracket>,
        mut above: Totals,
        share: Share,
        budget: f64,
        start: &Tally,
    ) -> Result<(Cut, Tally)> {
        let high = edges.map_or(-1.0, |edges| edges.high);
        self.rows.iter().filter(|row| row.ratio > high).for_each(|row| above.add(row.point()));
        let base = start.plus(&above);
        let Some(edges) = edges else { return Ok((Cut::EVERYTHING, base)) };
        self.rows.retain(|row| edges.holds(row.ratio));
        self.find_level(edges, share, budget, &base, start)
    }

    /// Finds the level for these rows, which are the boundary. The tally lacks its counts.
    fn find_level(
        &mut self,
        edges: Bracket,
        share: Share,
        budget: f64,
        base: &Tally,
        start: &Tally,
    ) -> Result<(Cut, Tally)> {
        let left = &Exact::from(budget) - &base.spent;
        let demand = || {
            let mut demand = Exact::default();
            self.rows.iter().for_each(|row| demand += row.cost.abs() * row.cap);
            demand
        };
        let ideal = match share {
            _ if Ideal::is_dust(&left, &base.spent, &start.spent, || demand().round()) => {
                Ideal::NOTHING
            }
            Share::Proportional => Ideal::proportional(&left, &demand()),
            Share::Level => {
                self.points.clear();
                self.points.extend(self.rows.iter().map(|row| cap_point(row.cost, row.cap)));
                let mut all = Totals::default();
                all.add_all(&self.points);
                // With one cap for all, no row reaches it.
                let capped = if self.points.iter().all(|point| point.key == self.points[0].key) {
                    Totals::default()
                } else {
                    let goal = Goal::exceed(left.clone()).sloped(all.extra.clone());
                    select(&mut self.points, Totals::default(), &goal, &mut 0)
                        .map_err(|_| Error::Invariant("a boundary has no level"))?
                        .above
                };
                Ideal::level(&left, &all.extra, &capped)
            }
        };
        for level in ideal.retreat(&left, &base.spent) {
            let cut = Cut::at(edges, share, level);
            let mut tally = base.clone();
            for &Row { value, cost, cap, .. } in &self.rows {
                let units = rows::allocation(value, cost, cap, share.of(cap, level));
                tally.spent += cost * units;
                tally.value += value * units;
                if cost < 0.0 {
                    tally.spent += -cost * cap;
                    tally.value += -value * cap;
                }
            }
            if tally.spent.round() <= budget {
                return Ok((cut, tally));
            }
        }
        Err(Error::Invariant("every level overspends"))
    }
}

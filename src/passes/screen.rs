//! The main pass: settles the rows outside a bracket of groups, and keeps those inside.
//!
//! Rows above the bracket are funded and the rest are not. If the boundary turns out to lie within
//! the bracket, that is final for all but the kept rows.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::measure::demand_points;
use super::pass::Pass;
use super::room::Room;
use super::skimming::Skimming;
use crate::crossing::{Bracket, Histogram};
use crate::cut::Cut;
use crate::exact::Exact;
use crate::rows::{Axis, Block, Columns, Kept, Lanes, Reader, Rows, Scratch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Screen {
    pub bracket: Bracket,
    pub room: Room,
    /// Whether to sum the demand of all ranked rows, and count those above the bracket.
    pub sum_demand: bool,
    /// Whether to chart demand along the ratio, for a second try.
    pub chart: bool,
    /// Whether to sum the demand and the costs inside the bracket.
    pub sum_inside: bool,
    /// That of the chart, and of the sums inside.
    pub axis: Axis,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Screened {
    pub ledger: Ledger,
    pub kept: Kept,
    credit: usize,
    #[serde(skip)]
    pub(super) skimming: Skimming,
    /// How many rows lie inside the bracket, kept or not.
    pub inside: u64,
    pub inside_demand: Exact,
    pub inside_cost: Exact,
    pub demand: Exact,
    /// What minimums, and choices that must be made, cost before any step.
    pub committed: Exact,
    pub above: u64,
    pub histogram: Option<Box<Histogram>>,
}

impl Screened {
    /// Whether there was room for all the rows inside.
    pub fn kept_all(&self) -> bool {
        self.kept.len() as u64 == self.inside
    }
}

impl Screen {
    /// Keeps the rows inside the bracket, if there is room, and gives their count.
    #[inline(always)]
    pub(super) fn keep(
        &self,
        columns: &Columns<&[f64]>,
        first: u64,
        places: &[u16],
        found: &mut Screened,
    ) -> usize {
        let count = places.len();
        found.inside += count as u64;
        if count > 0 && self.room.claim(&mut found.credit, count) {
            found.kept.extend(columns, first, places);
            found.kept.settle_steps(count, self.bracket.low, self.bracket.high);
        } else if count > 0 {
            // Some of the rows are of no use without the rest.
            found.kept.pieces.clear();
        }
        count
    }
}

impl Pass for Screen {
    type Summary = Screened;
    const NAME: &str = "screen";
    const WRITES: bool = true;
    const IS_MAIN: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], found: &mut Screened) {
        let bracket = self.bracket;
        if bracket.high == f64::INFINITY && block.starts_empty() {
            // Nothing is funded, so there is nothing to add up.
            out.fill(0.0);
            found.ledger.add_start(block, &mut lanes[0]);
        } else {
            Cut::fill_above(bracket.high, block, out);
            found.ledger.end.add_inlined(block, out);
            found.ledger.add_start(block, &mut lanes[0]);
        }

        let mut picked = bracket.pick(block.group);
        if block.has_choices() {
            picked = picked.or(&bracket.pick(block.leave));
        }
        let count = self.keep(block, block.first, picked.listed().places(), found);
        if count > 0 && self.sum_inside {
            let (costs, most) = block.along(self.axis);
            for side in 0..block.sides() {
                let demands = block.products(side, self.axis, move |group| bracket.holds(group));
                found.inside_demand.add_bounded(most, demands);
            }
            let own = &mut lanes[1].0[..costs.len()];
            for ((own, &group), &cost) in own.iter_mut().zip(block.group).zip(costs) {
                *own = if bracket.holds(group) { cost.abs() } else { 0.0 };
            }
            own.iter_mut().zip(block.weight).for_each(|(own, weight)| *own *= weight);
            found.inside_cost.add_block(own.iter().copied());
        }
        if self.sum_demand {
            for side in 0..block.sides() {
                let demands = block.products(side, Axis::Spend, |group| group >= 0.0);
                found.demand.add_bounded(block.most_demand, demands);
            }
            if block.sides() > 1 && !block.starts_empty() {
                let costs = block
                    .cost
                    .iter()
                    .zip(Cut::start(block, &mut lanes[0]))
                    .map(|(w, z)| (w * z).max(0.0));
                found.committed.add_bounded(block.most_demand, costs);
            }
            found.above +=
                block.group.iter().map(|&group| u64::from(group > bracket.high)).sum::<u64>();
        }
        for side in 0..if self.chart { block.sides() } else { 0 } {
            let (histogram, [weights, extras, _]) =
                (found.histogram.get_or_insert_default(), &mut *lanes);
            let points = demand_points(block, side, self.axis, weights, extras);
            histogram.add_some(points, &Bracket::RATIOS.pick(points.key));
        }
    }

    fn skim(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        out: Option<&mut [f64]>,
        scratch: &mut Scratch,
        found: &mut Screened,
    ) -> Range<usize> {
        self.skim_rows(rows, reader, out, scratch, found)
    }

    fn settles(&self) -> Option<Bracket> {
        (!self.chart && !self.sum_demand).then_some(self.bracket)
    }

    fn add_settled(&self, found: &mut Screened, settled: &Ledger) {
        found.ledger += settled;
    }

    fn reads_hashes(&self) -> bool {
        false
    }

    fn room(&self) -> Option<&Room> {
        Some(&self.room)
    }

    fn merge(&self, found: &mut Screened, other: Screened) {
        found.ledger += &other.ledger;
        found.kept.pieces.extend(other.kept.pieces);
        found.inside += other.inside;
        found.inside_demand += &other.inside_demand;
        found.inside_cost += &other.inside_cost;
        found.demand += &other.demand;
        found.committed += &other.committed;
        found.above += other.above;
        match (&mut found.histogram, other.histogram) {
            (Some(histogram), Some(more)) => histogram.merge(&more),
            (histogram, more) => *histogram = histogram.take().or(more),
        }
    }
}

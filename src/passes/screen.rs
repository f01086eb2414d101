//! The main pass: settles the rows outside a bracket of groups, and keeps those inside.
//!
//! Rows above the bracket are funded and the rest are not. If the boundary turns out to lie within
//! the bracket, that is final for all but the kept rows.

use serde::{Deserialize, Serialize};

use super::fill::Ledger;
use super::measure::Measure;
use super::pass::Pass;
use super::room::Room;
use crate::crossing::{Bracket, Histogram};
use crate::cut::Cut;
use crate::exact::Exact;
use crate::rows::{Block, Kept, Lane};

/// See the module's description.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Screen {
    pub(crate) bracket: Bracket,
    pub(crate) room: Room,
    /// Whether to sum the demand of all ranked rows, and count those above the bracket.
    pub(crate) sum_demand: bool,
    /// Whether to chart demand along the ratio, for a second try.
    pub(crate) chart: bool,
    /// Whether to sum the demand and the costs inside the bracket.
    pub(crate) sum_inside: bool,
}

/// What a [`Screen`] found.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Screened {
    pub(crate) ledger: Ledger,
    pub(crate) kept: Kept,
    credit: usize,
    /// How many rows lie inside the bracket, kept or not.
    pub(crate) inside: u64,
    pub(crate) inside_demand: Exact,
    pub(crate) inside_cost: Exact,
    pub(crate) demand: Exact,
    pub(crate) above: u64,
    pub(crate) histogram: Option<Box<Histogram>>,
}

impl Screened {
    /// Whether there was room for all the rows inside.
    pub(crate) fn kept_all(&self) -> bool {
        self.kept.len() as u64 == self.inside
    }
}

#[inline(always)]
fn demand_within<'a>(
    block: &Block<'a>,
    bracket: Bracket,
) -> impl ExactSizeIterator<Item = f64> + Clone + 'a {
    let cells = block.group.iter().zip(block.cost).zip(block.cap);
    cells.map(move |((&ratio, &w), &u)| if bracket.holds(ratio) { w.abs() * u } else { 0.0 })
}

impl Pass for Screen {
    type Summary = Screened;
    const NAME: &str = "screen";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(
        &self,
        block: &Block<'_>,
        lanes: &mut [Lane; 3],
        allocation: &mut [f64],
        summary: &mut Screened,
    ) {
        let bracket = self.bracket;
        if bracket.high == f64::INFINITY && block.costs_positive {
            // Nothing is funded, so there is nothing to add up.
            allocation.fill(0.0);
            summary.ledger.add_start(block, &mut lanes[0]);
        } else {
            Cut::above(bracket).fill(block, allocation);
            summary.ledger.add_block(block, &mut lanes[0], allocation);
        }

        let picked = bracket.pick(block.group);
        let count = picked.len();
        summary.inside += count as u64;
        if count > 0 && self.room.claim(&mut summary.credit, count) {
            summary.kept.extend(block, &picked);
        } else if count > 0 {
            // Some of the rows are of no use without the rest.
            summary.kept.pieces.clear();
        }
        if count > 0 && self.sum_inside {
            summary.inside_demand.add_bounded(block.most_demand, demand_within(block, bracket));
            let costs = block.group.iter().zip(block.cost);
            summary.inside_cost.add_bounded(
                block.most_cost,
                costs.map(|(&r, &w)| if bracket.holds(r) { w.abs() } else { 0.0 }),
            );
        }
        if self.sum_demand {
            summary.demand.add_bounded(block.most_demand, demand_within(block, Bracket::RATIOS));
            summary.above +=
                block.group.iter().map(|&group| u64::from(group > bracket.high)).sum::<u64>();
        }
        if self.chart {
            let histogram = summary.histogram.get_or_insert_default();
            let points = Measure::Demand.points(block, lanes);
            Bracket::RATIOS.pick(points.key).for_each(|i| histogram.add(points.get(i)));
        }
    }

    fn room(&self) -> Option<&Room> {
        Some(&self.room)
    }

    fn merge(&self, summary: &mut Screened, other: Screened) {
        summary.ledger += &other.ledger;
        summary.kept.append(other.kept);
        summary.inside += other.inside;
        summary.inside_demand += &other.inside_demand;
        summary.inside_cost += &other.inside_cost;
        summary.demand += &other.demand;
        summary.above += other.above;
        match (&mut summary.histogram, other.histogram) {
            (Some(histogram), Some(more)) => histogram.merge(&more),
            (histogram, more) => *histogram = histogram.take().or(more),
        }
    }
}

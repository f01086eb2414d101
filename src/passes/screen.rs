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
use crate::rows::{Block, Kept, Lanes};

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
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Screened {
    pub ledger: Ledger,
    pub kept: Kept,
    credit: usize,
    /// How many rows lie inside the bracket, kept or not.
    pub inside: u64,
    pub inside_demand: Exact,
    pub inside_cost: Exact,
    pub demand: Exact,
    pub above: u64,
    pub histogram: Option<Box<Histogram>>,
}

impl Screened {
    /// Whether there was room for all the rows inside.
    pub fn kept_all(&self) -> bool {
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
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], found: &mut Screened) {
        let bracket = self.bracket;
        if bracket.high == f64::INFINITY && block.costs_positive {
            // Nothing is funded, so there is nothing to add up.
            out.fill(0.0);
            found.ledger.add_start(block, &mut lanes[0]);
        } else {
            Cut::above(bracket).fill(block, out);
            found.ledger.add_block(block, &mut lanes[0], out);
        }

        let picked = bracket.pick(block.group);
        let count = picked.len();
        found.inside += count as u64;
        if count > 0 && self.room.claim(&mut found.credit, count) {
            found.kept.extend(block, &picked);
        } else if count > 0 {
            // Some of the rows are of no use without the rest.
            found.kept.pieces.clear();
        }
        if count > 0 && self.sum_inside {
            found.inside_demand.add_bounded(block.most_demand, demand_within(block, bracket));
            let costs = block.group.iter().zip(block.cost);
            let costs = costs.map(|(&r, &w)| if bracket.holds(r) { w.abs() } else { 0.0 });
            found.inside_cost.add_bounded(block.most_cost, costs);
        }
        if self.sum_demand {
            found.demand.add_bounded(block.most_demand, demand_within(block, Bracket::RATIOS));
            found.above +=
                block.group.iter().map(|&group| u64::from(group > bracket.high)).sum::<u64>();
        }
        if self.chart {
            let histogram = found.histogram.get_or_insert_default();
            let points = Measure::Demand.points(0, block, lanes);
            Bracket::RATIOS.pick(points.key).for_each(|i| histogram.add(points.get(i)));
        }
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
        found.above += other.above;
        match (&mut found.histogram, other.histogram) {
            (Some(histogram), Some(more)) => histogram.merge(&more),
            (histogram, more) => *histogram = histogram.take().or(more),
        }
    }
}

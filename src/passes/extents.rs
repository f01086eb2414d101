//! The pass that gathers the extremes on which the guarantees depend.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::measure::demand_points;
use super::pass::Pass;
use crate::crossing::{Bracket, Totals};
use crate::cut::Cut;
use crate::exact::Exact;
use crate::rows::{Axis, Block, Lanes};
use crate::rules::Grouping;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extents {
    pub grouping: Grouping,
    pub cut: Cut,
}

/// The ranges that some rows cover. Values and costs are taken without their signs.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Extent {
    pub rows: u64,
    pub ratio: Bracket,
    pub value: Bracket,
    pub cost: Bracket,
    pub cap: Bracket,
}

impl Extent {
    #[inline(always)]
    fn include(&mut self, other: &Self) {
        self.rows += other.rows;
        self.ratio.include(other.ratio);
        self.value.include(other.value);
        self.cost.include(other.cost);
        self.cap.include(other.cap);
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Extremes {
    /// By the bits of the group ratio: the group's ratios, and whether any of its caps is above 0.
    pub groups: HashMap<u64, (Bracket, bool)>,
    /// Rows that are ranked, and those that are not but could start to matter if their cost changed.
    pub ranked: Extent,
    pub unranked: Extent,
    pub boundary: Extent,
    pub boundary_caps: Exact,
    /// Demand and value above the boundary, and within it.
    pub above: Totals,
    pub within: Totals,
}

impl Extremes {
    fn add_group(&mut self, group: u64, ratios: Bracket, has_cap: bool) {
        let entry = self.groups.entry(group).or_insert((ratios, has_cap));
        entry.0.include(ratios);
        entry.1 |= has_cap;
    }
}

impl Pass for Extents {
    type Summary = Extremes;
    const NAME: &str = "extents";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], found: &mut Extremes) {
        self.grouping.visit(block, lanes, out, &mut ());
        let edges = self.cut.edges;
        let [weights, extras, _] = lanes;
        let points = demand_points(block, 0, Axis::Spend, weights, extras);
        found.above.add_where(points, |key| key > edges.high);
        found.within.add_where(points, |key| edges.holds(key));
        for (i, &group) in out.iter().enumerate() {
            let [ratio, value, cost, cap] =
                [block.ratio[i], block.value[i].abs(), block.cost[i].abs(), block.cap[i]]
                    .map(Bracket::only);
            let row = Extent { rows: 1, ratio, value, cost, cap };
            if group.is_nan() {
                if cap.high > 0.0 {
                    found.unranked.include(&row);
                }
                continue;
            }
            found.ranked.include(&row);
            found.add_group(group.to_bits(), ratio, cap.high > 0.0);
            if edges.holds(points.key[i]) {
                found.boundary.include(&row);
                found.boundary_caps += cap.high;
            }
        }
    }

    fn merge(&self, found: &mut Extremes, other: Extremes) {
        for (group, (ratios, has_cap)) in other.groups {
            found.add_group(group, ratios, has_cap);
        }
        found.ranked.include(&other.ranked);
        found.unranked.include(&other.unranked);
        found.boundary.include(&other.boundary);
        found.boundary_caps += &other.boundary_caps;
        found.above += &other.above;
        found.within += &other.within;
    }
}

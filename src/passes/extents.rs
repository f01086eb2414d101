//! The pass that gathers the extremes on which the guarantees depend.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::measure::Measure;
use super::pass::Pass;
use crate::crossing::{Bracket, Totals};
use crate::cut::Cut;
use crate::exact::Exact;
use crate::rows::{Block, Lane};
use crate::rules::Grouping;

/// See the module's description.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extents {
    pub(crate) grouping: Grouping,
    pub(crate) cut: Cut,
}

/// The ranges that some rows cover. Values and costs are taken without their signs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extent {
    pub(crate) rows: u64,
    pub(crate) ratio: Bracket,
    pub(crate) value: Bracket,
    pub(crate) cost: Bracket,
    pub(crate) cap: Bracket,
}

impl Default for Extent {
    fn default() -> Self {
        let none = Bracket::EMPTY;
        Self { rows: 0, ratio: none, value: none, cost: none, cap: none }
    }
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

/// What [`Extents`] found.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Extremes {
    /// By the bits of the group ratio: the group's ratios, and whether any of its caps is above 0.
    pub(crate) groups: HashMap<u64, (Bracket, bool)>,
    /// Rows that are ranked, and those that are not but could start to matter if their cost changed.
    pub(crate) ranked: Extent,
    pub(crate) unranked: Extent,
    pub(crate) boundary: Extent,
    pub(crate) boundary_caps: Exact,
    /// Demand and value above the boundary, and within it.
    pub(crate) above: Totals,
    pub(crate) within: Totals,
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
    const WRITES: bool = false;

    #[inline(always)]
    fn visit(
        &self,
        block: &Block<'_>,
        lanes: &mut [Lane; 3],
        groups: &mut [f64],
        extremes: &mut Extremes,
    ) {
        self.grouping.visit(block, lanes, groups, &mut ());
        let edges = self.cut.edges;
        let points = Measure::Demand.points(block, lanes);
        extremes.above.add_where(points, |key| key > edges.high);
        extremes.within.add_where(points, |key| edges.holds(key));
        for (i, &group) in groups.iter().enumerate() {
            let [ratio, value, cost, cap] =
                [block.ratio[i], block.value[i].abs(), block.cost[i].abs(), block.cap[i]]
                    .map(Bracket::only);
            let row = Extent { rows: 1, ratio, value, cost, cap };
            if group.is_nan() {
                if cap.high > 0.0 {
                    extremes.unranked.include(&row);
                }
                continue;
            }
            extremes.ranked.include(&row);
            extremes.add_group(group.to_bits(), ratio, cap.high > 0.0);
            if edges.holds(points.key[i]) {
                extremes.boundary.include(&row);
                extremes.boundary_caps += cap.high;
            }
        }
    }

    fn merge(&self, extremes: &mut Extremes, other: Extremes) {
        for (group, (ratios, has_cap)) in other.groups {
            extremes.add_group(group, ratios, has_cap);
        }
        extremes.ranked.include(&other.ranked);
        extremes.unranked.include(&other.unranked);
        extremes.boundary.include(&other.boundary);
        extremes.boundary_caps += &other.boundary_caps;
        extremes.above += &other.above;
        extremes.within += &other.within;
    }
}

//! Quantiles: groups of equal demand or of equal size, from the highest ratio down.
//!
//! A row's group depends only on the rows of strictly higher ratio, so ties are never split.

use serde::{Deserialize, Serialize};

use crate::crossing::{Bar, Bracket, Chart};
use crate::exact::Exact;

/// Both numbers are from 1 to 2^53.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantiles {
    /// This many groups of equal demand.
    Groups(u64),
    /// Groups of this many rows.
    Size(u64),
}

impl Quantiles {
    /// The number of the group that begins after `rows` rows with `above` of all `demand`.
    pub fn group(self, rows: u64, above: &Exact, demand: &Exact) -> u64 {
        let groups = match self {
            Self::Size(size) => return rows / size,
            Self::Groups(_) if demand.sign().is_eq() => return 0,
            Self::Groups(groups) => groups,
        };
        let place = groups as f64 * (above.round() / demand.round());
        if (place - place.round()).abs() > place * 1e-15
            && demand.round().is_normal()
            && above.round().is_normal()
        {
            return place as u64;
        }
        let scaled = above.times(groups as f64);
        let (mut low, mut high) = (0, groups);
        while low < high {
            let middle = high - (high - low) / 2;
            if (&scaled - &demand.times(middle as f64)).sign().is_ge() {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        low
    }

    pub(super) fn cover(self, bracket: Bracket, chart: &impl Chart) -> Bracket {
        let size = |bar: &Bar| if matches!(self, Self::Size(_)) { bar.count } else { bar.weight };
        let group = match self {
            Self::Groups(groups) => chart.weight() / groups as f64,
            Self::Size(size) => size as f64,
        };
        let before = |key: f64| {
            chart.bars().take_while(|bar| bar.keys.low > key).map(|bar| size(&bar)).sum::<f64>()
        };
        // The distance to the group's ends, and a tenth more for the chart's errors.
        let (top, bottom) = (before(bracket.high) % group, before(bracket.low.next_down()) % group);
        let reach = [top, group - bottom]
            .map(|part| if part > 0.9 * group { 1.1 * group } else { part + 0.1 * group });
        chart.widen(bracket, Bracket::RATIOS, reach, size)
    }
}

/// The groups that a quantile rule makes of one instance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QuantileGroups {
    /// The least ratio of each group, highest first.
    pub floors: Vec<f64>,
    /// Value over demand for each group.
    pub ratios: Vec<f64>,
}

impl QuantileGroups {
    /// The group ratio for `ratio`. One that lies below all groups is in the last.
    #[inline]
    pub fn at(&self, ratio: f64) -> f64 {
        let group = self.floors.partition_point(|&floor| floor > ratio);
        let found = self.ratios.get(group).or(self.ratios.last());
        if ratio.is_nan() { ratio } else { *found.unwrap_or(&ratio) }
    }
}

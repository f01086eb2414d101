//! Quantiles: groups of equal demand or of equal size, from the highest ratio down.
//!
//! A row's group depends only on the rows of strictly higher ratio, so ties are never split.

use super::Window;
use crate::crossing::bracket::Bracket;
use crate::crossing::{self, Bar, Chart, Crossing, Goal, Measure};
use crate::error::Result;
use crate::exact::Exact;
use crate::passes::{Room, Sift};
use crate::source::Source;

/// See the module's description. Both numbers are from 1 to 2^53.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantiles {
    /// This many groups of equal demand.
    Groups(u64),
    /// Groups of this many rows.
    Size(u64),
}

impl Quantiles {
    /// The number of the group that begins after `rows` rows with `above` of all `demand`.
    pub(crate) fn group(self, rows: u64, above: &Exact, demand: &Exact) -> u64 {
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

    pub(super) fn edges(
        self,
        source: &mut impl Source,
        window: &Window,
        price: &Crossing,
    ) -> Result<Option<Bracket>> {
        let (measure, ends) = match self {
            Self::Groups(groups) => {
                let group =
                    self.group(0, &(&window.demand_above + &price.above.weight), &window.demand);
                let end = |group| &window.demand.share(group, groups) - &window.demand_above;
                (Measure::Demand, [end(group), end(group + 1)])
            }
            Self::Size(size) => {
                let count = Sift {
                    measure: Measure::Rows,
                    bracket: Bracket::only(price.key),
                    room: Room::new(0),
                };
                let group =
                    (window.rows_above + source.scan(&count)?.above.weight.round() as u64) / size;
                let end =
                    |group: u64| Exact::from((group * size) as f64 - window.rows_above as f64);
                (Measure::Rows, [end(group), end(group + 1)])
            }
        };
        // A group ends with the ratio at which the running total reaches its end.
        let [start, end] = ends;
        let high = if start.sign().is_gt() {
            crossing::find(source, &measure, &Goal::reach(start))?.map(|last| last.key.next_down())
        } else {
            (window.bracket.high == f64::INFINITY).then_some(f64::INFINITY)
        };
        let low = crossing::find(source, &measure, &Goal::reach(end))?.map(|last| last.key);
        let low = low.or((window.bracket.low <= 0.0).then_some(0.0));
        Ok(low.zip(high).map(|(low, high)| Bracket { low, high }))
    }
}

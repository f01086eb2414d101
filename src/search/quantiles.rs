//! The edges of the quantile in which the money runs out.

use super::crossing::find_crossing;
use super::window::Window;
use crate::crossing::{Bracket, Crossing, Goal};
use crate::error::Result;
use crate::exact::Exact;
use crate::passes::{Measure, Room, Sift};
use crate::rows::Axis;
use crate::rules::Quantiles;
use crate::source::Source;

pub(super) fn edges(
    quantiles: Quantiles,
    source: &mut impl Source,
    window: &Window,
    price: &Crossing,
) -> Result<Option<Bracket>> {
    let (measure, ends) = match quantiles {
        Quantiles::Groups(groups) => {
            let group =
                quantiles.group(0, &(&window.demand_above + &price.above.weight), &window.demand);
            let end = |group| &window.demand.portion(group, groups) - &window.demand_above;
            (Measure::Demand(Axis::Spend), [end(group), end(group + 1)])
        }
        Quantiles::Size(size) => {
            let (bracket, room) = (Bracket::only(price.key), Room::new(0));
            let count = Sift { measure: Measure::Rows, bracket, room };
            let group =
                (window.rows_above + source.run(&count)?.above.weight.round() as u64) / size;
            let end = |group: u64| Exact::from((group * size) as f64 - window.rows_above as f64);
            (Measure::Rows, [end(group), end(group + 1)])
        }
    };
    // A group ends with the ratio at which the running total reaches its end.
    let [start, end] = ends;
    let high = if start.sign().is_gt() {
        find_crossing(source, &measure, &Goal::reach(start))?.map(|last| last.key.next_down())
    } else {
        (window.bracket.high == f64::INFINITY).then_some(f64::INFINITY)
    };
    let low = find_crossing(source, &measure, &Goal::reach(end))?.map(|last| last.key);
    let low = low.or((window.bracket.low <= 0.0).then_some(0.0));
    Ok(low.zip(high).map(|(low, high)| Bracket { low, high }))
}

//! The level: how much each row of the boundary gets.

use super::boundary::{Boundary, BoundarySums};
use super::crossing::find_crossing;
use super::focus::Focus;
use super::smooth;
use crate::crossing::{Bracket, Goal};
use crate::cut::{Cut, Ideal, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Measure, Room, Screen, Tally};
use crate::rules::{Method, Rule};
use crate::source::Source;

/// With fewer rows than this in focus, copying the boundary out saves less than it costs.
const LEAST_NARROWED: usize = 1 << 9;

/// Shares what is left of `budget` within the boundary. Gives the cut, and the tally of all rows under it.
pub fn find<S: Source>(
    focus: &mut Focus<'_, S>,
    Boundary { crossing, edges, sums }: &Boundary,
    method: &Method,
    budget: f64,
) -> Result<(Cut, Tally)> {
    let (edges, share) = (*edges, method.share);
    let base = focus.base.spent.clone();
    let BoundarySums { above, demand, cost } =
        sums.clone().map_or_else(|| narrow_to(focus, edges), Ok)?;
    let spent = &base + &above;
    let left = &Exact::from(budget) - &spent;

    if let Rule::Smooth(smooth) = method.rule {
        let money = left.round().abs() + spent.round().abs();
        let cuts = smooth::cuts(smooth, focus, edges, crossing.key, &left, money)?;
        return first_that_fits(focus, cuts, budget);
    }
    let ideal = match share {
        _ if left.sign().is_le() => Ideal::NOTHING,
        Share::Proportional => Ideal::proportional(&left, &demand),
        Share::Level => {
            let goal = Goal::exceed(left.clone()).sloped(cost.clone());
            let capped = find_crossing(focus, &Measure::Caps { edges }, &goal)?
                .ok_or(Error::Invariant("a boundary has no level"))?
                .above;
            Ideal::level(&left, &cost, &capped)
        }
    };
    let cut = |level| Cut { share, level, ..Cut::above(edges) };
    first_that_fits(focus, ideal.retreat(&left, &spent).map(cut), budget)
}

/// Sums around the boundary, and narrows the focus to it if that is worthwhile.
fn narrow_to<S: Source>(focus: &mut Focus<'_, S>, edges: Bracket) -> Result<BoundarySums> {
    let narrowing = (focus.is_slow() || focus.room() >= LEAST_NARROWED) && edges != Bracket::RATIOS;
    let room = Room::new(if narrowing { focus.room_to_narrow() } else { 0 });
    let screen = Screen { bracket: edges, room, sum_demand: false, chart: false, sum_inside: true };
    let screened = focus.run(&screen)?;
    let sums = BoundarySums::of(&screened);
    if screened.kept_all() {
        focus.narrow(screened);
    }
    Ok(sums)
}

fn first_that_fits<S: Source>(
    focus: &mut Focus<'_, S>,
    cuts: impl Iterator<Item = Cut>,
    budget: f64,
) -> Result<(Cut, Tally)> {
    for cut in cuts {
        let tally = focus.tally(&cut)?;
        if tally.spent.round() <= budget {
            return Ok((cut, tally));
        }
    }
    Err(Error::Invariant("every level overspends"))
}

//! The level: how much each row of the boundary gets.

use super::boundary::{Boundary, BoundarySums};
use super::crossing::find_crossing;
use super::focus::Focus;
use super::smooth;
use crate::crossing::{Bracket, Goal, Totals};
use crate::cut::{Aim, Cut, Ideal, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Measure, Room, Screen, Sift, Tally};
use crate::rows::Axis;
use crate::rules::{Method, Rule};
use crate::source::Source;

/// With fewer rows than this in focus, copying the boundary out saves less than it costs.
const LEAST_NARROWED: usize = 1 << 9;

/// Shares within the boundary until `aim` is met. Gives the cut, and the tally of all rows under it.
pub fn find<S: Source>(
    focus: &mut Focus<'_, S>,
    Boundary { crossing, edges, sums }: &Boundary,
    method: &Method,
    aim: Aim,
    start: &Tally,
) -> Result<(Cut, Tally)> {
    let (edges, share, axis) = (*edges, method.share, aim.axis);
    let base = focus.base.along(axis).clone();
    let BoundarySums { above, demand, cost } =
        sums.clone().map_or_else(|| narrow_to(focus, edges, axis), Ok)?;
    let spent = &base + &above;
    let left = &Exact::from(aim.amount) - &spent;
    // As decimals, the groups above may fit a budget that they are just over as floats.
    let fit = if axis == Axis::Spend { Aim::budget(aim.amount.max(spent.round())) } else { aim };

    if let Rule::Smooth(smooth) = method.rule {
        let money = left.round().abs() + spent.round().abs();
        let cuts = smooth::cuts(smooth, focus, edges, crossing.key, &left, money, axis)?;
        return first_that_fits(focus, cuts, fit);
    }
    let all = Cut::at(edges, Share::Proportional, 1.0);
    let ideal = match share {
        _ if axis == Axis::Value
            && (&demand - &left).round() <= f64::EPSILON * aim.amount.abs() =>
        {
            return first_that_fits(focus, [all].into_iter(), fit);
        }
        _ if axis == Axis::Spend
            && Ideal::is_dust(&left, &spent, &start.spent, || demand.round()) =>
        {
            Ideal::NOTHING
        }
        Share::Proportional => Ideal::proportional(&left, &demand),
        Share::Level => water_level(focus, &Measure::Caps { edges, axis }, &left, &cost)?,
    };
    let cut = |level| Cut::at(edges, share, level);
    if axis == Axis::Spend {
        return first_that_fits(focus, ideal.retreat(&left, &spent).map(cut), fit);
    }
    let most = if share == Share::Level { f64::MAX } else { 1.0 };
    first_that_fits(focus, ideal.advance(&left, &spent, most).map(cut).chain([all]), fit)
}

/// The level that takes what is `left`, where a unit of it at first takes `cost`.
fn water_level(
    source: &mut impl Source,
    caps: &Measure,
    left: &Exact,
    cost: &Exact,
) -> Result<Ideal> {
    let mut left = left.clone();
    for _ in 0..2 {
        let goal = Goal::exceed(left.clone()).sloped(cost.clone());
        if let Some(crossing) = find_crossing(source, caps, &goal)? {
            return Ok(Ideal::level(&left, cost, &crossing.above));
        }
        // Spans and weights are rounded here, so all of the boundary can seem to just fit.
        let (bracket, room) = (Bracket::only(f64::MIN), Room::new(0));
        let Totals { weight, .. } =
            source.run(&Sift { measure: caps.clone(), bracket, room })?.above;
        if weight.sign().is_le() {
            return Ok(Ideal::NOTHING);
        }
        left = weight.round().min(f64::MAX).next_down().into();
    }
    Err(Error::Invariant("a boundary has no level"))
}

/// Sums around the boundary, and narrows the focus to it if that is worthwhile.
fn narrow_to<S: Source>(
    focus: &mut Focus<'_, S>,
    edges: Bracket,
    axis: Axis,
) -> Result<BoundarySums> {
    let narrowing = (focus.is_slow() || focus.room() >= LEAST_NARROWED) && edges != Bracket::RATIOS;
    let room = Room::new(if narrowing { focus.room_to_narrow() } else { 0 });
    let screen =
        Screen { bracket: edges, room, sum_demand: false, chart: false, sum_inside: true, axis };
    let screened = focus.run(&screen)?;
    let sums = BoundarySums::of(&screened, axis);
    if screened.kept_all() {
        focus.narrow(screened);
    }
    Ok(sums)
}

fn first_that_fits<S: Source>(
    focus: &mut Focus<'_, S>,
    cuts: impl Iterator<Item = Cut>,
    aim: Aim,
) -> Result<(Cut, Tally)> {
    for cut in cuts {
        let tally = focus.tally(&cut)?;
        if aim.is_met_by(tally.along(aim.axis)) {
            return Ok((cut, tally));
        }
    }
    Err(Error::Invariant("every level overspends"))
}

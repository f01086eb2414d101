//! The level: how much each row of the boundary gets.

use crate::bracket::Bracket;
use crate::crossing::{self, Goal, Measure};
use crate::cut::{Cut, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::focus::Focus;
use crate::passes::{Fill, Room, Screen, Tally};
use crate::source::Source;

/// With fewer rows than this in focus, copying the boundary out saves less than it costs.
const LEAST_NARROWED: usize = 1 << 9;

/// Shares what is left of `budget` within `edges`. Gives the cut, and the tally of all rows under it.
pub(crate) fn find<S: Source>(
    focus: &mut Focus<'_, S>,
    edges: Bracket,
    share: Share,
    budget: f64,
) -> Result<(Cut, Tally)> {
    let narrowing = focus.is_slow() || focus.room() >= LEAST_NARROWED;
    let room = Room::new(if narrowing && edges != Bracket::RATIOS { focus.room() } else { 0 });
    let screened = focus.scan(&Screen {
        bracket: edges,
        room,
        sum_demand: false,
        chart: false,
        sum_inside: true,
    })?;
    let left = &(&Exact::from(budget) - &focus.base.spent) - &screened.filled.gain().spent;
    let (demand, cost) = (screened.inside_demand.clone(), screened.inside_cost.clone());
    if screened.kept_all() {
        focus.narrow(screened);
    } else {
        drop(screened);
    }

    // The ideal level, and how fast spending grows with it there.
    let (ideal, slope) = match share {
        _ if left.sign().is_le() => (0.0, 1.0),
        Share::Proportional => (left.over(&demand).min(1.0), demand.round()),
        Share::Level => {
            let goal = Goal::exceed(left.clone()).sloped(cost.clone());
            let capped = crossing::find(focus, &Measure::Caps { edges }, &goal)?
                .ok_or(Error::Changed)?
                .above;
            let uncapped = &cost - &capped.extra;
            ((&left - &capped.weight).over(&uncapped), uncapped.round())
        }
    };

    // Each row's cost is rounded, so the ideal level can overspend in the last bit.
    let grain = f64::EPSILON * (left.round().abs() + focus.base.spent.round().abs()) / slope;
    for level in retreat(ideal, grain) {
        let cut = Cut { edges, share, level };
        let mut tally = focus.scan(&Fill(cut.clone()))?.gain();
        tally += &focus.base;
        if tally.spent.round() <= budget {
            return Ok((cut, tally));
        }
    }
    Err(Error::Changed)
}

/// Levels to try, from `ideal` down to 0, which always fits.
///
/// Two floats down is enough where costs are positive and products are not subnormal. Rows that
/// hand units back are rounded at the size of their caps, which is what `grain` allows for.
fn retreat(ideal: f64, grain: f64) -> impl Iterator<Item = f64> {
    let ideal = if ideal > 0.0 { ideal.min(f64::MAX) } else { 0.0 };
    let near = [ideal, ideal.next_down(), ideal.next_down().next_down()];
    let least_step = 2.0 * (near[0] - near[2]);
    let steps = std::iter::successors(Some(least_step.max(grain / 4.0)), |step| Some(step * 4.0));
    near.into_iter()
        .chain(steps.map(move |step| ideal - step))
        .take_while(|&level| level > 0.0)
        .chain([0.0])
}

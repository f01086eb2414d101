//! The level: how much each row of the boundary gets.

use crate::crossing::bracket::Bracket;
use crate::crossing::{self, Goal, Measure, Totals};
use crate::cut::boundary::{Boundary, Sums};
use crate::cut::focus::Focus;
use crate::cut::{Cut, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Room, Screen, Tally};
use crate::rules::Rule;
use crate::solve::Method;
use crate::source::Source;

/// With fewer rows than this in focus, copying the boundary out saves less than it costs.
const LEAST_NARROWED: usize = 1 << 9;

/// Shares what is left of `budget` within the boundary. Gives the cut, and the tally of all rows under it.
pub(crate) fn find<S: Source>(
    focus: &mut Focus<'_, S>,
    Boundary { crossing, edges, sums }: &Boundary,
    method: &Method,
    budget: f64,
) -> Result<(Cut, Tally)> {
    let (edges, share) = (*edges, method.share);
    let base = focus.base.spent.clone();
    let Sums { above, demand, cost } = sums.clone().map_or_else(|| narrow_to(focus, edges), Ok)?;
    let spent = &base + &above;
    let left = &Exact::from(budget) - &spent;

    if let Rule::Smooth(smooth) = method.rule {
        let cuts = smooth.cuts(
            focus,
            edges,
            crossing.key,
            &left,
            left.round().abs() + spent.round().abs(),
        )?;
        return first_that_fits(focus, cuts, budget);
    }
    let ideal = match share {
        _ if left.sign().is_le() => Ideal::NOTHING,
        Share::Proportional => Ideal::proportional(&left, &demand),
        Share::Level => {
            let goal = Goal::exceed(left.clone()).sloped(cost.clone());
            let capped = crossing::find(focus, &Measure::Caps { edges }, &goal)?
                .ok_or(Error::Changed)?
                .above;
            Ideal::level(&left, &cost, &capped)
        }
    };
    first_that_fits(
        focus,
        ideal.retreat(&left, &spent).map(|level| Cut { share, level, ..Cut::above(edges) }),
        budget,
    )
}

/// Sums around the boundary, and narrows the focus to it if that is worthwhile.
fn narrow_to<S: Source>(focus: &mut Focus<'_, S>, edges: Bracket) -> Result<Sums> {
    let narrowing = (focus.is_slow() || focus.room() >= LEAST_NARROWED) && edges != Bracket::RATIOS;
    let room = Room::new(if narrowing { focus.room_to_narrow() } else { 0 });
    let screened = focus.scan(&Screen {
        bracket: edges,
        room,
        sum_demand: false,
        chart: false,
        sum_inside: true,
    })?;
    let sums = Sums::of(&screened);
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
    Err(Error::Changed)
}

/// The level that would spend what is left, if no row's cost were rounded.
pub(crate) struct Ideal {
    level: f64,
    /// How fast spending grows with the level there.
    slope: f64,
}

impl Ideal {
    pub(crate) const NOTHING: Self = Self { level: 0.0, slope: 1.0 };

    pub(crate) fn proportional(left: &Exact, demand: &Exact) -> Self {
        Self { level: left.over(demand).min(1.0), slope: demand.round() }
    }

    /// `cost` is that of a unit for each row, and `capped` the totals of those below the level.
    pub(crate) fn level(left: &Exact, cost: &Exact, capped: &Totals) -> Self {
        let uncapped = cost - &capped.extra;
        Self { level: (left - &capped.weight).over(&uncapped), slope: uncapped.round() }
    }

    /// Levels to try, since rounding can overspend in the last bit: from this one down to 0.
    ///
    /// Two floats down is enough where costs are positive and products are not subnormal. Rows that
    /// hand units back are rounded at the size of their caps, which the longer steps allow for.
    pub(crate) fn retreat(&self, left: &Exact, spent: &Exact) -> impl Iterator<Item = f64> {
        let ideal = if self.level > 0.0 { self.level.min(f64::MAX) } else { 0.0 };
        let near = [ideal, ideal.next_down(), ideal.next_down().next_down()];
        let steps = move |()| {
            let grain = f64::EPSILON * (left.round().abs() + spent.round().abs()) / self.slope;
            std::iter::successors(Some((2.0 * (near[0] - near[2])).max(grain / 4.0)), |step| {
                Some(step * 4.0)
            })
        };
        let far = std::iter::once(()).flat_map(steps).map(move |step| ideal - step);
        near.into_iter().chain(far).take_while(|&level| level > 0.0).chain([0.0])
    }
}

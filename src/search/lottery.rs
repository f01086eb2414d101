//! Whole units: shared rows are rounded toward spending less, and a lottery rounds some back.

use super::crossing::find_crossing;
use super::focus::Focus;
use crate::cut::{Aim, Cut};
use crate::error::Result;
use crate::passes::{Ledger, Leftover, Measure, Tally};
use crate::rows::Axis;
use crate::source::Source;

/// Rounds the allocations of `cut`, with as many winners as a budget pays for or a target needs.
pub fn draw<S: Source>(focus: &mut Focus<'_, S>, cut: &Cut, aim: Aim) -> Result<(Cut, Tally)> {
    let with = |best_loser| Cut { best_loser: Some(best_loser), ..cut.clone() };
    let (axis, none) = (aim.axis, focus.tally(&with(f64::INFINITY))?);
    if axis == Axis::Value && aim.is_met_by(&none.value) {
        return Ok((with(f64::INFINITY), none));
    }
    let tickets = Measure::Tickets { cut: cut.clone(), axis };
    let last = find_crossing(focus, &tickets, &aim.goal(none.along(axis)))?.map(|last| last.key);
    let last = last.unwrap_or(0.0);
    let cut = with(if axis == Axis::Spend { last } else { last.next_down() });
    let tally = focus.tally(&cut)?;
    Ok((cut, tally))
}

/// Whether what `cut` leaves of `budget` would pay for a row that got nothing.
pub fn leaves_enough(
    source: &mut impl Source,
    cut: &Cut,
    ledger: &Ledger,
    budget: Aim,
) -> Result<bool> {
    let room = budget.room(&ledger.end.spent);
    if room < ledger.unit_costs.least() {
        return Ok(false);
    }
    let pass = Leftover { cut: cut.clone(), room };
    // One such row settles it, and a sample mostly has one.
    let is_seen = source.sample().map_or(Ok(false), |sample| sample.run(&pass))?;
    Ok(is_seen || source.run(&pass)?)
}

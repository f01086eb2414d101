//! Whole units: shared rows are rounded toward spending less, and a lottery rounds some back.

use super::crossing::find_crossing;
use super::focus::Focus;
use crate::cut::{Cut, overspending};
use crate::error::Result;
use crate::passes::{Measure, Tally};
use crate::source::Source;

/// Rounds the allocations of `cut`, with as many winners as `budget` pays for.
pub fn draw<S: Source>(focus: &mut Focus<'_, S>, cut: &Cut, budget: f64) -> Result<(Cut, Tally)> {
    let with = |best_loser| Cut { best_loser: Some(best_loser), ..cut.clone() };
    let goal = overspending(budget, &focus.tally(&with(f64::INFINITY))?.spent);
    let loser = find_crossing(focus, &Measure::Tickets { cut: cut.clone() }, &goal)?;
    let cut = with(loser.map_or(0.0, |loser| loser.key));
    let tally = focus.tally(&cut)?;
    Ok((cut, tally))
}

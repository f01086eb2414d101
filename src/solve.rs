//! The whole method: rows → group ratio → cut → fill.

use crate::crossing::Bracket;
use crate::cut::{Budget, Cut, overspending};
use crate::error::{Error, Result};
use crate::passes::{Ledger, Measure};
use crate::rules::{Bands, Method, Rule};
use crate::search::{Narrowed, Optimum, boundary, find_crossing, level, lottery};
use crate::source::Source;

#[derive(Clone, Debug)]
pub struct Solution {
    /// Gives any row its allocation.
    pub cut: Cut,
    /// What the rows come to under it.
    pub ledger: Ledger,
    pub budget: f64,
    /// None if the budget buys everything.
    pub optimum: Option<Optimum>,
    /// Whether the rule is its own optimum, so that any gap is rounding.
    pub is_optimal: bool,
}

/// Solves one instance. A source that stores allocations holds the final ones afterwards.
pub fn solve(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    let Narrowed { mut focus, ledger, budget, boundary } =
        boundary::find(source, budget.check()?, method.rule)?;
    let start = &ledger.start;
    let (cut, tally, optimum) = if let Some(boundary) = boundary {
        // Where groups are ranges of ratios, the money runs out at the price for both.
        let (base, price) = if method.rule == Rule::Tagged {
            let (ratios, goal) =
                (Measure::Ratios { edges: Bracket::RATIOS }, overspending(budget, &start.spent));
            let price = find_crossing(focus.source, &ratios, &goal)?;
            (start.clone(), price.ok_or(Error::Invariant("a boundary has no price"))?)
        } else {
            (focus.base.clone(), boundary.crossing.clone())
        };
        let (mut cut, mut tally) = level::find(&mut focus, &boundary, method, budget)?;
        if method.whole_units {
            (cut, tally) = lottery::draw(&mut focus, &cut, budget)?;
        }
        (cut, tally, Some(Optimum::new(budget, start, &base, &price)))
    } else {
        (Cut::EVERYTHING, focus.tally(&Cut::EVERYTHING)?, None)
    };
    focus.finish(&cut)?;

    let is_optimal = method.rule == Rule::Bands(Bands::Exact) && !method.whole_units;
    Ok(Solution { cut, ledger: Ledger { end: tally, ..ledger }, budget, optimum, is_optimal })
}

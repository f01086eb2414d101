//! The whole method: rows → group ratio → cut → fill.

use crate::crossing::bracket::Bracket;
use crate::crossing::{self, Measure};
use crate::cut::boundary::{self, Narrowed};
use crate::cut::budget::{Budget, overspending};
use crate::cut::{Cut, Share, level, lottery};
use crate::error::{Error, Result};
use crate::figures::optimum::Optimum;
use crate::figures::outcome::Solution;
use crate::rules::{Bands, Rule, Smooth};
use crate::source::Source;

/// The choices that decide an allocation.
#[derive(Clone, Debug)]
pub struct Method {
    /// How rows are grouped.
    pub rule: Rule,
    /// How the boundary shares.
    pub share: Share,
    /// Whether allocations are integers. The rows must then be [`Rows::in_whole_units`].
    pub whole_units: bool,
}

impl Method {
    /// For divisible units.
    pub fn new(rule: Rule, share: Share) -> Self {
        Self { rule, share, whole_units: false }
    }

    /// The smooth rule. At its extremes it is the exact optimum, or one fraction for all.
    pub fn smooth(tolerance: f64) -> Result<Self> {
        let rule = match Bands::new(tolerance)? {
            Bands::Grid(_) => Rule::Smooth(Smooth(tolerance)),
            extreme => Rule::Bands(extreme),
        };
        Ok(Self::new(rule, Share::Proportional))
    }
}

/// Solves one instance. A source that stores allocations holds the final ones afterwards.
pub fn solve(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    let Narrowed { mut focus, census, budget, boundary } =
        boundary::find(source, budget.check()?, method.rule)?;
    let start = &census.start;
    let (cut, tally, best) = if let Some(boundary) = boundary {
        // Where groups are runs of ratios, the money runs out at the price for both.
        let (base, price) = if method.rule == Rule::Tagged {
            let (ratios, goal) =
                (Measure::Ratios { edges: Bracket::RATIOS }, overspending(budget, &start.spent));
            (start.clone(), crossing::find(focus.whole(), &ratios, &goal)?.ok_or(Error::Changed)?)
        } else {
            (focus.base.clone(), boundary.crossing.clone())
        };
        let (mut cut, mut tally) = level::find(&mut focus, &boundary, method, budget)?;
        if method.whole_units {
            (cut, tally) = lottery::draw(&mut focus, &cut, budget)?;
        }
        (cut, tally, Some((price.key, Optimum::new(budget, start, &base, &price))))
    } else {
        (Cut::EVERYTHING, focus.tally(&Cut::EVERYTHING)?, None)
    };
    focus.finish(&cut)?;

    Ok(Solution::new(
        census,
        budget,
        cut,
        tally,
        best,
        method.rule == Rule::Bands(Bands::Exact) && !method.whole_units,
    ))
}

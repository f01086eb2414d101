//! The whole method: rows → group ratio → cut → fill.

use crate::block::OnMissing;
use crate::boundary::{self, Narrowed};
use crate::bracket::Bracket;
use crate::budget::{Budget, overspending};
use crate::crossing::{self, Measure};
use crate::cut::{Cut, Share};
use crate::error::{BadCell, Error, Fault, Result};
use crate::machine::Machine;
use crate::memory::{Memory, Reader};
use crate::optimum::Optimum;
use crate::passes::{Filled, Tally};
use crate::rows::{Column, Rows};
use crate::rules::{Bands, Rule, Smooth};
use crate::source::Source;
use crate::{level, lottery};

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

/// What an allocation did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// All rows, skipped ones included.
    pub rows: u64,
    /// Rows that got their cap, where that is above zero.
    pub full: u64,
    /// Rows that got part of their cap.
    pub shared: u64,
    /// Rows that got nothing, other than skipped ones.
    pub left_out: u64,
    /// Rows that had a missing cell.
    pub skipped: u64,
    /// The budget, as an amount.
    pub budget: f64,
    /// The sum of cost × allocation.
    pub spent: f64,
    /// The sum of value × allocation.
    pub value: f64,
    /// The most value that the budget can buy.
    pub optimum: f64,
    /// The optimum's marginal ratio; 0 if the budget buys everything.
    pub price: f64,
    /// The boundary's level; infinite if the budget buys everything.
    pub level: f64,
}

impl Outcome {
    /// Stands in for an instance of `rows` rows that could not be solved.
    pub fn failed(rows: usize) -> Self {
        let [budget, spent, value, optimum, price, level] = [f64::NAN; 6];
        Self { rows: rows as u64, budget, spent, value, optimum, price, level, ..Self::default() }
    }
}

/// A solved instance.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Gives any row its allocation.
    pub cut: Cut,
    /// What that comes to on the rows that were solved.
    pub outcome: Outcome,
    /// The tally before any money is spent.
    pub(crate) start: Tally,
    /// The tally under the cut.
    pub tally: Tally,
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

impl Solution {
    /// `best` is the price and the optimum, unless all is bought. An `exact` rule is its own optimum.
    #[inline]
    pub(crate) fn new(
        census: Filled,
        budget: f64,
        cut: Cut,
        tally: Tally,
        best: Option<(f64, Optimum)>,
        exact: bool,
    ) -> Self {
        let Filled { rows, skipped, start, .. } = census;
        let (funded, shared, value) =
            (tally.funded as u64, tally.shared as u64, tally.value.round());
        let (price, optimum) = match best {
            Some((price, _)) if exact => (price, value),
            Some((price, optimum)) => (price, optimum.beside(value)),
            None => (0.0, value),
        };
        let outcome = Outcome {
            rows,
            full: funded.saturating_sub(shared),
            shared,
            left_out: (rows - skipped).saturating_sub(funded),
            skipped,
            budget,
            spent: tally.spent.round(),
            value,
            optimum,
            price,
            level: cut.level,
        };
        Self { cut, outcome, start, tally }
    }
}

/// The level at which Σ cost × min(cap, level) spends `budget`; the largest cap if all of it fits.
pub fn water_level(
    cost: Column<'_>,
    cap: Column<'_>,
    budget: Budget,
    machine: Machine,
) -> Result<f64> {
    let rows = Rows::new(Column::All(1.0), cost, cap)?;
    if let Some(row) = (0..rows.len).find(|&row| cost.get(row) <= 0.0) {
        return Err(BadCell {
            column: "cost".into(),
            row: row as u64,
            content: cost.get(row),
            fault: Fault::NotPositive,
        }
        .into());
    }
    let method = Method::new(Rule::Bands(Bands::One), Share::Level);
    let reader = Reader { machine, on_missing: OnMissing::Error };
    let level = solve(&mut Memory::new(&[rows], None, reader), budget, &method)?.cut.level;
    Ok(if level.is_finite() {
        level
    } else {
        (0..rows.len).map(|row| cap.get(row)).fold(0.0, f64::max)
    })
}

//! The whole method: rows → group ratio → cut → fill.

use crate::block::OnMissing;
use crate::budget::Budget;
use crate::cut::{Cut, Share};
use crate::error::{BadCell, Error, Fault, Result};
use crate::level;
use crate::machine::Machine;
use crate::memory::{Memory, Reader};
use crate::passes::{Fill, Filled, Tally};
use crate::price::{self, Priced};
use crate::rows::{Column, Rows};
use crate::rules::Bands;
use crate::source::Source;

/// The choices that decide an allocation.
#[derive(Clone, Debug)]
pub struct Method {
    /// How rows are grouped.
    pub bands: Bands,
    /// How the boundary shares.
    pub share: Share,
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
    /// Checks that a pass which filled every row came to this outcome.
    pub fn confirm(&self, filled: &Filled) -> Result<()> {
        let found = (filled.rows, filled.end.spent.round(), filled.end.value.round());
        if found == (self.rows, self.spent, self.value) { Ok(()) } else { Err(Error::Changed) }
    }
}

/// A solved instance.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Gives any row its allocation.
    pub cut: Cut,
    /// What that comes to on the rows that were solved.
    pub outcome: Outcome,
}

/// Solves one instance. A source that stores allocations holds the final ones afterwards.
pub fn solve(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    let Priced { mut focus, rows, skipped, budget, price, optimum } =
        price::find(source, budget.check()?, method.bands)?;
    let (cut, tally) = if let Some(price) = price {
        level::find(&mut focus, method.bands.edges(price), method.share, budget)?
    } else {
        let mut tally = focus.scan(&Fill(Cut::EVERYTHING))?.gain();
        tally += &focus.base;
        (Cut::EVERYTHING, tally)
    };
    focus.finish(&cut)?;

    let Tally { spent, value, funded, shared } = tally;
    let (funded, shared, value) = (funded as u64, shared as u64, value.round());
    let exact = price.is_none() || method.bands == Bands::Exact;
    let outcome = Outcome {
        rows,
        full: funded.saturating_sub(shared),
        shared,
        left_out: (rows - skipped).saturating_sub(funded),
        skipped,
        budget,
        spent: spent.round(),
        value,
        optimum: if exact { value } else { optimum.beside(value) },
        price: price.unwrap_or(0.0),
        level: cut.level,
    };
    Ok(Solution { cut, outcome })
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
            column: "cost",
            row: row as u64,
            content: cost.get(row),
            fault: Fault::NotPositive,
        }
        .into());
    }
    let method = Method { bands: Bands::One, share: Share::Level };
    let reader = Reader { machine, on_missing: OnMissing::Error };
    let level = solve(&mut Memory::new(&[rows], None, reader), budget, &method)?.cut.level;
    Ok(if level.is_finite() {
        level
    } else {
        (0..rows.len).map(|row| cap.get(row)).fold(0.0, f64::max)
    })
}

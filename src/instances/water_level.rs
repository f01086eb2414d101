//! Water-filling on its own.

use crate::cut::{Budget, Share};
use crate::error::{BadCell, Fault, Result};
use crate::rows::{Column, Reader, Rows};
use crate::rules::{Bands, Method, Rule};
use crate::solve::solve;
use crate::source::Memory;

/// The level at which Σ cost × min(cap, level) spends `budget`; the largest cap if all of it fits.
pub fn water_level(cost: Column<'_>, cap: Column<'_>, budget: Budget) -> Result<f64> {
    let rows = Rows::new(Column::All(1.0), cost, cap)?;
    if let Some(row) = (0..rows.len).find(|&row| cost.get(row) <= 0.0) {
        return Err(BadCell::number("cost", row as u64, cost.get(row), Fault::NotPositive).into());
    }
    let method = Method::new(Rule::Bands(Bands::One), Share::Level);
    let level =
        solve(&mut Memory::new(&[rows], None, Reader::default()), budget, &method)?.cut.level;
    let largest = || (0..rows.len).map(|row| cap.get(row)).fold(0.0, f64::max);
    Ok(if level.is_finite() { level } else { largest() })
}

//! Water-filling on its own.

use crate::cut::{Budget, Share};
use crate::error::{BadCell, Fault, Result};
use crate::machine::Machine;
use crate::rows::{Column, OnMissing, Reader, Rows};
use crate::rules::{Bands, Method, Rule};
use crate::solve::solve;
use crate::source::Memory;

/// The level at which Σ cost × min(cap, level) spends `budget`; the largest cap if all of it fits.
pub fn water_level(
    cost: Column<'_>,
    cap: Column<'_>,
    budget: Budget,
    machine: Machine,
) -> Result<f64> {
    let rows = Rows::new(Column::All(1.0), cost, cap)?;
    if let Some(row) = (0..rows.len).find(|&row| cost.get(row) <= 0.0) {
        let (column, content) = ("cost".into(), cost.get(row));
        return Err(BadCell {
            column,
            row: row as u64,
            content: content.into(),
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

//! Instances that are in memory.

use pyo3::prelude::*;

use super::columns::{Array, Columns, FreshOutputs, Numbers};
use super::settings::Settings;
use crate::{Audit, Budget, CurvePoint, Machine, Outcome};

#[pyfunction]
pub fn allocate<'py>(
    py: Python<'py>,
    settings: &Settings,
    columns: Columns<'py>,
    budget: Budget,
    return_groups: bool,
) -> PyResult<(Outcome, Option<Array<'py>>, Option<Array<'py>>)> {
    let parts = [columns.rows()?];
    let mut fresh = FreshOutputs::new(py, parts[0].len(), [true, false, return_groups])?;
    let outputs = fresh.outputs()?;
    let solution = py.detach(|| settings.instance(&parts).allocate(budget, outputs))?;
    let [allocation, _, groups] = fresh.finish();
    Ok((Outcome::of(&solution), allocation, groups))
}

#[pyfunction]
pub fn audit(
    py: Python<'_>,
    settings: &Settings,
    columns: Columns<'_>,
    budget: Budget,
) -> PyResult<(Outcome, Audit)> {
    let parts = [columns.rows()?];
    let (solution, audit) = py.detach(|| settings.instance(&parts).audit(budget))?;
    Ok((Outcome::of(&solution), audit))
}

#[pyfunction]
pub fn curve(
    py: Python<'_>,
    settings: &Settings,
    columns: Columns<'_>,
    budgets: Vec<Budget>,
) -> PyResult<Vec<CurvePoint>> {
    let parts = [columns.rows()?];
    Ok(py.detach(|| settings.instance(&parts).curve(&budgets))?)
}

#[pyfunction]
pub fn water_level(
    py: Python<'_>,
    cost: Numbers<'_>,
    cap: Numbers<'_>,
    budget: Budget,
) -> PyResult<f64> {
    let (cost, cap) = (cost.column()?, cap.column()?);
    Ok(py.detach(|| crate::water_level(cost, cap, budget, Machine::default()))?)
}

//! Instances that are in memory.

use std::slice;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::columns::{Array, FreshOutputs, Numbers, Written};
use super::cuts::Cuts;
use super::preparer::{Inputs, Preparer};
use super::results::{Figures, Noted, noted};
use crate::instances::Notes;
use crate::prepare::Batch;
use crate::{
    Audit, Budget, Budgets, CurvePoint, Error, Instance, Layout, Machine, Many, Outcome, Outputs,
    Result, one_budget,
};

fn with_one<T: Send>(
    py: Python<'_>,
    preparer: &Preparer,
    batch: &Batch<'_>,
    task: impl FnOnce(Instance<'_>) -> Result<T> + Send,
) -> Result<(T, Notes)> {
    py.detach(|| preparer.0.one(slice::from_ref(batch), task))
}

#[pyfunction]
pub fn allocate<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    batch: Inputs<'py>,
    budget: Budget,
    return_groups: bool,
) -> PyResult<(Outcome, Option<Array<'py>>, Option<Array<'py>>, Noted<'py>)> {
    let batch = batch.batch(0)?;
    let mut fresh = FreshOutputs::new(py, batch.len, [true, false, return_groups])?;
    let outputs = fresh.outputs()?;
    let (solution, notes) = with_one(py, preparer, &batch, |one| one.allocate(budget, outputs))?;
    let [allocation, _, groups] = fresh.finish();
    Ok((Outcome::of(&solution), allocation, groups, noted(py, notes)))
}

#[pyfunction]
pub fn audit(
    py: Python<'_>,
    preparer: &Preparer,
    batch: Inputs<'_>,
    budget: Budget,
) -> PyResult<(Outcome, Audit)> {
    let ((solution, audit), _) = with_one(py, preparer, &batch.batch(0)?, |one| one.audit(budget))?;
    Ok((Outcome::of(&solution), audit))
}

#[pyfunction]
pub fn curve(
    py: Python<'_>,
    preparer: &Preparer,
    batch: Inputs<'_>,
    budgets: Vec<Budget>,
) -> PyResult<Vec<CurvePoint>> {
    Ok(with_one(py, preparer, &batch.batch(0)?, |one| one.curve(&budgets))?.0)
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

/// Offsets, or each row's instance and the count of instances.
#[derive(FromPyObject)]
pub enum Instances<'py> {
    Offsets(PyReadonlyArray1<'py, i64>),
    Codes(PyReadonlyArray1<'py, i64>, usize),
}

/// One budget for all, or an amount for each instance.
#[derive(FromPyObject)]
pub enum Amounts<'py> {
    Same(Budget),
    Each(PyReadonlyArray1<'py, f64>),
}

/// Each failed instance, with its error as an exception.
type Failures = Vec<(usize, PyErr)>;

fn with_many<T: Send>(
    py: Python<'_>,
    preparer: &Preparer,
    batch: &Batch<'_>,
    instances: &Instances<'_>,
    amounts: Option<&Amounts<'_>>,
    task: impl FnOnce(Many<'_>) -> Result<(T, Vec<(usize, Error)>)> + Send,
) -> PyResult<(T, Failures, Notes)> {
    let (cells, count) = match instances {
        Instances::Offsets(offsets) => (offsets.as_slice()?, None),
        Instances::Codes(codes, count) => (codes.as_slice()?, Some(*count)),
    };
    let budgets = match amounts {
        Some(Amounts::Same(budget)) => Budgets::Same(*budget),
        Some(Amounts::Each(amounts)) => Budgets::ByInstance(amounts.as_slice()?),
        None => Budgets::ByRow(batch.budget.unwrap_or_default().cells()),
    };
    let ((found, failures), notes) = py.detach(|| {
        let layout = count.map_or_else(
            || Layout::from_offsets(cells, batch.len),
            |count| Layout::from_codes(cells, count),
        )?;
        preparer.0.many(batch, &layout, budgets, task)
    })?;
    Ok((found, failures.into_iter().map(|(index, error)| (index, error.into())).collect(), notes))
}

#[pyfunction]
pub fn allocate_many<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    batch: Inputs<'py>,
    instances: Instances<'py>,
    budgets: Option<Amounts<'py>>,
    wanted: [bool; 3],
    first: u64,
) -> PyResult<(Figures, Failures, Written<'py>, bool, Noted<'py>)> {
    let batch = batch.batch(first)?;
    let mut fresh = FreshOutputs::new(py, batch.len, wanted)?;
    let outputs = fresh.outputs()?;
    let allocate = |many: Many<'_>| many.allocate(outputs);
    let (done, failures, notes) =
        with_many(py, preparer, &batch, &instances, budgets.as_ref(), allocate)?;
    Ok((Figures(done.outcomes), failures, fresh.finish(), done.has_gaps, noted(py, notes)))
}

#[pyfunction]
pub fn plan_many<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    batch: Inputs<'py>,
    instances: Instances<'py>,
    budgets: Option<Amounts<'py>>,
) -> PyResult<(Figures, Failures, Cuts)> {
    let plan = |many: Many<'_>| {
        let mut found: Vec<_> = (0..many.layout.count()).map(|_| None).collect();
        let failures =
            many.each(Outputs::default(), &mut found, |one, budget, _| one.plan(budget).map(Some))?;
        let outcomes = found.iter().enumerate().map(|(index, found)| match found {
            Some((solution, _)) => Outcome::of(solution),
            None => Outcome::failed(many.layout.len_of(index)),
        });
        Ok(((outcomes.collect(), Cuts::of(found)), failures))
    };
    let ((outcomes, cuts), failures, _) =
        with_many(py, preparer, &batch.batch(0)?, &instances, budgets.as_ref(), plan)?;
    Ok((Figures(outcomes), failures, cuts))
}

#[pyfunction]
pub fn check_budget(budget: Budget) -> Result<()> {
    budget.check().map(drop)
}

#[pyfunction]
pub fn check_budgets(amounts: PyReadonlyArray1<'_, f64>, first: f64) -> PyResult<()> {
    let cells = amounts.as_slice()?;
    let mut checked = one_budget([first].into_iter().chain(cells.iter().copied()), 0);
    if let Err(Error::Cell(cell)) = &mut checked {
        cell.row = cell.row.saturating_sub(1);
    }
    Ok(if cells.is_empty() { Ok(()) } else { checked.map(drop) }?)
}

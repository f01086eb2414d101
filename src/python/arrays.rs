//! Instances that are in memory.

use numpy::{PyArray1, PyReadwriteArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::columns::{Array, Fresh, FreshOutputs, Numbers, View, Written};
use super::cuts::Cuts;
use super::keys::Scattered;
use super::preparer::{Inputs, Preparer};
use super::results::{Noted, figures, noted};
use crate::figures::Cells;
use crate::instances::{self, Failures, Outputs, Report, one_budget};
use crate::prepare::{Batch, Notes};
use crate::rows::unequal_lengths;
use crate::{Audit, Budget, Budgets, CurvePoint, Error, Layout, Many, Outcome, Result};

#[pyfunction]
#[pyo3(signature = (preparer, batch, budget, return_groups, out=None))]
pub fn allocate<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    batch: Inputs<'py>,
    budget: Budget,
    return_groups: bool,
    out: Option<PyReadwriteArray1<'py, f64>>,
) -> PyResult<(Outcome, Option<Array<'py>>, Option<Array<'py>>, Noted<'py>)> {
    let mut batch = batch.whole()?;
    let rows = batch.len;
    if let Some(other) = out.as_ref().map(|out| out.len()).filter(|&other| other != rows) {
        return Err(unequal_lengths("the input", rows, "out", other).into());
    }
    let mut fresh = FreshOutputs::new(py, rows, [out.is_none(), false, return_groups])?.with(out);
    let mut outputs = fresh.outputs()?;
    let (solution, notes) = py.detach(move || {
        let kept = preparer.0.group_in_place(&mut batch, &mut outputs.groups)?;
        let (solution, notes) = preparer.0.one(&[batch], |one| one.allocate(budget, outputs))?;
        Ok::<_, Error>((solution, Notes { kept: kept.or(notes.kept), ..notes }))
    })?;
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
    let batches = [batch.batch(0)?];
    let ((solution, audit), _) = py.detach(|| preparer.0.one(&batches, |one| one.audit(budget)))?;
    Ok((Outcome::of(&solution), audit))
}

#[pyfunction]
pub fn curve(
    py: Python<'_>,
    preparer: &Preparer,
    batch: Inputs<'_>,
    budgets: Vec<Budget>,
) -> PyResult<Vec<CurvePoint>> {
    let batches = [batch.batch(0)?];
    Ok(py.detach(|| preparer.0.one(&batches, |one| one.curve(&budgets)))?.0)
}

#[pyfunction]
pub fn water_level(
    py: Python<'_>,
    cost: Numbers<'_>,
    cap: Numbers<'_>,
    budget: Budget,
) -> PyResult<f64> {
    let (cost, cap) = (cost.column()?, cap.column()?);
    Ok(py.detach(|| instances::water_level(cost, cap, budget))?)
}

#[derive(FromPyObject)]
pub enum Instances<'py> {
    Offsets(View<'py, i64>),
    Scattered(Bound<'py, Scattered>),
}

/// One budget for all, or an amount for each instance.
#[derive(FromPyObject)]
pub enum Amounts<'py> {
    Same(Budget),
    Each(View<'py>),
}

/// Each failed instance, with its error as an exception.
type Raised = Vec<(usize, PyErr)>;

fn exceptions(failures: Failures) -> Raised {
    failures.into_iter().map(|(index, error)| (index, error.into())).collect()
}

fn with_many<T: Send>(
    py: Python<'_>,
    preparer: &Preparer,
    batch: &Batch<'_>,
    instances: Instances<'_>,
    amounts: Option<Amounts<'_>>,
    task: impl FnOnce(Many<'_>) -> Result<T> + Send,
) -> PyResult<(T, Notes)> {
    let in_order;
    let layout = match &instances {
        Instances::Offsets(offsets) => {
            in_order = Layout::from_offsets(offsets.as_slice()?, batch.len)?;
            &in_order
        }
        Instances::Scattered(own) => &own.get().0,
    };
    let budgets = match &amounts {
        Some(Amounts::Same(budget)) => Budgets::Same(*budget),
        Some(Amounts::Each(amounts)) => Budgets::ByInstance(amounts.as_slice()?),
        None => Budgets::ByRow(batch.budget.unwrap_or_default().cells()),
    };
    Ok(py.detach(|| preparer.0.many(batch, layout, budgets, task))?)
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
) -> PyResult<(Bound<'py, PyTuple>, Raised, Written<'py>, bool, Noted<'py>)> {
    let batch = batch.batch(first)?;
    let mut fresh = FreshOutputs::new(py, batch.len, wanted)?;
    let outputs = fresh.outputs()?;
    let count = match &instances {
        Instances::Offsets(offsets) => offsets.len().saturating_sub(1),
        Instances::Scattered(own) => own.get().0.count(),
    };
    let mut table = Fresh::new(py, count * Cells::default().len())?;
    let cells = table.cells()?.as_chunks_mut().0;
    let (Report { failures, has_gaps, limited }, notes) =
        with_many(py, preparer, &batch, instances, budgets, |many| many.allocate(outputs, cells))?;
    Ok((
        figures(table.finish(), &limited)?,
        exceptions(failures),
        fresh.finish(),
        has_gaps,
        noted(py, notes),
    ))
}

#[pyfunction]
pub fn plan_many<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    batch: Inputs<'py>,
    instances: Instances<'py>,
    budgets: Option<Amounts<'py>>,
) -> PyResult<(Bound<'py, PyTuple>, Raised, Cuts)> {
    let plan = |many: Many<'_>| {
        let mut found: Vec<_> = (0..many.layout.count()).map(|_| None).collect();
        let failures =
            many.each(Outputs::default(), &mut found, |one, budget, _| one.plan(budget).map(Some))?;
        let outcomes = found.iter().enumerate().map(|(index, found)| match found {
            Some((solution, _)) => Outcome::of(solution),
            None => Outcome::failed(many.layout.len_of(index)),
        });
        Ok((outcomes.collect::<Vec<_>>(), failures, Cuts::of(found)))
    };
    let ((outcomes, failures, cuts), _) =
        with_many(py, preparer, &batch.batch(0)?, instances, budgets, plan)?;
    let table = PyArray1::from_iter(py, outcomes.iter().flat_map(Outcome::cells));
    let limited =
        outcomes.into_iter().enumerate().filter_map(|(index, own)| Some((index, own.limited?)));
    Ok((figures(table, &limited.collect())?, exceptions(failures), cuts))
}

#[pyfunction]
pub fn check_budget(budget: Budget) -> Result<()> {
    budget.check().map(drop)
}

#[pyfunction]
pub fn check_budgets(amounts: View<'_>, first: f64) -> PyResult<()> {
    let cells = amounts.as_slice()?;
    let mut checked = one_budget([first].into_iter().chain(cells.iter().copied()), 0);
    if let Err(Error::Cell(cell)) = &mut checked {
        cell.row = cell.row.saturating_sub(1);
    }
    Ok(if cells.is_empty() { Ok(()) } else { checked.map(drop) }?)
}

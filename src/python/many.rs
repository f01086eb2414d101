//! Many instances that are in memory.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::columns::{Columns, FreshOutputs, Written};
use super::fits::Solved;
use super::results::Figures;
use super::settings::Settings;
use crate::{Budget, Budgets, Error, Layout, Many, Outcome, Outputs, Result, one_budget};

/// Offsets, or each row's instance and the count of instances.
#[derive(FromPyObject)]
pub enum Instances<'py> {
    Offsets(PyReadonlyArray1<'py, i64>),
    Codes(PyReadonlyArray1<'py, i64>, usize),
}

/// One budget for all, or amounts and whether they are by row.
#[derive(FromPyObject)]
pub enum Amounts<'py> {
    Each(PyReadonlyArray1<'py, f64>, bool),
    Same(Budget),
}

/// Each failed instance, with its error as an exception.
type Failures = Vec<(usize, PyErr)>;

fn with_many<T: Send>(
    py: Python<'_>,
    settings: &Settings,
    columns: &Columns<'_>,
    instances: &Instances<'_>,
    budgets: &Amounts<'_>,
    task: impl FnOnce(Many<'_>) -> Result<(T, Vec<(usize, Error)>)> + Send,
) -> PyResult<(T, Failures)> {
    let rows = columns.rows()?;
    let (cells, count) = match instances {
        Instances::Offsets(offsets) => (offsets.as_slice()?, None),
        Instances::Codes(codes, count) => (codes.as_slice()?, Some(*count)),
    };
    let budgets = match budgets {
        Amounts::Same(budget) => Budgets::Same(*budget),
        Amounts::Each(amounts, true) => Budgets::ByRow(amounts.as_slice()?),
        Amounts::Each(amounts, false) => Budgets::ByInstance(amounts.as_slice()?),
    };
    let (found, failures) = py.detach(|| {
        let layout = &count.map_or_else(
            || Layout::from_offsets(cells, rows.len()),
            |count| Layout::from_codes(cells, count),
        )?;
        task(Many { rows, layout, budgets, method: &settings.method, reader: settings.reader })
    })?;
    Ok((found, failures.into_iter().map(|(instance, error)| (instance, error.into())).collect()))
}

#[pyfunction]
pub fn allocate_many<'py>(
    py: Python<'py>,
    settings: &Settings,
    columns: Columns<'py>,
    instances: Instances<'py>,
    budgets: Amounts<'py>,
    wanted: [bool; 3],
) -> PyResult<(Figures, Failures, Written<'py>, bool)> {
    let mut fresh = FreshOutputs::new(py, columns.rows()?.len(), wanted)?;
    let outputs = fresh.outputs()?;
    let (allocated, failures) =
        with_many(py, settings, &columns, &instances, &budgets, |many| many.allocate(outputs))?;
    Ok((Figures(allocated.outcomes), failures, fresh.finish(), allocated.has_gaps))
}

#[pyfunction]
pub fn fit_many<'py>(
    py: Python<'py>,
    settings: &Settings,
    columns: Columns<'py>,
    instances: Instances<'py>,
    budgets: Amounts<'py>,
) -> PyResult<(Figures, Failures, Solved)> {
    let ((outcomes, solved), failures) =
        with_many(py, settings, &columns, &instances, &budgets, |many| {
            let mut found: Vec<_> = (0..many.layout.count()).map(|_| None).collect();
            let failures = many.each(Outputs::default(), &mut found, |instance, budget, _| {
                instance.plan(budget).map(Some)
            })?;
            let outcome = |(index, found): (usize, &Option<(crate::Solution, _)>)| {
                found.as_ref().map_or_else(
                    || Outcome::failed(many.layout.len_of(index)),
                    |(solution, _)| Outcome::of(solution),
                )
            };
            Ok(((found.iter().enumerate().map(outcome).collect(), Solved::of(found)), failures))
        })?;
    Ok((Figures(outcomes), failures, solved))
}

#[pyfunction]
pub fn check_budget(budget: Budget) -> Result<()> {
    budget.check().map(drop)
}

#[pyfunction]
pub fn check_budgets(amounts: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
    Ok(one_budget(amounts.as_slice()?.iter().copied(), 0).map(drop)?)
}

//! Instances that are in memory.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::columns::{Array, Columns, Numbers, written};
use super::settings::{Settings, machine};
use crate::passes::GroupRatios;
use crate::{Budget, Memory, Outcome, solve};

/// The fields of `evenfill.Summary`, in its order.
impl<'py> IntoPyObject<'py> for &Outcome {
    type Target = PyTuple;
    type Output = Bound<'py, PyTuple>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let &Outcome {
            rows,
            full,
            shared,
            left_out,
            skipped,
            budget,
            spent,
            value,
            optimum,
            price,
            level,
        } = self;
        (
            rows,
            full,
            shared,
            left_out,
            skipped,
            budget,
            spent,
            value,
            optimum,
            optimum - value,
            price,
            level,
        )
            .into_pyobject(py)
    }
}

#[pyfunction]
pub fn allocate<'py>(
    py: Python<'py>,
    settings: &Settings,
    columns: Columns<'py>,
    budget: Budget,
    return_groups: bool,
) -> PyResult<(Bound<'py, PyTuple>, Array<'py>, Option<Array<'py>>)> {
    let Settings { method, reader } = settings;
    let parts = [columns.rows()?];
    let len = parts[0].len();
    let (allocation, solution) = written(py, len, |out| {
        solve(&mut Memory::new(&parts, Some(out), *reader), budget, method)
    })?;
    let groups = return_groups
        .then(|| written(py, len, |out| reader.scan(&GroupRatios(method.bands), &parts, Some(out))))
        .transpose()?;
    Ok(((&solution.outcome).into_pyobject(py)?, allocation, groups.map(|(array, ())| array)))
}

#[pyfunction]
pub fn water_level(
    py: Python<'_>,
    cost: Numbers<'_>,
    cap: Numbers<'_>,
    budget: Budget,
) -> PyResult<f64> {
    let (cost, cap) = (cost.column()?, cap.column()?);
    Ok(py.detach(|| crate::water_level(cost, cap, budget, machine(None)))?)
}

//! The money that moved between two runs.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::columns::{Array, Numbers, written};
use super::wire::Shared;
use crate::{Column, Result, Rows};

#[pyfunction]
pub fn allocated_costs<'py>(
    py: Python<'py>,
    cost: Numbers<'py>,
    allocation: PyReadonlyArray1<'py, f64>,
) -> PyResult<Array<'py>> {
    let (cost, allocation) = (cost.column()?, allocation.as_slice()?);
    let rows = Rows::new(Column::Each(allocation), cost, Column::All(0.0))?;
    let write = |costs: &mut [f64]| {
        rows.allocated_costs(allocation, costs);
        Ok(())
    };
    Ok(written(py, rows.len(), write)?.0)
}

#[pyfunction]
pub fn gains<'py>(
    py: Python<'py>,
    old: PyReadonlyArray1<'py, f64>,
    new: PyReadonlyArray1<'py, f64>,
) -> PyResult<Array<'py>> {
    Ok(PyArray1::from_iter(
        py,
        old.as_slice()?.iter().zip(new.as_slice()?).map(|(&old, &new)| crate::gain(old, new)),
    ))
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Movement(Shared<crate::Movement>);

#[pymethods]
impl Movement {
    #[new]
    #[pyo3(signature = (state=None))]
    fn new(state: Option<&[u8]>) -> Result<Self> {
        Shared::from_state(state).map(Self)
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        self.0.state()
    }

    fn merge(&self, other: &Self) {
        let other = other.0.lock().clone();
        self.0.lock().merge(&other);
    }

    fn add(
        &self,
        py: Python<'_>,
        old: PyReadonlyArray1<'_, f64>,
        new: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<()> {
        let (old, new) = (old.as_slice()?, new.as_slice()?);
        py.detach(|| self.0.lock().add(old, new));
        Ok(())
    }

    fn totals(&self) -> (f64, f64, u64, u64) {
        self.0.lock().totals()
    }
}

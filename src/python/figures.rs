//! Figures of allocations that Python holds: the money that moved, and histograms for the report.

use numpy::PyArray1;
use pyo3::prelude::*;

use super::columns::{Array, Numbers, View, written};
use super::wire::Shared;
use crate::figures::{self, gain};
use crate::{Column, Result, Rows};

#[pyfunction]
pub fn allocated_costs<'py>(cost: Numbers<'py>, allocation: View<'py>) -> PyResult<Array<'py>> {
    let (py, cost, allocation) = (allocation.py(), cost.column()?, allocation.as_slice()?);
    let rows = Rows::new(Column::Each(allocation), cost, Column::All(0.0))?;
    let write = |costs: &mut [f64]| {
        rows.allocated_costs(allocation, costs);
        Ok(())
    };
    Ok(written(py, rows.len, write)?.0)
}

#[pyfunction]
pub fn gains<'py>(py: Python<'py>, old: View<'py>, new: View<'py>) -> PyResult<Array<'py>> {
    let pairs = old.as_slice()?.iter().zip(new.as_slice()?);
    Ok(PyArray1::from_iter(py, pairs.map(|(&old, &new)| gain(old, new))))
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Movement(Shared<figures::Movement>);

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

    fn add(&self, py: Python<'_>, old: View<'_>, new: View<'_>) -> PyResult<()> {
        let (old, new) = (old.as_slice()?, new.as_slice()?);
        py.detach(|| self.0.lock().add(old, new));
        Ok(())
    }

    fn totals(&self) -> (f64, f64, u64, u64) {
        self.0.lock().totals()
    }
}

#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct Profile(Shared<figures::Profile>);

#[pymethods]
impl Profile {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(
        &self,
        py: Python<'_>,
        rows: (Numbers<'_>, Numbers<'_>, Numbers<'_>, bool),
        allocation: View<'_>,
        shared: Option<View<'_, bool>>,
    ) -> PyResult<()> {
        let ((value, cost, cap, whole_units), allocation) = (rows, allocation.as_slice()?);
        let rows = Rows::new(value.column()?, cost.column()?, cap.column()?)?;
        let rows = rows.spanning("allocation", allocation.len())?;
        let shared = shared.as_ref().map(View::as_slice).transpose()?.unwrap_or_default();
        py.detach(|| self.0.lock().add(&rows, whole_units, allocation, shared));
        Ok(())
    }

    fn charts<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let profile = self.0.lock();
        let charts = profile.by_ratio.iter().chain([&profile.by_cap]);
        charts.map(|chart| PyArray1::from_iter(py, chart.rows().flatten())).collect()
    }
}

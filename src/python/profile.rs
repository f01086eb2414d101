//! Histograms for the report.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::columns::{Array, Numbers};
use super::wire::Shared;
use crate::Rows;

#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct Profile(Shared<crate::Profile>);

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
        allocation: PyReadonlyArray1<'_, f64>,
        shared: Option<PyReadonlyArray1<'_, bool>>,
    ) -> PyResult<()> {
        let ((value, cost, cap, whole_units), allocation) = (rows, allocation.as_slice()?);
        let rows = Rows::new(value.column()?, cost.column()?, cap.column()?)?;
        let rows = rows.spanning("allocation", allocation.len())?;
        let shared =
            shared.as_ref().map(PyReadonlyArray1::as_slice).transpose()?.unwrap_or_default();
        py.detach(|| {
            self.0.lock().add(&rows, whole_units, allocation, shared);
        });
        Ok(())
    }

    fn charts<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let profile = self.0.lock();
        let charts = profile.by_ratio.iter().chain([&profile.by_cap]);
        charts.map(|chart| PyArray1::from_iter(py, chart.rows().flatten())).collect()
    }
}

//! Histograms for the report.

use std::sync::{Mutex, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::columns::{Array, Columns};

#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct Profile(Mutex<crate::Profile>);

#[pymethods]
impl Profile {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(
        &self,
        py: Python<'_>,
        columns: Columns<'_>,
        allocation: PyReadonlyArray1<'_, f64>,
        shared: Option<PyReadonlyArray1<'_, bool>>,
    ) -> PyResult<()> {
        let (rows, allocation) = (columns.rows()?, allocation.as_slice()?);
        let shared =
            shared.as_ref().map(PyReadonlyArray1::as_slice).transpose()?.unwrap_or_default();
        py.detach(|| {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).add(&rows, allocation, shared);
        });
        Ok(())
    }

    fn charts<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let profile = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let charts = profile.by_ratio.iter().chain([&profile.by_cap]);
        charts.map(|chart| PyArray1::from_iter(py, chart.rows().flatten())).collect()
    }
}

//! What ties a run to the last one: held groups, lottery hashes, and the money that moved.

use std::sync::{Mutex, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::columns::{Array, Columns, written};
use super::keys::Keys;
use super::settings::Settings;
use crate::Error;

#[pyfunction]
pub fn hold<'py>(
    py: Python<'py>,
    settings: &Settings,
    columns: Columns<'py>,
    previous: PyReadonlyArray1<'py, f64>,
    first: u64,
) -> PyResult<(Array<'py>, u64)> {
    let (rows, previous, sticky) = (
        columns.rows()?.starting_at(first),
        previous.as_slice()?,
        settings.sticky.ok_or(Error::Source)?,
    );
    written(py, rows.len(), |groups| sticky.group(&rows, previous, settings.reader, groups))
}

#[pyfunction]
pub fn hash_keys<'py>(
    py: Python<'py>,
    settings: &Settings,
    keys: Keys,
) -> PyResult<Array<'py, u64>> {
    Ok(written(py, keys.len(), |hashes| keys.hash(settings.seed, hashes))?.0)
}

#[pyfunction]
pub fn allocated_costs<'py>(
    py: Python<'py>,
    columns: Columns<'py>,
    allocation: PyReadonlyArray1<'py, f64>,
) -> PyResult<Array<'py>> {
    let (rows, allocation) = (columns.rows()?, allocation.as_slice()?);
    let write = |costs: &mut [f64]| {
        rows.allocated_costs(allocation, costs);
        Ok(())
    };
    Ok(written(py, rows.len().min(allocation.len()), write)?.0)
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
#[derive(Default)]
pub struct Movement(Mutex<crate::Movement>);

#[pymethods]
impl Movement {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(
        &self,
        py: Python<'_>,
        old: PyReadonlyArray1<'_, f64>,
        new: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<()> {
        let (old, new) = (old.as_slice()?, new.as_slice()?);
        py.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).add(old, new));
        Ok(())
    }

    fn totals(&self) -> (f64, f64, u64, u64) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).totals()
    }
}

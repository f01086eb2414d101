//! Solved instances, and the filling of their rows.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::columns::{Columns, FreshOutputs, Written};
use super::settings::Settings;
use crate::passes::{Filled, Tally};
use crate::{Error, Fit, Fits, Reader, Result, Solution};

/// Any number of instances, in order.
#[pyclass(module = "evenfill._core")]
#[derive(Default)]
pub struct Solved {
    fits: Fits,
    /// What filling all of their rows comes to.
    tally: Tally,
}

impl Solved {
    pub fn of(found: impl IntoIterator<Item = Option<(Solution, Fit)>>) -> Self {
        let mut tally = Tally::default();
        let mut fit = |(solution, fit): (Solution, Fit)| {
            tally += &solution.tally;
            fit
        };
        let fits = Fits(Arc::new(found.into_iter().map(|found| found.map(&mut fit)).collect()));
        Self { fits, tally }
    }
}

#[pymethods]
impl Solved {
    #[new]
    fn new(failed: usize) -> Self {
        Self::of((0..failed).map(|_| None))
    }

    fn extend(&mut self, other: &Self) {
        Arc::make_mut(&mut self.fits.0).extend_from_slice(&other.fits.0);
        self.tally += &other.tally;
    }
}

/// Allocates batches, from any threads in any order, and adds up what it gave.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Filler {
    fits: Fits,
    expected: Tally,
    reader: Reader,
    filled: Mutex<Filled>,
}

#[pymethods]
impl Filler {
    #[new]
    fn new(settings: &Settings, solved: &Solved) -> Self {
        Self {
            fits: solved.fits.clone(),
            expected: solved.tally.clone(),
            reader: settings.reader,
            filled: Mutex::default(),
        }
    }

    fn fill<'py>(
        &self,
        py: Python<'py>,
        columns: Columns<'py>,
        instances: Option<PyReadonlyArray1<'py, i64>>,
    ) -> PyResult<Written<'py>> {
        let rows = columns.rows()?;
        let instances = instances.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let mut fresh = FreshOutputs::new(py, rows.len(), [true; 3])?;
        let outputs = fresh.outputs()?;
        let filled = py.detach(|| self.fits.fill(rows, instances, self.reader, outputs))?;
        *self.filled.lock().unwrap_or_else(PoisonError::into_inner) += &filled;
        Ok(fresh.finish())
    }

    fn check(&self, rows: u64) -> Result<()> {
        let filled = self.filled.lock().unwrap_or_else(PoisonError::into_inner);
        if filled.rows == rows && filled.end == self.expected {
            Ok(())
        } else {
            Err(Error::Changed)
        }
    }
}

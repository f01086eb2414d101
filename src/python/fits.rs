//! Solved instances, and the filling of their rows.

use std::num::Wrapping;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::columns::{Columns, FreshOutputs, Written};
use super::plans::PlainFit;
use super::scan::{from_bytes, to_bytes};
use super::settings::Settings;
use crate::passes::{Ledger, Tally};
use crate::{Error, InstancePlan, Plan, Reader, Result, Solution};

/// Any number of instances, in order.
#[pyclass(module = "evenfill._core")]
#[derive(Default)]
pub struct Solved {
    fits: Plan,
    /// What filling all of their rows comes to.
    tally: Tally,
    /// The checksum of those rows, if it is known.
    pub fingerprint: Option<Wrapping<u64>>,
}

impl Solved {
    pub fn of(found: impl IntoIterator<Item = Option<(Solution, InstancePlan)>>) -> Self {
        let mut tally = Tally::default();
        let mut fit = |(solution, fit): (Solution, InstancePlan)| {
            tally += &solution.tally;
            fit
        };
        let fits = Plan(Arc::new(found.into_iter().map(|found| found.map(&mut fit)).collect()));
        Self { fits, tally, fingerprint: None }
    }
}

#[pymethods]
impl Solved {
    #[new]
    fn new(failed: usize) -> Self {
        Self::of((0..failed).map(|_| None))
    }

    fn to_plain(&self) -> Vec<Option<PlainFit>> {
        self.fits.0.iter().map(|fit| fit.as_ref().map(PlainFit::from)).collect()
    }

    #[staticmethod]
    fn from_plain(settings: &Settings, fits: Vec<Option<PlainFit>>) -> Result<Self> {
        let fits =
            fits.into_iter().map(|fit| fit.map(|fit| fit.under(settings.method.rule)).transpose());
        Ok(Self { fits: Plan(Arc::new(fits.collect::<Result<_>>()?)), ..Self::default() })
    }

    fn extend(&mut self, other: &Self) {
        Arc::make_mut(&mut self.fits.0).extend_from_slice(&other.fits.0);
        self.tally += &other.tally;
    }
}

/// Allocates batches, from any threads in any order, and adds up what it gave.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Filler {
    fits: Plan,
    expected: (Tally, Option<Wrapping<u64>>),
    reader: Reader,
    filled: Mutex<(Ledger, Wrapping<u64>)>,
}

#[pymethods]
impl Filler {
    #[new]
    fn new(settings: &Settings, solved: &Solved) -> Self {
        Self {
            fits: solved.fits.clone(),
            expected: (solved.tally.clone(), solved.fingerprint),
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
        let filled = py.detach(|| {
            self.fits
                .fill(rows, instances, self.reader, outputs)
                .map(|filled| (filled, rows.fingerprint()))
        })?;
        self.add(&filled);
        Ok(fresh.finish())
    }

    fn result(&self) -> Result<Vec<u8>> {
        to_bytes(&self.so_far())
    }

    fn merge(&self, result: &[u8]) -> Result<()> {
        from_bytes(result).map(|filled| self.add(&filled))
    }

    fn totals(&self) -> (u64, i64, i64, u64, u64, f64, f64) {
        let Ledger { rows, skipped, end, .. } = self.so_far().0;
        let left_out = (rows - skipped).saturating_sub(end.funded as u64);
        (
            rows,
            end.funded - end.shared,
            end.shared,
            left_out,
            skipped,
            end.spent.round(),
            end.value.round(),
        )
    }

    fn check(&self, rows: u64) -> Result<()> {
        let ((filled, fingerprint), (tally, expected)) = (self.so_far(), &self.expected);
        let same = filled.rows == rows
            && filled.end == *tally
            && expected.is_none_or(|expected| expected == fingerprint);
        if same { Ok(()) } else { Err(Error::Changed) }
    }
}

impl Filler {
    fn add(&self, (filled, fingerprint): &(Ledger, Wrapping<u64>)) {
        let mut own = self.filled.lock().unwrap_or_else(PoisonError::into_inner);
        own.0 += filled;
        own.1 += fingerprint;
    }

    fn so_far(&self) -> (Ledger, Wrapping<u64>) {
        self.filled.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

//! Labels and attributes as small numbers that stay the same from batch to batch.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::columns::{Array, written};
use super::key_coder::KeyCoder;
use super::keys::Keys;
use super::settings::Settings;
use crate::{Cells, Dictionary, Result};

#[pyclass(module = "evenfill._core")]
#[derive(Default)]
pub struct LabelCoder(KeyCoder);

#[pymethods]
impl LabelCoder {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn code<'py>(
        &mut self,
        py: Python<'py>,
        keys: Keys,
        refuse_nulls: Option<u64>,
    ) -> PyResult<Array<'py, i64>> {
        Ok(written(py, keys.len(), |codes| self.0.code(&keys, refuse_nulls, codes))?.0)
    }

    fn runs<'py>(
        &mut self,
        py: Python<'py>,
        settings: &Settings,
        keys: Keys,
        most: usize,
        last_use: bool,
    ) -> PyResult<Option<[Array<'py, i64>; 2]>> {
        let Some(starts) = py.detach(|| keys.run_starts(most, settings.reader.machine))? else {
            return Ok(None);
        };
        let (codes, ()) = written(py, starts.len(), |codes| {
            let firsts = keys.take(&starts);
            if last_use && firsts.rises() {
                codes.iter_mut().zip(0..).for_each(|(code, next)| *code = next);
                return Ok(());
            }
            self.0.code(&firsts, None, codes)
        })?;
        Ok(Some([PyArray1::from_iter(py, starts.into_iter().map(|row| row as i64)), codes]))
    }
}

#[pyclass(module = "evenfill._core")]
pub struct CellCoder {
    cells: Cells,
    names: Dictionary,
}

#[pymethods]
impl CellCoder {
    #[new]
    fn new(radii: Vec<f64>, representatives: Option<Vec<f64>>, lenient: bool) -> Result<Self> {
        let mut cells = Cells::new(radii, representatives)?;
        cells.lenient = lenient;
        Ok(Self { cells, names: Dictionary::default() })
    }

    fn code<'py>(
        &mut self,
        py: Python<'py>,
        settings: &Settings,
        attributes: Vec<PyReadonlyArray1<'py, f64>>,
        first: u64,
    ) -> PyResult<Array<'py, i64>> {
        let attributes = attributes
            .iter()
            .map(PyReadonlyArray1::as_slice)
            .collect::<std::result::Result<Vec<_>, _>>()?;
        let len = attributes.first().map_or(0, |cells| cells.len());
        let label = |codes: &mut [i64]| {
            self.cells.label(&attributes, first, &mut self.names, settings.reader, codes)
        };
        Ok(written(py, len, label)?.0)
    }

    fn centres<'py>(&self, py: Python<'py>, start: usize) -> Array<'py> {
        PyArray1::from_vec(py, self.cells.centres(&self.names, start))
    }
}

//! Key columns from Polars, and what Python asks about them.

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_schema::ArrowError;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::columns::{Array, written};
use super::preparer::Preparer;
use super::wire::Shared;
use crate::prepare::keys::{self, Form, Keys, Texts};
use crate::{Error, Layout, Machine, Result};

#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct KeyCoder(Shared<keys::KeyCoder>);

fn places(py: Python<'_>, rows: impl IntoIterator<Item = usize>) -> Array<'_, i64> {
    PyArray1::from_iter(py, rows.into_iter().map(|row| row as i64))
}

#[pymethods]
impl KeyCoder {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn code<'py>(&self, py: Python<'py>, keys: Keys) -> PyResult<[Array<'py, i64>; 2]> {
        let (codes, new) = written(py, keys.len(), |codes| self.0.lock().code(&keys, codes))?;
        Ok([codes, places(py, new)])
    }

    fn stretches<'py>(
        &self,
        py: Python<'py>,
        preparer: &Preparer,
        keys: Keys,
    ) -> PyResult<[Array<'py, i64>; 2]> {
        let machine = preparer.0.settings.reader.machine;
        let starts = py.detach(|| keys.stretch_starts(usize::MAX, machine))?.unwrap_or_default();
        let code = |codes: &mut [i64]| self.0.lock().code(&keys.take(&starts), codes);
        let (codes, _) = written(py, starts.len(), code)?;
        Ok([places(py, starts), codes])
    }
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Scattered(pub Layout);

#[pymethods]
impl Scattered {
    fn codes<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        places(py, (0..self.0.rows()).map(|row| self.0.instance_of(row)))
    }
}

#[pyfunction]
pub fn layout_of<'py>(
    py: Python<'py>,
    preparer: &Preparer,
    keys: Keys,
) -> PyResult<(Bound<'py, PyAny>, Array<'py, i64>)> {
    let (layout, firsts) = py.detach(|| Layout::from_keys(&keys, preparer.0.settings.reader))?;
    let layout = match layout.offsets() {
        Some(offsets) => places(py, offsets.iter().copied()).into_any(),
        None => Bound::new(py, Scattered(layout))?.into_any(),
    };
    Ok((layout, places(py, firsts)))
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Catalogue(keys::Catalogue);

#[pymethods]
impl Catalogue {
    #[new]
    fn new(texts: Texts) -> Self {
        Self(keys::Catalogue::new(texts))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn find<'py>(&self, py: Python<'py>, keys: Keys) -> PyResult<Array<'py, i64>> {
        Ok(written(py, keys.len(), |places| self.0.find(&keys, places))?.0)
    }
}

#[pyfunction]
pub fn check_keys(py: Python<'_>, keys: Keys, scope: usize) -> Result<()> {
    py.detach(|| keys.check_unique(scope, |_| 0, 0, Machine::default()))
}

#[pyfunction]
pub fn buckets(py: Python<'_>, keys: Keys, count: u32) -> PyResult<Array<'_, i64>> {
    let deal = |numbers: &mut [i64]| {
        let hashes: &mut [u64] = bytemuck::cast_slice_mut(numbers);
        hashes.fill(0);
        keys.fold_into(hashes)?;
        for hash in hashes {
            *hash = ((*hash >> 32) * u64::from(count)) >> 32;
        }
        Ok(())
    };
    Ok(written(py, keys.len(), deal)?.0)
}

#[pyfunction]
pub fn key_texts(keys: Keys) -> Result<Texts> {
    keys.texts(&(0..keys.len()).collect::<Vec<_>>(), Form::Exact)
}

/// From a Polars frame, through the Arrow C stream interface.
impl<'py> FromPyObject<'_, 'py> for Keys {
    type Error = PyErr;

    fn extract(frame: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
        let stream =
            capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<FFI_ArrowArrayStream>();
        // SAFETY: a capsule of this name holds a stream, which its consumer may move out.
        #[allow(unsafe_code)]
        let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) };
        let reader = reader.map_err(unreadable)?;
        let mut columns = vec![Vec::new(); reader.schema().fields().len()];
        for batch in reader {
            for (chunks, chunk) in columns.iter_mut().zip(batch.map_err(unreadable)?.columns()) {
                chunks.push(chunk.clone());
            }
        }
        Ok(Self(columns))
    }
}

pub fn unreadable(error: ArrowError) -> Error {
    Error::Argument(format!("a column cannot be read ({error}): cast it to text or to a number"))
}

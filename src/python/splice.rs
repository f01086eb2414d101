//! Copying Parquet chunks between Python's files.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::errors::ParquetError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyIterator};

use super::wire::Shared;
use crate::error::Error;
use crate::machine::Machine;
use crate::prepare::keys::Keys;
use crate::splice::{self, ReadAt};

/// An exception travels inside the `io::Error`, and comes out as it was.
struct File(Py<PyAny>);

impl ReadAt for File {
    fn read_at(&self, start: u64, into: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes = Python::attach(|py| {
            self.0.call_method1(py, "seek", (start,))?;
            PyResult::Ok(self.0.call_method1(py, "read", (into.len(),))?.extract(py)?)
        })?;
        io::Read::read(&mut &bytes[..], into)
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Python::attach(|py| {
            self.0.call_method1(py, "write", (PyBytes::new(py, bytes),)).map(drop)
        })?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn exception(error: ParquetError) -> PyErr {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) => (*cause).into(),
            Err(cause) => Error::Argument(cause.to_string()).into(),
        },
        ParquetError::General(text) => Error::Argument(text).into(),
        other => Error::Argument(other.to_string()).into(),
    }
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Footer(splice::Footer);

#[pymethods]
impl Footer {
    #[new]
    fn new(file: Bound<'_, PyAny>) -> PyResult<Self> {
        let len = file.call_method1("seek", (0, 2))?.extract()?;
        splice::Footer::read(Arc::new(File(file.unbind())), len).map(Self).map_err(exception)
    }

    fn __len__(&self) -> usize {
        self.0.metadata.num_row_groups()
    }

    #[getter]
    fn is_sound(&self) -> bool {
        self.0.is_sound()
    }

    fn metadata(&self) -> Vec<(String, String)> {
        let pairs = self.0.metadata.file_metadata().key_value_metadata().into_iter().flatten();
        pairs.map(|pair| (pair.key.clone(), pair.value.clone().unwrap_or_default())).collect()
    }
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Splicer(Shared<splice::Splicer<File>>);

#[pymethods]
impl Splicer {
    #[new]
    fn new(
        sink: Py<PyAny>,
        first: &Footer,
        added: Vec<(String, String)>,
        like: Option<(PyRef<'_, Footer>, Vec<String>)>,
        is_only_source: bool,
    ) -> PyResult<Self> {
        let like = like.as_ref().map(|(footer, names)| (&footer.0, &names[..]));
        let splicer = splice::Splicer::new(File(sink), &first.0, &added, like, is_only_source);
        Ok(Self(Shared::new(splicer.map_err(exception)?)))
    }

    fn add(&self, source: &Footer, group: usize, frames: Bound<'_, PyAny>) -> PyResult<()> {
        let (py, frames): (_, Py<PyIterator>) = (frames.py(), frames.try_iter()?.unbind());
        let next = || {
            let columns = Python::attach(|py| {
                frames.bind(py).clone().next().map(|frame| frame?.extract::<Keys>())
            })?;
            Some(columns.map(|columns| columns.0).map_err(|error| io::Error::from(error).into()))
        };
        let (batches, threads) = (std::iter::from_fn(next), Machine::default().threads);
        py.detach(|| self.0.lock().add(&source.0, group, batches, threads)).map_err(exception)
    }

    #[getter]
    fn bytes(&self) -> usize {
        self.0.lock().bytes()
    }

    fn finish(&self, metadata: Vec<(String, String)>) -> PyResult<()> {
        self.0.lock().finish(metadata).map_err(exception)
    }
}

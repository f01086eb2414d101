//! NumPy arrays as the core's columns, without a copy.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::{Column, Rows};

/// A float, or a contiguous array of float64.
pub enum Numbers<'py> {
    All(f64),
    Each(PyReadonlyArray1<'py, f64>),
}

impl<'py> FromPyObject<'_, 'py> for Numbers<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        match object.cast::<PyFloat>() {
            Ok(number) => Ok(Self::All(number.value())),
            Err(_) => Ok(Self::Each(object.cast::<PyArray1<f64>>()?.try_readonly()?)),
        }
    }
}

impl Numbers<'_> {
    pub fn column(&self) -> PyResult<Column<'_>> {
        match self {
            Self::All(number) => Ok(Column::All(*number)),
            Self::Each(array) => Ok(Column::Each(array.as_slice()?)),
        }
    }
}

/// Value, cost and cap.
#[derive(FromPyObject)]
pub struct Columns<'py>(Numbers<'py>, Numbers<'py>, Numbers<'py>);

impl Columns<'_> {
    pub fn rows(&self) -> PyResult<Rows<'_>> {
        Ok(Rows::new(self.0.column()?, self.1.column()?, self.2.column()?)?)
    }
}

pub type Array<'py> = Bound<'py, PyArray1<f64>>;

/// A new array, written with the GIL released. NumPy asks for huge pages, which fault in faster.
pub fn written<T: Send>(
    py: Python<'_>,
    len: usize,
    write: impl FnOnce(&mut [f64]) -> crate::Result<T> + Send,
) -> PyResult<(Array<'_>, T)> {
    static EMPTY: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
    let array: Array<'_> = EMPTY.import(py, "numpy", "empty")?.call1((len,))?.cast_into()?;
    let mut cells = array.try_readwrite()?;
    let cells = cells.as_slice_mut()?;
    let result = py.detach(|| write(cells))?;
    Ok((array, result))
}

//! NumPy arrays as the core's columns, without a copy.

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyFloat;

use crate::{Column, Outputs};

/// A float, or a contiguous array of float64.
pub enum Numbers<'py> {
    All(f64),
    Each(View<'py>),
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

pub type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;
/// An array that is borrowed for reading.
pub type View<'py, T = f64> = PyReadonlyArray1<'py, T>;

/// A new array that is yet to be written. NumPy asks for huge pages, which fault in faster.
pub struct Fresh<'py, T: Element = f64>(PyReadwriteArray1<'py, T>);

impl<'py, T: Element> Fresh<'py, T> {
    pub fn new(py: Python<'py>, len: usize) -> PyResult<Self> {
        static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        // For a few cells, the call through Python would cost more than the zeros.
        if len <= 256 {
            return Ok(Self(PyArray1::zeros(py, len, false).try_readwrite()?));
        }
        let array: Array<'_, T> =
            EMPTY.import(py, "numpy", "empty")?.call1((len, T::get_dtype(py)))?.cast_into()?;
        Ok(Self(array.try_readwrite()?))
    }

    pub fn cells(&mut self) -> PyResult<&mut [T]> {
        Ok(self.0.as_slice_mut()?)
    }

    pub fn finish(self) -> Array<'py, T> {
        (**self.0).clone()
    }
}

/// A new array, written with the GIL released.
pub fn written<T: Element, R: Send>(
    py: Python<'_>,
    len: usize,
    write: impl FnOnce(&mut [T]) -> crate::Result<R> + Send,
) -> PyResult<(Array<'_, T>, R)> {
    let mut array = Fresh::new(py, len)?;
    let cells = array.0.as_slice_mut()?;
    let result = py.detach(|| write(cells))?;
    Ok((array.finish(), result))
}

/// The allocations, allocated costs and group ratios that were wanted.
pub type Written<'py> = [Option<Array<'py>>; 3];

pub struct FreshOutputs<'py>([Option<Fresh<'py>>; 3]);

impl<'py> FreshOutputs<'py> {
    pub fn new(py: Python<'py>, len: usize, wanted: [bool; 3]) -> PyResult<Self> {
        let [allocation, costs, groups] =
            wanted.map(|wanted| wanted.then(|| Fresh::new(py, len)).transpose());
        Ok(Self([allocation?, costs?, groups?]))
    }

    /// Has the allocations go to the caller's own array.
    pub fn with(mut self, out: Option<PyReadwriteArray1<'py, f64>>) -> Self {
        self.0[0] = out.map(Fresh).or(self.0[0].take());
        self
    }

    pub fn outputs(&mut self) -> PyResult<Outputs<'_>> {
        let [allocation, costs, groups] =
            self.0.each_mut().map(|array| array.as_mut().map(|x| x.0.as_slice_mut()).transpose());
        Ok(Outputs { allocation: allocation?, costs: costs?, groups: groups? })
    }

    pub fn finish(self) -> Written<'py> {
        self.0.map(|array| array.map(Fresh::finish))
    }
}

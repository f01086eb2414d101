//! The core's errors as Python's, and back.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::{Error, Result};

pyo3::import_exception!(evenfill._errors, InputError);

/// Calls Python from the core. An exception waits on this thread until the core has returned.
pub fn raised<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
    Python::attach(|py| {
        call(py).map_err(|failure| {
            failure.restore(py);
            Error::Source
        })
    })
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        Python::attach(|py| match error {
            Error::Cell(cell) => {
                let facts = (format!("{:?}", cell.fault), cell.what(), cell.content);
                let arguments = (facts, cell.fault.remedy(), cell.column, cell.row);
                let made = py.get_type::<InputError>().call_method1("of_cell", arguments);
                made.map_or_else(|failure| failure, Self::from_value)
            }
            Error::Infeasible(text) => {
                let made = py.get_type::<InputError>().call_method1("infeasible", (text,));
                made.map_or_else(|failure| failure, Self::from_value)
            }
            Error::Source => Self::fetch(py),
            Error::Invariant(_) => PyRuntimeError::new_err(error.to_string()),
            Error::Argument(_) | Error::Changed => InputError::new_err(error.to_string()),
        })
    }
}

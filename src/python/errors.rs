//! The core's errors as `evenfill.InputError`.

use pyo3::PyErr;

use crate::Error;

pyo3::import_exception!(evenfill._errors, InputError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Cell(cell) => {
                InputError::new_err((cell.problem(), cell.fault.remedy(), cell.column, cell.row))
            }
            other => InputError::new_err(other.to_string()),
        }
    }
}

//! Results as tuples, in the order of the fields of their Python classes.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::{Audit, CurvePoint, Outcome};

macro_rules! as_tuple {
    ($kind:ident { $($field:ident),* } => $tuple:expr) => {
        impl<'py> IntoPyObject<'py> for $kind {
            type Target = PyTuple;
            type Output = Bound<'py, PyTuple>;
            type Error = PyErr;

            fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
                let $kind { $($field),* } = self;
                $tuple.into_pyobject(py)
            }
        }
    };
}

as_tuple!(
    Outcome { rows, full, shared, left_out, skipped, budget, spent, value, optimum, price, level }
    => (rows, full, shared, left_out, skipped, budget, spent, value, optimum, optimum - value, price, level)
);
as_tuple!(
    Audit { groups, boundary_rows, boundary_loss, boundary_bound, overlap, loss_bound, lipschitz, safe_perturbation }
    => (
        groups, boundary_rows, boundary_loss, boundary_bound, overlap, overlap == 0.0, loss_bound,
        lipschitz.map(|both| both[0]), lipschitz.map(|both| both[1]), safe_perturbation,
    )
);
as_tuple!(CurvePoint { budget, value, optimum, price } => (budget, value, optimum, price));

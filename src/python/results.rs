//! Results as tuples, in the order of the fields of their Python classes.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::columns::Array;
use crate::instances::Notes;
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

/// Many outcomes, as an array for each field.
pub struct Figures(pub Vec<Outcome>);

impl<'py> IntoPyObject<'py> for Figures {
    type Target = PyTuple;
    type Output = Bound<'py, PyTuple>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let counts: [fn(&Outcome) -> u64; 5] =
            [|o| o.rows, |o| o.full, |o| o.shared, |o| o.left_out, |o| o.skipped];
        let amounts: [fn(&Outcome) -> f64; 7] = [
            |o| o.budget,
            |o| o.spent,
            |o| o.value,
            |o| o.optimum,
            |o| o.optimum - o.value,
            |o| o.price,
            |o| o.level,
        ];
        let counts = counts.map(|field| {
            PyArray1::from_iter(py, self.0.iter().map(|o| field(o) as i64)).into_any()
        });
        let amounts =
            amounts.map(|field| PyArray1::from_iter(py, self.0.iter().map(field)).into_any());
        PyTuple::new(py, counts.into_iter().chain(amounts).collect::<Vec<_>>())
    }
}

pub type Noted<'py> = (u64, Option<Array<'py>>);

pub fn noted(py: Python<'_>, (kept, value): Notes) -> Noted<'_> {
    (kept, value.map(|value| PyArray1::from_vec(py, value)))
}

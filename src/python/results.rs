//! Results as tuples, in the order of the fields of their Python classes.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use super::columns::Array;
use crate::limits::Limited;
use crate::prepare::Notes;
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
    Outcome { rows, full, shared, left_out, skipped, budget, spent, value, optimum, price, level, rounded, limited }
    => (
        (rows, full, shared, left_out, skipped, budget, spent, value, optimum, optimum - value, price, level),
        rounded as u8,
        limited.as_deref().and_then(standings),
    )
);
as_tuple!(
    Audit { groups, boundary_rows, boundary_loss, boundary_bound, overlap, loss_bound, lipschitz, safe_perturbation }
    => (
        groups, boundary_rows, boundary_loss, boundary_bound, overlap, overlap == 0.0, loss_bound,
        lipschitz.map(|both| both[0]), lipschitz.map(|both| both[1]), safe_perturbation,
    )
);
as_tuple!(CurvePoint { budget, value, optimum, price } => (budget, value, optimum, price));

type Standings = (bool, Vec<(usize, String, Option<String>, f64, f64, f64, f64)>);

fn standings(Limited { standings, is_proven, .. }: &Limited) -> Option<Standings> {
    let rows = standings.iter().cloned();
    let rows = rows.map(|own| {
        (own.limit, own.name, own.key, own.bounds[0], own.bounds[1], own.used, own.price)
    });
    (!standings.is_empty()).then(|| (*is_proven, rows.collect()))
}

/// Many outcomes, as an array for each field. Then how each was rounded, and a list of their limits
/// that is empty if none has any.
pub fn figures<'py>(py: Python<'py>, outcomes: &[Outcome]) -> PyResult<Bound<'py, PyTuple>> {
    let counts = |o: &Outcome| [o.rows, o.full, o.shared, o.left_out, o.skipped];
    let amounts = |o: &Outcome| {
        [o.budget, o.spent, o.value, o.optimum, o.optimum - o.value, o.price, o.level]
    };
    let count = |i: usize| PyArray1::from_iter(py, outcomes.iter().map(|o| counts(o)[i] as i64));
    let amount = |i: usize| PyArray1::from_iter(py, outcomes.iter().map(|o| amounts(o)[i]));
    let mut arrays: Vec<_> = (0..5).map(|i| count(i).into_any()).collect();
    arrays.extend((0..7).map(|i| amount(i).into_any()));
    arrays.push(PyArray1::from_iter(py, outcomes.iter().map(|o| o.rounded as u8)).into_any());
    let limited = outcomes.iter().map(|o| o.limited.as_deref().and_then(standings));
    let count = if outcomes.iter().any(|o| o.limited.is_some()) { outcomes.len() } else { 0 };
    arrays.push(PyList::new(py, limited.take(count))?.into_any());
    PyTuple::new(py, arrays)
}

pub type Noted<'py> = (Option<u64>, Option<Array<'py>>);

pub fn noted(py: Python<'_>, Notes { kept, value }: Notes) -> Noted<'_> {
    (kept, value.map(|value| PyArray1::from_vec(py, value)))
}

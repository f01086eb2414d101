//! Results as tuples, in the order of the fields of their Python classes.

use std::sync::Arc;

use hashbrown::HashMap;
use numpy::{PyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyList, PySlice, PyTuple};

use super::columns::Array;
use crate::figures::Cells;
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

/// A table of outcomes' cells as an array for each field. Then a list of their limits, which is
/// empty if none has any.
pub fn figures<'py>(
    table: Array<'py>,
    limited: &HashMap<usize, Arc<Limited>>,
) -> PyResult<Bound<'py, PyTuple>> {
    let (py, width) = (table.py(), Cells::default().len());
    let (count, counts) =
        (table.len() / width, table.call_method1("view", (numpy::dtype::<i64>(py),))?);
    let field = |place: usize| {
        let cells = if (5..12).contains(&place) { table.as_any() } else { &counts };
        cells.get_item(PySlice::new(py, place as isize, isize::MAX, width as isize))
    };
    let mut fields = (0..width).map(field).collect::<PyResult<Vec<_>>>()?;
    let all = (0..if limited.is_empty() { 0 } else { count })
        .map(|index| standings(limited.get(&index)?));
    fields.push(PyList::new(py, all)?.into_any());
    PyTuple::new(py, fields)
}

pub type Noted<'py> = (Option<u64>, Option<Array<'py>>);

pub fn noted(py: Python<'_>, Notes { kept, value }: Notes) -> Noted<'_> {
    (kept, value.map(|value| PyArray1::from_vec(py, value)))
}

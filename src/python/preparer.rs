//! The prepare stage, and Python's columns on their way into it.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyFloat};

use super::columns::{Numbers, View};
use super::errors::raised;
use super::wire::unpickle;
use crate::prepare::keys::Keys;
use crate::prepare::{self, Batch, Input, Names, RatioFunction, Settings, Tagger};
use crate::{Column, Error, Result, machine};

#[pyclass(frozen, module = "evenfill._core")]
pub struct Preparer(pub prepare::Preparer);

#[pymethods]
impl Preparer {
    #[new]
    fn new(options: &[u8], groups: &[u8], ratios: Option<Py<PyAny>>, naming: bool) -> Result<Self> {
        let function = ratios.map(|ratios| -> RatioFunction {
            Box::new(move |centres, width| {
                raised(|py| {
                    let shape = [centres.len() / width, width];
                    let points = PyArray1::from_vec(py, centres).reshape(shape)?;
                    ratios.call1(py, (points,))?.call_method0(py, "tolist")?.extract(py)
                })
            })
        });
        let settings = Settings::of(&unpickle(options)?)?;
        let tagger = Tagger::new(unpickle(groups)?, function, naming)?;
        Ok(Self(prepare::Preparer::new(settings, tagger)))
    }

    #[getter]
    fn learns_groups(&self, py: Python<'_>) -> bool {
        self.0.settings.has_groups && py.detach(|| self.0.tagger().learns())
    }

    fn learn(&self, py: Python<'_>, batch: Inputs<'_>) -> PyResult<()> {
        let batch = batch.batch(0)?;
        Ok(py.detach(|| self.0.prepare(&batch).map(drop))?)
    }

    fn groups<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Option<Vec<f64>>)> {
        let (names, ratios) = py.detach(|| {
            let tagger = self.0.tagger();
            (tagger.names(), tagger.ratios.clone())
        });
        match names {
            Names::Labels(texts) => Ok((texts.into_pyobject(py)?, ratios)),
            Names::Centres(axes) => Ok((axes.into_pyobject(py)?, ratios)),
        }
    }

    fn forget(&self, py: Python<'_>) {
        py.detach(|| self.0.tagger().forget());
    }
}

/// A column that Python lends.
enum Lent<'py> {
    Numbers(Numbers<'py>),
    Singles(View<'py, f32>),
    Codes(View<'py, i64>),
    Flags(View<'py, bool>),
    Keys(Keys),
}

/// A dictionary of columns by their roles.
pub struct Inputs<'py>(Vec<(PyBackedStr, Lent<'py>)>);

impl<'py> FromPyObject<'_, 'py> for Inputs<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let lent = |(role, column): (Bound<'py, PyAny>, Bound<'py, PyAny>)| {
            let lent = if let Ok(number) = column.cast::<PyFloat>() {
                Lent::Numbers(Numbers::All(number.value()))
            } else if let Ok(numbers) = column.cast::<PyArray1<f64>>() {
                Lent::Numbers(Numbers::Each(numbers.try_readonly()?))
            } else if let Ok(singles) = column.cast::<PyArray1<f32>>() {
                Lent::Singles(singles.try_readonly()?)
            } else if let Ok(codes) = column.cast::<PyArray1<i64>>() {
                Lent::Codes(codes.try_readonly()?)
            } else if let Ok(flags) = column.cast::<PyArray1<bool>>() {
                Lent::Flags(flags.try_readonly()?)
            } else {
                Lent::Keys(column.extract()?)
            };
            Ok((role.extract()?, lent))
        };
        object.cast::<PyDict>()?.iter().map(lent).collect::<PyResult<_>>().map(Self)
    }
}

impl Inputs<'_> {
    /// Errors number its rows from `first`.
    pub fn batch(&self, first: u64) -> PyResult<Batch<'_>> {
        if self.0.iter().any(|(_, lent)| matches!(lent, Lent::Singles(_))) {
            return Err(Error::Invariant("float32 came where it is not read").into());
        }
        self.columns(first)
    }

    /// The same for one instance, whose values, costs and caps may be float32 if it has no more.
    pub fn whole(&self) -> PyResult<Batch<'_>> {
        if self.0.len() > 3 { self.batch(0) } else { self.columns(0) }
    }

    fn columns(&self, first: u64) -> PyResult<Batch<'_>> {
        let mut batch = Batch::new(None, first);
        for (role, lent) in &self.0 {
            let input = match lent {
                Lent::Numbers(numbers) => Input::Numbers(numbers.column()?),
                Lent::Singles(singles) => Input::Numbers(Column::Singles(singles.as_slice()?)),
                Lent::Codes(codes) => Input::Codes(codes.as_slice()?),
                Lent::Flags(flags) => Input::Flags(flags.as_slice()?),
                Lent::Keys(keys) => Input::Keys(keys.0.concat()),
            };
            batch.add(role, input)?;
        }
        Ok(batch)
    }
}

#[pyfunction]
pub fn instruction_sets() -> Vec<&'static str> {
    machine::instruction_sets().into_iter().map(|(name, _)| name).collect()
}

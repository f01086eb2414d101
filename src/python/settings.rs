//! The options of a call, checked once.

use pyo3::prelude::*;

use crate::{
    Bands, Budget, Error, Instance, InstructionSet, Machine, Method, OnMissing, Quantiles, Reader,
    Result, Rows, Rule, Share,
};

#[pyclass(frozen, module = "evenfill._core")]
pub struct Settings {
    pub method: Method,
    pub reader: Reader,
}

/// The choice that is called `given`.
fn choose<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
        Error::Argument(format!("{option} is {given:?}: choose {}", names.join(" or ")))
    })
}

pub fn machine(threads: Option<usize>) -> Machine {
    let whole = Machine::default();
    Machine { threads: threads.unwrap_or(whole.threads).max(1), ..whole }
}

#[pymethods]
impl Settings {
    #[new]
    #[pyo3(signature = (*, rule, share, on_missing, threads, instructions))]
    fn new(
        rule: Rule,
        share: &str,
        on_missing: &str,
        threads: Option<usize>,
        instructions: Option<&str>,
    ) -> Result<Self> {
        let share = choose(
            "share",
            share,
            &[("level", Share::Level), ("proportional", Share::Proportional)],
        )?;
        let on_missing = choose(
            "on_missing",
            on_missing,
            &[("error", OnMissing::Error), ("skip", OnMissing::Skip)],
        )?;
        let mut machine = machine(threads);
        if let Some(name) = instructions {
            machine.instructions =
                choose("EVENFILL_INSTRUCTIONS", name, &InstructionSet::available())?;
        }
        Ok(Self { method: Method { rule, share }, reader: Reader { machine, on_missing } })
    }

    #[getter]
    fn skips(&self) -> bool {
        self.reader.on_missing == OnMissing::Skip
    }
}

impl Settings {
    pub fn instance<'a>(&'a self, parts: &'a [Rows<'a>]) -> Instance<'a> {
        Instance { parts, method: &self.method, reader: self.reader }
    }
}

/// A rule arrives as its kind and its number.
impl<'py> FromPyObject<'_, 'py> for Rule {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (kind, number): (String, f64) = pair.extract()?;
        let count = (number as u64).clamp(1, 1 << 53);
        let rules = [
            ("bands", Self::Bands(Bands::new(number)?)),
            ("groups", Self::Quantiles(Quantiles::Groups(count))),
            ("size", Self::Quantiles(Quantiles::Size(count))),
            ("tagged", Self::Tagged),
        ];
        Ok(choose("rule", &kind, &rules)?)
    }
}

#[pyfunction]
pub fn instruction_sets() -> Vec<&'static str> {
    InstructionSet::available().into_iter().map(|(name, _)| name).collect()
}

/// A budget arrives as its number, and whether that is a fraction of demand.
impl<'py> FromPyObject<'_, 'py> for Budget {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (number, is_fraction) = pair.extract()?;
        Ok(if is_fraction { Self::Fraction(number) } else { Self::Amount(number) })
    }
}

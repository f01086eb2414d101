//! The options of a call. They arrive pickled, because that is how Polars hands them to a plugin.

use pyo3::prelude::*;
use serde::Deserialize;

use crate::{
    Bands, Budget, Error, Instance, InstructionSet, Machine, Method, OnMissing, Previous,
    Quantiles, Reader, Result, Rows, Rule, Share,
};

#[derive(Deserialize)]
pub struct Options {
    /// Its kind and its number.
    rule: (String, f64),
    share: String,
    on_missing: String,
    /// Whether rows come with their previous groups.
    sticky: bool,
    whole_units: bool,
    seed: u64,
    threads: Option<usize>,
    instructions: Option<String>,
}

pub fn unpickle<'a, T: Deserialize<'a>>(pickled: &[u8]) -> Result<T> {
    serde_pickle::from_slice(pickled, serde_pickle::DeOptions::new())
        .map_err(|error| Error::Argument(format!("the options cannot be read ({error}): build the call again with this version of evenfill")))
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Settings {
    pub method: Method,
    pub reader: Reader,
    pub sticky: Option<Previous>,
    pub seed: u64,
}

/// The choice that is called `given`.
fn choose<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
        Error::Argument(format!("{option} is {given:?}: choose {}", names.join(" or ")))
    })
}

impl Settings {
    pub fn of(options: &Options) -> Result<Self> {
        let (kind, number) = &options.rule;
        let count = (*number as u64).clamp(1, 1 << 53);
        let rules = [
            ("bands", Rule::Bands(Bands::new(*number)?)),
            ("groups", Rule::Quantiles(Quantiles::Groups(count))),
            ("size", Rule::Quantiles(Quantiles::Size(count))),
            ("tagged", Rule::Tagged),
        ];
        let share = choose(
            "share",
            &options.share,
            &[("level", Share::Level), ("proportional", Share::Proportional)],
        )?;
        let sticky = options.sticky.then(|| Previous::new(*number)).transpose()?;
        let method = match kind.as_str() {
            _ if options.sticky => Method::new(Rule::Tagged, share),
            "smooth" => Method::smooth(*number)?,
            _ => Method::new(choose("rule", kind, &rules)?, share),
        };
        let method = Method { whole_units: options.whole_units, ..method };
        let on_missing = choose(
            "on_missing",
            &options.on_missing,
            &[("error", OnMissing::Error), ("skip", OnMissing::Skip)],
        )?;
        let mut machine = Machine::default();
        machine.threads = options.threads.unwrap_or(machine.threads).max(1);
        if let Some(name) = &options.instructions {
            machine.instructions =
                choose("EVENFILL_INSTRUCTIONS", name, &InstructionSet::available())?;
        }
        Ok(Self { method, reader: Reader { machine, on_missing }, sticky, seed: options.seed })
    }

    pub fn instance<'a>(&'a self, parts: &'a [Rows<'a>]) -> Instance<'a> {
        Instance { parts, method: &self.method, reader: self.reader }
    }
}

#[pymethods]
impl Settings {
    #[new]
    fn new(pickled: &[u8]) -> Result<Self> {
        Self::of(&unpickle(pickled)?)
    }
}

#[pyfunction]
pub fn instruction_sets() -> Vec<&'static str> {
    InstructionSet::available().into_iter().map(|(name, _)| name).collect()
}

/// A budget arrives as its number, and whether that is a fraction of demand.
impl From<(f64, bool)> for Budget {
    fn from((number, is_fraction): (f64, bool)) -> Self {
        if is_fraction { Self::Fraction(number) } else { Self::Amount(number) }
    }
}

impl<'py> FromPyObject<'_, 'py> for Budget {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        pair.extract::<(f64, bool)>().map(Self::from)
    }
}

//! Bytes that cross between processes, or from Polars.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Budget, Error, Result};

pub fn to_bytes(item: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(item).map_err(|_| Error::Invariant("a message cannot be written"))
}

pub fn from_bytes<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    let problem =
        "a message between workers cannot be read: install one version of evenfill on all";
    postcard::from_bytes(bytes).map_err(|_| Error::Argument(problem.into()))
}

/// Options arrive pickled, because that is how Polars hands them to a plugin.
pub fn unpickle<'a, T: Deserialize<'a>>(pickled: &[u8]) -> Result<T> {
    serde_pickle::from_slice(pickled, serde_pickle::DeOptions::new()).map_err(|error| {
        let remedy = "build the call again with this version of evenfill";
        Error::Argument(format!("the options cannot be read ({error}): {remedy}"))
    })
}

impl<'py> FromPyObject<'_, 'py> for Budget {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        pair.extract::<(Option<f64>, bool)>().map(Self::from)
    }
}

/// State that any threads add to, and that is pickled to go back from a worker.
#[derive(Default)]
pub struct Shared<T>(Mutex<T>);

impl<T> Shared<T> {
    pub fn new(state: T) -> Self {
        Self(Mutex::new(state))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: Default + Serialize + DeserializeOwned> Shared<T> {
    pub fn from_state(state: Option<&[u8]>) -> Result<Self> {
        Ok(Self(Mutex::new(state.map(from_bytes).transpose()?.unwrap_or_default())))
    }

    pub fn state(&self) -> Result<(Vec<u8>,)> {
        Ok((to_bytes(&*self.lock())?,))
    }
}

//! Instances that Python reads batch by batch, once for each pass.

use std::any::Any;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;

use super::columns::{Array, Columns, written};
use super::settings::Settings;
use crate::passes::{Fill, Filled, GroupRatios, Pass};
use crate::{
    Budget, Error, Method, Outcome, Reader, Result, Rows, Sample, Solution, Source, solve,
};

/// A pass of any kind, with its summary so far.
trait Running: Any + Send + Sync {
    fn add(&mut self, reader: Reader, rows: Rows<'_>) -> Result<()>;
}

impl<P: Pass> Running for (P, P::Summary) {
    fn add(&mut self, reader: Reader, rows: Rows<'_>) -> Result<()> {
        reader.scan_into(&self.0, &[rows], None, &mut self.1)
    }
}

/// A pass that is under way.
#[pyclass(module = "evenfill._core")]
pub struct Scan {
    running: Option<Box<dyn Running>>,
    reader: Reader,
    rows: u64,
}

#[pymethods]
impl Scan {
    fn add(&mut self, py: Python<'_>, columns: Columns<'_>) -> PyResult<()> {
        let (rows, reader) = (columns.rows()?.starting_at(self.rows), self.reader);
        let running = self.running.as_mut().ok_or(Error::Source)?;
        py.detach(|| running.add(reader, rows))?;
        self.rows += rows.len() as u64;
        Ok(())
    }
}

/// A source whose passes are run by a Python function.
struct Batches {
    feed: Py<PyAny>,
    reader: Reader,
    room: usize,
    /// How many rows the passes so far have seen.
    rows: Option<u64>,
    failure: Option<PyErr>,
}

impl Batches {
    fn run(
        &self,
        py: Python<'_>,
        running: Box<dyn Running>,
    ) -> PyResult<(Option<Box<dyn Running>>, u64)> {
        let scan = Bound::new(py, Scan { running: Some(running), reader: self.reader, rows: 0 })?;
        self.feed.call1(py, (&scan,))?;
        let mut scan = scan.try_borrow_mut()?;
        Ok((scan.running.take(), scan.rows))
    }
}

impl Source for Batches {
    fn scan<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        let running = Box::new((pass.clone(), P::Summary::default()));
        let (running, rows) = Python::attach(|py| self.run(py, running)).map_err(|failure| {
            self.failure = Some(failure);
            Error::Source
        })?;
        if *self.rows.get_or_insert(rows) != rows {
            return Err(Error::Changed);
        }
        let running: Box<dyn Any> = running.ok_or(Error::Source)?;
        Ok(running.downcast::<(P, P::Summary)>().map_err(|_| Error::Source)?.1)
    }

    fn sample(&mut self) -> Result<Option<Sample>> {
        Ok(None)
    }

    fn room(&self) -> usize {
        self.room
    }

    fn reader(&self) -> Reader {
        self.reader
    }

    fn is_slow(&self) -> bool {
        true
    }
}

#[pyfunction]
pub fn solve_batches(
    py: Python<'_>,
    settings: &Settings,
    feed: Py<PyAny>,
    budget: Budget,
    room: usize,
) -> PyResult<Solved> {
    let Settings { method, reader } = settings;
    let mut source = Batches { feed, reader: *reader, room, rows: None, failure: None };
    let solution = py.detach(|| solve(&mut source, budget, method));
    let solution = solution.map_err(|error| source.failure.unwrap_or_else(|| error.into()))?;
    Ok(Solved { solution, method: method.clone(), reader: *reader })
}

/// A solved instance.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Solved {
    solution: Solution,
    method: Method,
    reader: Reader,
}

#[pymethods]
impl Solved {
    #[getter]
    fn outcome(&self) -> &Outcome {
        &self.solution.outcome
    }
}

/// Allocates batches, from any threads in any order, and adds up what it gave.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Filler {
    solved: Py<Solved>,
    filled: Mutex<Filled>,
}

#[pymethods]
impl Filler {
    #[new]
    fn new(solved: Py<Solved>) -> Self {
        Self { solved, filled: Mutex::default() }
    }

    fn fill<'py>(
        &self,
        py: Python<'py>,
        columns: Columns<'py>,
    ) -> PyResult<(Array<'py>, Array<'py>, Array<'py>)> {
        let Solved { solution, method, reader } = self.solved.get();
        let parts = [columns.rows()?];
        let len = parts[0].len();
        let (allocation, filled) =
            written(py, len, |out| reader.scan(&Fill(solution.cut.clone()), &parts, Some(out)))?;
        let (groups, ()) =
            written(py, len, |out| reader.scan(&GroupRatios(method.bands), &parts, Some(out)))?;
        let given = numpy::PyArrayMethods::try_readonly(&allocation)?;
        let given = given.as_slice()?;
        let (costs, ()) = written(py, len, |out| {
            parts[0].allocated_costs(given, out);
            Ok(())
        })?;
        *self.filled.lock().unwrap_or_else(PoisonError::into_inner) += &filled;
        Ok((allocation, costs, groups))
    }

    fn check(&self) -> Result<()> {
        self.solved
            .get()
            .solution
            .outcome
            .confirm(&self.filled.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

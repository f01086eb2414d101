//! Instances that Python reads batch by batch, once for each pass.

use std::any::Any;
use std::sync::{Mutex, PoisonError};

use numpy::PyArray1;
use pyo3::prelude::*;

use super::columns::{Array, Columns, written};
use super::settings::Settings;
use crate::passes::{Fill, Filled, LabelTotals, Pass};
use crate::{
    Audit, Budget, Error, Grouping, Method, Outcome, Reader, Result, Rows, Sample, Solution,
    Source, audit, solve,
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
#[pyclass(module = "evenfill._core")]
pub struct Batches {
    method: Method,
    feed: Py<PyAny>,
    reader: Reader,
    room: usize,
    /// How many rows the passes so far have seen.
    rows: Option<u64>,
    failure: Option<PyErr>,
}

impl Batches {
    /// Runs `task` with the GIL released, and brings back any exception from `feed`.
    fn detached<T: Send>(
        &mut self,
        py: Python<'_>,
        task: impl FnOnce(&mut Self) -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| task(self))
            .map_err(|error| self.failure.take().unwrap_or_else(|| error.into()))
    }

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

#[pymethods]
impl Batches {
    #[new]
    fn new(settings: &Settings, feed: Py<PyAny>, room: usize) -> Self {
        Self {
            method: settings.method.clone(),
            feed,
            reader: settings.reader,
            room,
            rows: None,
            failure: None,
        }
    }

    fn label_ratios<'py>(&mut self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(PyArray1::from_vec(py, self.detached(py, |source| source.scan(&LabelTotals))?.ratios()))
    }

    fn solve(&mut self, py: Python<'_>, budget: Budget) -> PyResult<Solved> {
        let (method, reader) = (self.method.clone(), self.reader);
        self.detached(py, |source| {
            Ok(Solved {
                solution: solve(source, budget, &method)?,
                grouping: method.rule.fit(source)?,
                reader,
            })
        })
    }

    fn audit(&mut self, py: Python<'_>, solved: &Solved) -> PyResult<Audit> {
        self.detached(py, |source| audit(source, &solved.solution, &solved.grouping))
    }
}

/// A solved instance.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Solved {
    solution: Solution,
    grouping: Grouping,
    reader: Reader,
}

#[pymethods]
impl Solved {
    #[getter]
    fn outcome(&self) -> Outcome {
        self.solution.outcome.clone()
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
        let Solved { solution, grouping, reader } = self.solved.get();
        let parts = [columns.rows()?];
        let len = parts[0].len();
        let (allocation, filled) =
            written(py, len, |out| reader.scan(&Fill(solution.cut.clone()), &parts, Some(out)))?;
        let (groups, ()) = written(py, len, |out| reader.scan(grouping, &parts, Some(out)))?;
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

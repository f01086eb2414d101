//! Instances that Python reads batch by batch, once for each pass.

use std::any::Any;
use std::sync::Arc;

use pyo3::prelude::*;

use super::columns::Columns;
use super::fits::Solved;
use super::settings::Settings;
use crate::passes::{LabelTotals, Pass};
use crate::{
    Audit, Budget, Error, Fit, LabelRatios, Method, Outcome, Reader, Result, Rows, Sample, Source,
    Tags, audit,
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
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
    rows: u64,
}

#[pymethods]
impl Scan {
    fn add(&mut self, py: Python<'_>, columns: Columns<'_>) -> PyResult<()> {
        let (mut rows, reader) = (columns.rows()?.starting_at(self.rows), self.reader);
        if let (Tags::Labels(codes), Some(labels)) = (rows.tags, &self.labels) {
            rows.tags = Tags::Lookup(codes, &labels.ratios);
        }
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
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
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
        let scan = Bound::new(
            py,
            Scan {
                running: Some(running),
                reader: self.reader,
                labels: self.labels.clone(),
                rows: 0,
            },
        )?;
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
            labels: None,
            rows: None,
            failure: None,
        }
    }

    fn solve(
        &mut self,
        py: Python<'_>,
        budget: Budget,
        labelled: bool,
        audited: bool,
    ) -> PyResult<(Outcome, Solved, Option<Audit>)> {
        let method = self.method.clone();
        self.detached(py, |source| {
            if labelled {
                source.labels =
                    Some(Arc::new(LabelRatios::dense(source.scan(&LabelTotals)?.ratios())));
            }
            let (solution, fit) = Fit::find(source, budget, &method)?;
            let fit = Fit { labels: source.labels.clone(), ..fit };
            let audit = audited.then(|| audit(source, &solution, &fit)).transpose()?;
            Ok((solution.outcome.clone(), Solved::of([Some((solution, fit))]), audit))
        })
    }
}

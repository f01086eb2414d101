//! Instances that Python reads batch by batch, once for each pass.

use std::num::Wrapping;
use std::sync::Arc;

use pyo3::prelude::*;

use super::columns::Columns;
use super::fits::Solved;
use super::scan::Scan;
use super::settings::Settings;
use crate::passes::{Pass, SumLabels};
use crate::{
    Audit, Budget, Error, InstancePlan, LabelRatios, Method, Outcome, Reader, Result, Sample,
    Source,
};

/// A source whose passes are run by a Python function.
#[pyclass(module = "evenfill._core")]
pub struct Batches {
    method: Method,
    feed: Py<PyAny>,
    reader: Reader,
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
    room: usize,
    sample: Option<Sample>,
    /// The count and the checksum of the rows that the passes so far have seen.
    seen: Option<(u64, Wrapping<u64>)>,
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

    fn feed(&self, py: Python<'_>, scan: Scan) -> PyResult<Scan> {
        let scan = Bound::new(py, scan)?;
        self.feed.call1(py, (&scan,))?;
        Ok(scan.try_borrow_mut()?.take())
    }
}

impl Source for Batches {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        let scan = Scan::of(pass.clone(), self.reader, self.labels.clone());
        let scan = Python::attach(|py| self.feed(py, scan)).map_err(|failure| {
            self.failure = Some(failure);
            Error::Source
        })?;
        if *self.seen.get_or_insert(scan.seen) != scan.seen {
            return Err(Error::Changed);
        }
        scan.into_summary::<P>()
    }

    fn sample(&mut self) -> Result<Option<Sample>> {
        Ok(self.sample.take())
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
            sample: None,
            seen: None,
            failure: None,
        }
    }

    fn offer_sample(&mut self, columns: Columns<'_>, population: u64) -> PyResult<()> {
        let rows = columns.rows()?;
        self.sample = Sample::draw(&[rows], rows.len(), population, self.reader.machine);
        Ok(())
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
                    Some(Arc::new(LabelRatios::dense(source.run(&SumLabels)?.ratios())));
            }
            let (solution, fit) = InstancePlan::find(source, budget, &method)?;
            let fit = InstancePlan { labels: source.labels.clone(), ..fit };
            let audit = audited.then(|| fit.audit(source, &solution)).transpose()?;
            let (outcome, mut solved) =
                (Outcome::of(&solution), Solved::of([Some((solution, fit))]));
            solved.fingerprint = source.seen.map(|(_, fingerprint)| fingerprint);
            Ok((outcome, solved, audit))
        })
    }
}

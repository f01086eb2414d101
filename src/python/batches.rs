//! Instances that Python reads batch by batch, once for each pass.

use std::num::Wrapping;
use std::sync::Arc;

use pyo3::prelude::*;

use super::cuts::Cuts;
use super::errors::raised;
use super::pass::Pass;
use super::preparer::{Inputs, Preparer};
use crate::passes::{self, SumLabels};
use crate::rows::Scope;
use crate::{
    Audit, Budget, Error, InstancePlan, LabelRatios, Outcome, Reader, Result, Sample, Source,
};

/// A source whose passes are run by a Python function.
#[pyclass(module = "evenfill._core")]
pub struct Batches {
    preparer: Py<Preparer>,
    run: Py<PyAny>,
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
    scope: Scope,
    room: usize,
    sample: Option<Sample>,
    /// The count and the checksum of the rows that the passes so far have seen.
    seen: Option<(u64, Wrapping<u64>)>,
}

impl Source for Batches {
    fn run<P: passes::Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        let (seen, summary) = raised(|py| {
            let pass = Bound::new(py, Pass::of(pass.clone(), self.labels.clone(), self.scope))?;
            self.run.call1(py, (&pass,))?;
            let mut pass = pass.try_borrow_mut()?;
            Ok((pass.seen, pass.take_summary::<P>()))
        })?;
        if *self.seen.get_or_insert(seen) == seen { summary } else { Err(Error::Changed) }
    }

    fn sample(&mut self) -> Option<Sample> {
        self.sample.take()
    }

    fn room(&self) -> usize {
        self.room
    }

    fn reader(&self) -> Reader {
        self.preparer.get().0.settings.reader.with_scope(self.scope)
    }

    fn rescope(&mut self, scope: Scope) {
        self.scope = scope;
    }

    fn is_slow(&self) -> bool {
        true
    }
}

#[pymethods]
impl Batches {
    #[new]
    fn new(preparer: Py<Preparer>, run: Py<PyAny>, room: usize) -> Self {
        Self {
            preparer,
            run,
            room,
            labels: None,
            scope: Scope::default(),
            sample: None,
            seen: None,
        }
    }

    fn offer_sample(&mut self, py: Python<'_>, batch: Inputs<'_>, all: u64) -> PyResult<()> {
        let batch = batch.batch(0)?;
        let prepared = py.detach(|| self.preparer.get().0.prepare_sound(&batch))?;
        self.sample = Sample::draw(&[prepared.rows()], batch.len, all, self.reader());
        Ok(())
    }

    fn solve(
        &mut self,
        py: Python<'_>,
        budget: Budget,
        audited: bool,
    ) -> Result<(Outcome, Cuts, Option<Audit>)> {
        py.detach(|| {
            let preparer = &self.preparer.get().0;
            let method = preparer.settings.method.clone();
            if preparer.settings.has_groups && preparer.tagger().ratios.is_none() {
                self.labels = Some(Arc::new(LabelRatios::dense(self.run(&SumLabels)?.ratios())));
            }
            let (solution, plan) = InstancePlan::find(self, budget, &method)?;
            let plan = InstancePlan { labels: self.labels.clone(), ..plan };
            let audit = audited.then(|| plan.audit(self, &solution)).transpose()?;
            let (outcome, mut cuts) = (Outcome::of(&solution), Cuts::of([Some((solution, plan))]));
            cuts.fingerprint = self.seen.map(|(_, fingerprint)| fingerprint);
            Ok((outcome, cuts, audit))
        })
    }
}

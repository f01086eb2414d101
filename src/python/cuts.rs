//! Solved instances, and the filling of their rows.

use std::num::Wrapping;
use std::sync::Arc;

use pyo3::prelude::*;

use super::columns::{FreshOutputs, View, Written};
use super::plain::PlainCut;
use super::preparer::{Inputs, Preparer};
use super::results::{Noted, noted};
use super::wire::{Shared, from_bytes, to_bytes, unpickle};
use crate::instances::Plan;
use crate::passes::{self, Tally};
use crate::prepare::Settings;
use crate::{Error, InstancePlan, Result, Solution};

/// Any number of instances, in order.
#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct Cuts {
    plan: Plan,
    /// What filling all of their rows comes to.
    tally: Tally,
    /// The checksum of those rows, if it is known.
    pub fingerprint: Option<Wrapping<u64>>,
}

impl Cuts {
    pub fn of(found: impl IntoIterator<Item = Option<(Solution, InstancePlan)>>) -> Self {
        let mut tally = Tally::default();
        let mut own = |(solution, plan): (Solution, InstancePlan)| {
            tally += &solution.ledger.end;
            plan
        };
        let plan = Plan(Arc::new(found.into_iter().map(|found| found.map(&mut own)).collect()));
        Self { plan, tally, fingerprint: None }
    }
}

#[pymethods]
impl Cuts {
    #[new]
    fn new(state: &[u8]) -> Result<Self> {
        from_bytes(state).map(|(plan, tally, fingerprint)| Self { plan, tally, fingerprint })
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        Ok((to_bytes(&(&self.plan, &self.tally, self.fingerprint))?,))
    }

    #[staticmethod]
    fn failed() -> Self {
        Self::of([None])
    }

    #[staticmethod]
    fn gathered(parts: Vec<PyRef<'_, Self>>, order: View<'_, i64>) -> PyResult<Self> {
        let (mut all, mut tally) = (Vec::new(), Tally::default());
        for part in &parts {
            all.extend(part.plan.0.iter());
            tally += &part.tally;
        }
        let plans = order.as_slice()?.iter().map(|&index| (*all.get(index as usize)?).clone());
        Ok(Self { plan: Plan(Arc::new(plans.collect())), tally, fingerprint: None })
    }

    fn to_plain(&self) -> Vec<Option<PlainCut>> {
        self.plan.0.iter().map(|plan| plan.as_ref().map(PlainCut::from)).collect()
    }

    #[staticmethod]
    fn from_plain(options: &[u8], cuts: Vec<Option<PlainCut>>) -> Result<Self> {
        let method = Settings::of(&unpickle(options)?)?.method;
        let plans = cuts.into_iter().map(|cut| cut.map(|cut| cut.under(&method)).transpose());
        Ok(Self { plan: Plan(Arc::new(plans.collect::<Result<_>>()?)), ..Self::default() })
    }

    fn fill<'py>(
        &self,
        py: Python<'py>,
        preparer: &Preparer,
        batch: Inputs<'py>,
        instances: Option<View<'py, i64>>,
        ledger: &Ledger,
    ) -> PyResult<(Written<'py>, Noted<'py>)> {
        let batch = batch.batch(0)?;
        let instances = instances.as_ref().map(View::as_slice).transpose()?;
        let mut fresh = FreshOutputs::new(py, batch.len, [true; 3])?;
        let outputs = fresh.outputs()?;
        let notes = py.detach(|| {
            let ready = preparer.0.prepare(&batch)?;
            // The rows of a failed instance may be as bad as they like.
            let matters = |row| self.plan.of_row(instances, row).is_some();
            if let Some(&flaw) = ready.flaws.iter().find(|flaw| matters(flaw.row)) {
                return Err(batch.error(flaw));
            }
            let (rows, reader) = (ready.rows(), preparer.0.settings.reader);
            ledger.add(&(self.plan.fill(&rows, instances, reader, outputs)?, rows.fingerprint()));
            Ok(ready.notes)
        })?;
        Ok((fresh.finish(), noted(py, notes)))
    }

    fn check(&self, rows: u64, ledger: &Ledger) -> Result<()> {
        let (filled, fingerprint) = &*ledger.0.lock();
        let is_same = filled.rows == rows
            && filled.end == self.tally
            && self.fingerprint.is_none_or(|expected| expected == *fingerprint);
        if is_same { Ok(()) } else { Err(Error::Changed) }
    }
}

/// What was given to the rows filled so far, and their checksum.
#[pyclass(frozen, module = "evenfill._core")]
pub struct Ledger(Shared<(passes::Ledger, Wrapping<u64>)>);

impl Ledger {
    fn add(&self, (filled, fingerprint): &(passes::Ledger, Wrapping<u64>)) {
        let mut own = self.0.lock();
        own.0 += filled;
        own.1 += fingerprint;
    }
}

#[pymethods]
impl Ledger {
    #[new]
    #[pyo3(signature = (state=None))]
    fn new(state: Option<&[u8]>) -> Result<Self> {
        Shared::from_state(state).map(Self)
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        self.0.state()
    }

    fn merge(&self, other: &Self) {
        let other = other.0.lock().clone();
        self.add(&other);
    }

    fn totals(&self) -> (u64, i64, i64, u64, u64, f64, f64) {
        let passes::Ledger { rows, skipped, end, .. } = self.0.lock().0.clone();
        let (full, left_out) = (end.funded - end.shared, rows - skipped - end.funded as u64);
        (rows, full, end.shared, left_out, skipped, end.spent.round(), end.value.round())
    }
}

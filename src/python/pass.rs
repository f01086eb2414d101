//! A pass that is under way, in this process or spread over others.

use std::any::Any;
use std::num::Wrapping;
use std::sync::Arc;

use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use super::preparer::{Inputs, Preparer};
use super::wire::{from_bytes, to_bytes};
use crate::instances::{Sheet, by_choice};
use crate::limits::{Charge, Survey};
use crate::passes::{
    self, Endless, Extents, Fill, Leftover, Moves, Pass as _, Screen, Sift, Spans, SumLabels,
};
use crate::rows::Scope;
use crate::steady::Fold;
use crate::{Error, LabelRatios, Outputs, Reader, Result, Rows, Tags};

const MIXED_UP: Error = Error::Invariant("one pass was taken for another");

/// A pass of any kind, with its summary so far.
trait Running: Any + Send + Sync {
    fn fresh(&self, room: usize) -> Box<dyn Running>;
    fn add(&mut self, reader: Reader, rows: &Rows<'_>) -> Result<()>;
    /// Leaves `other` with no rows.
    fn merge(&mut self, other: &mut dyn Any) -> Result<()>;
    fn state(&self) -> Result<(&'static str, Vec<u8>)>;
}

impl<P: passes::Pass> Running for (P, P::Summary) {
    fn fresh(&self, room: usize) -> Box<dyn Running> {
        let pass = self.0.clone();
        pass.room().inspect(|own| own.limit(room));
        Box::new((pass, P::Summary::default()))
    }

    fn add(&mut self, reader: Reader, rows: &Rows<'_>) -> Result<()> {
        reader.run_into(&self.0, &[*rows], None, &mut self.1)
    }

    fn merge(&mut self, other: &mut dyn Any) -> Result<()> {
        let mut more = std::mem::take(&mut other.downcast_mut::<Self>().ok_or(MIXED_UP)?.1);
        // The first summary is then moved and not copied.
        std::mem::swap(&mut self.1, &mut more);
        self.0.merge(&mut self.1, more);
        Ok(())
    }

    fn state(&self) -> Result<(&'static str, Vec<u8>)> {
        Ok((P::NAME, to_bytes(self)?))
    }
}

#[pyclass(module = "evenfill._core")]
pub struct Pass {
    running: Box<dyn Running>,
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
    scope: Scope,
    /// The count and the checksum of the rows so far.
    pub seen: (u64, Wrapping<u64>),
}

impl Pass {
    pub fn of<P: passes::Pass>(pass: P, labels: Option<Arc<LabelRatios>>, scope: Scope) -> Self {
        Self {
            running: Box::new((pass, P::Summary::default())),
            labels,
            scope,
            seen: Default::default(),
        }
    }

    pub fn take_summary<P: passes::Pass>(&mut self) -> Result<P::Summary> {
        let running: &mut dyn Any = &mut *self.running;
        Ok(std::mem::take(&mut running.downcast_mut::<(P, P::Summary)>().ok_or(MIXED_UP)?.1))
    }
}

#[pymethods]
impl Pass {
    #[new]
    fn new(state: &[u8]) -> Result<Self> {
        fn read<P: passes::Pass + DeserializeOwned>(state: &[u8]) -> Result<Box<dyn Running>> {
            Ok(Box::new(from_bytes::<(P, P::Summary)>(state)?))
        }
        let ((name, state), labels, scope, seen) = from_bytes(state)?;
        let read = match name {
            Screen::NAME => read::<Screen>,
            Sift::NAME => read::<Sift>,
            Fill::NAME => read::<Fill>,
            SumLabels::NAME => read::<SumLabels>,
            Spans::NAME => read::<Spans>,
            Extents::NAME => read::<Extents>,
            Endless::NAME => read::<Endless>,
            Leftover::NAME => read::<Leftover>,
            Moves::NAME => read::<Moves>,
            Survey::NAME => read::<Survey>,
            Fold::NAME => read::<Fold>,
            Charge::NAME => read::<Charge>,
            _ => return Err(MIXED_UP),
        };
        Ok(Self { running: read(state)?, labels, scope, seen })
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        Ok((to_bytes(&(self.running.state()?, &self.labels, self.scope, self.seen))?,))
    }

    fn fresh(&self, room: usize) -> Self {
        let (running, labels) = (self.running.fresh(room), self.labels.clone());
        Self { running, labels, scope: self.scope, seen: Default::default() }
    }

    fn add(&mut self, py: Python<'_>, preparer: &Preparer, batch: Inputs<'_>) -> PyResult<()> {
        let batch = batch.batch(0)?;
        Ok(py.detach(|| {
            let ready = preparer.0.prepare_sound(&batch)?;
            let mut rows = ready.rows();
            if let (Tags::Labels, Some(labels)) = (rows.tags, &self.labels) {
                rows.tags = Tags::Lookup(&labels.ratios);
            }
            self.seen = (self.seen.0 + rows.len as u64, self.seen.1 + rows.fingerprint());
            let reader = preparer.0.settings.reader.with_scope(self.scope);
            let sheet = Sheet { rows, beside: &[], outputs: Outputs::default() };
            by_choice(sheet, reader, |own| self.running.add(reader, &own.rows))
        })?)
    }

    fn merge(&mut self, other: &mut Self) -> Result<()> {
        let seen = std::mem::take(&mut other.seen);
        self.seen = (self.seen.0 + seen.0, self.seen.1 + seen.1);
        self.running.merge(&mut *other.running)
    }
}

//! A pass that is under way, in this process or spread over others.

use std::any::Any;
use std::num::Wrapping;
use std::sync::Arc;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::settings::Settings;
use crate::passes::{Extents, Fill, Pass, Screen, Sift, Spans, SumLabels};
use crate::{Error, LabelRatios, Reader, Result, Rows, Tags};

pub fn to_bytes(item: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(item).map_err(|_| Error::Source)
}

pub fn from_bytes<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| {
        Error::Argument(
            "a message between workers cannot be read: install one version of evenfill on all"
                .into(),
        )
    })
}

/// A pass of any kind, with its summary so far.
trait Running: Any + Send + Sync {
    fn add(&mut self, reader: Reader, rows: Rows<'_>) -> Result<()>;
    fn request(&self, room: usize) -> Result<(&'static str, Vec<u8>)>;
    fn summary(&self) -> Result<Vec<u8>>;
    fn merge(&mut self, summary: &[u8]) -> Result<()>;
}

impl<P: Pass> Running for (P, P::Summary) {
    fn add(&mut self, reader: Reader, rows: Rows<'_>) -> Result<()> {
        reader.run_into(&self.0, &[rows], None, &mut self.1)
    }

    fn request(&self, room: usize) -> Result<(&'static str, Vec<u8>)> {
        let pass = self.0.clone();
        pass.room().inspect(|own| own.limit(room));
        Ok((P::NAME, to_bytes(&pass)?))
    }

    fn summary(&self) -> Result<Vec<u8>> {
        to_bytes(&self.1)
    }

    fn merge(&mut self, summary: &[u8]) -> Result<()> {
        self.0.merge(&mut self.1, from_bytes(summary)?);
        Ok(())
    }
}

#[pyclass(module = "evenfill._core")]
#[derive(Default)]
pub struct Scan {
    running: Option<Box<dyn Running>>,
    reader: Reader,
    /// The labels' ratios, once they are known.
    labels: Option<Arc<LabelRatios>>,
    /// The count and the checksum of the rows so far.
    pub seen: (u64, Wrapping<u64>),
}

impl Scan {
    pub fn of<P: Pass>(pass: P, reader: Reader, labels: Option<Arc<LabelRatios>>) -> Self {
        Self {
            running: Some(Box::new((pass, P::Summary::default()))),
            reader,
            labels,
            ..Self::default()
        }
    }

    pub fn take(&mut self) -> Self {
        std::mem::take(self)
    }

    pub fn into_summary<P: Pass>(self) -> Result<P::Summary> {
        let running: Box<dyn Any> = self.running.ok_or(Error::Source)?;
        Ok(running.downcast::<(P, P::Summary)>().map_err(|_| Error::Source)?.1)
    }

    fn running(&mut self) -> Result<&mut dyn Running> {
        self.running.as_deref_mut().ok_or(Error::Source)
    }
}

#[pymethods]
impl Scan {
    #[new]
    fn new(settings: &Settings, request: &[u8]) -> Result<Self> {
        let (((name, pass), labels), reader) = (from_bytes(request)?, settings.reader);
        Ok(match name {
            Screen::NAME => Self::of(from_bytes::<Screen>(pass)?, reader, labels),
            Sift::NAME => Self::of(from_bytes::<Sift>(pass)?, reader, labels),
            Fill::NAME => Self::of(from_bytes::<Fill>(pass)?, reader, labels),
            SumLabels::NAME => Self::of(from_bytes::<SumLabels>(pass)?, reader, labels),
            Spans::NAME => Self::of(from_bytes::<Spans>(pass)?, reader, labels),
            Extents::NAME => Self::of(from_bytes::<Extents>(pass)?, reader, labels),
            _ => return Err(Error::Invariant("a worker was sent an unknown pass")),
        })
    }

    fn add(&mut self, py: Python<'_>, columns: Columns<'_>) -> PyResult<()> {
        let (labels, reader) = (self.labels.clone(), self.reader);
        let mut rows = columns.rows()?.starting_at(self.seen.0);
        if let (Tags::Labels, Some(labels)) = (rows.tags, &labels) {
            rows.tags = Tags::Lookup(&labels.ratios);
        }
        let running = self.running()?;
        let fingerprint = py.detach(|| running.add(reader, rows).map(|()| rows.fingerprint()))?;
        self.seen = (self.seen.0 + rows.len() as u64, self.seen.1 + fingerprint);
        Ok(())
    }

    fn request(&mut self, room: usize) -> Result<Vec<u8>> {
        to_bytes(&(self.running()?.request(room)?, &self.labels))
    }

    fn result(&mut self) -> Result<Vec<u8>> {
        to_bytes(&(self.seen, self.running()?.summary()?))
    }

    fn merge(&mut self, result: &[u8]) -> Result<()> {
        let ((rows, fingerprint), summary): ((u64, Wrapping<u64>), &[u8]) = from_bytes(result)?;
        self.seen = (self.seen.0 + rows, self.seen.1 + fingerprint);
        self.running()?.merge(summary)
    }
}

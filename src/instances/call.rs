//! From the caller's batches to instances. The bindings and the plugin both come this way.

use hashbrown::HashMap;

use super::layout::Layout;
use super::many::{Budgets, Many};
use super::one::Instance;
use crate::error::Result;
use crate::machine::{Buffer, Machine};
use crate::prepare::keys::{KeyCoder, Keys};
use crate::prepare::{Batch, Notes, Prepared, Preparer};

impl Layout {
    /// Instances in the order in which their keys first appear, and the rows at which they do.
    pub fn from_keys(keys: &Keys, machine: Machine) -> Result<(Self, Vec<usize>)> {
        let rows = keys.len();
        if let Some(starts) = keys.stretch_starts(rows / 4, machine)? {
            let (firsts, mut codes) = (keys.take(&starts), vec![0; starts.len()]);
            if firsts.rises()
                || KeyCoder::default().code(&firsts, &mut codes)?.len() == starts.len()
            {
                let offsets: Vec<_> = starts.iter().chain([&rows]).map(|&row| row as i64).collect();
                return Ok((Self::from_offsets(&offsets, rows)?, starts));
            }
        }
        let mut codes = Buffer::zeroed(rows);
        let firsts = KeyCoder::default().code(keys, &mut codes)?;
        Ok((Self::from_codes(&codes, firsts.len())?, firsts))
    }
}

impl Preparer {
    /// Gives `task` the one instance that `batches` make up. Several have no key, and give no notes.
    pub fn one<T>(
        &self,
        batches: &[Batch<'_>],
        task: impl FnOnce(Instance<'_>) -> Result<T>,
    ) -> Result<(T, Notes)> {
        let (method, reader) = (&self.settings.method, self.settings.reader);
        if let [batch] = batches {
            batch.check_keys(|_| 0, reader.machine)?;
            let (prepared, reader) = self.prepare_whole(batch)?;
            let result = task(Instance { parts: &[prepared.rows()], method, reader })?;
            return Ok((result, prepared.notes));
        }
        let prepared = batches.iter().map(|batch| self.prepare_sound(batch));
        let prepared = prepared.collect::<Result<Vec<_>>>()?;
        let parts: Vec<_> = prepared.iter().map(Prepared::rows).collect();
        Ok((task(Instance { parts: &parts, method, reader })?, Notes::default()))
    }

    /// Gives `task` the instances of `layout`. One with a flawed row has failed already.
    pub fn many<T>(
        &self,
        batch: &Batch<'_>,
        layout: &Layout,
        budgets: Budgets<'_>,
        task: impl FnOnce(Many<'_>) -> Result<T>,
    ) -> Result<(T, Notes)> {
        let (method, reader) = (&self.settings.method, self.settings.reader);
        layout.check(batch.len)?;
        batch.check_keys(|row| layout.instance_of(row), reader.machine)?;
        let (prepared, mut failed) = (self.prepare(batch)?, HashMap::new());
        for &flaw in &prepared.flaws {
            failed.entry(layout.instance_of(flaw.row)).or_insert_with(|| batch.error(flaw));
        }
        let rows = prepared.rows();
        let result = task(Many { rows, layout, budgets, failed: &failed, method, reader })?;
        Ok((result, prepared.notes))
    }
}

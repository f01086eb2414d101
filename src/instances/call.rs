//! From the caller's batches to instances. The bindings and the plugin both come this way.

use hashbrown::HashMap;

use super::layout::Layout;
use super::many::{Budgets, Many};
use super::one::Instance;
use crate::error::Result;
use crate::prepare::{Batch, Notes, Prepared, Preparer};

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
            let prepared = self.prepare_sound(batch)?;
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

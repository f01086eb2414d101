//! From the caller's batches to instances. The bindings and the plugin both come this way.

use hashbrown::HashMap;

use super::many::{Budgets, Layout, Many};
use super::one::Instance;
use crate::error::Result;
use crate::prepare::{Batch, Prepared, Preparer};

/// How many rows kept their previous group; and [`Prepared::value`].
pub type Notes = (u64, Option<Vec<f64>>);

impl Preparer {
    /// Gives `task` the one instance that `batches` make up. With a key, there is one batch.
    pub fn one<T>(
        &self,
        batches: &[Batch<'_>],
        task: impl FnOnce(Instance<'_>) -> Result<T>,
    ) -> Result<(T, Notes)> {
        let (method, reader) = (&self.settings.method, self.settings.reader);
        let mut prepared = Vec::with_capacity(batches.len());
        for batch in batches {
            if !batch.key.0.is_empty() {
                batch.key.check_unique(0, |_| 0, batch.first, reader.machine)?;
            }
            prepared.push(self.prepare_sound(batch)?);
        }
        let parts: Vec<_> = prepared.iter().map(Prepared::rows).collect();
        let result = task(Instance { parts: &parts, method, reader })?;
        let kept = prepared.iter().map(|part| part.kept).sum();
        Ok((result, (kept, prepared.pop().and_then(|part| part.value))))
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
        batch.key.check_unique(0, |row| layout.instance_of(row), batch.first, reader.machine)?;
        let (prepared, mut failed) = (self.prepare(batch)?, HashMap::new());
        for &flaw in &prepared.flaws {
            failed.entry(layout.instance_of(flaw.row)).or_insert_with(|| batch.error(flaw));
        }
        let rows = prepared.rows();
        let result = task(Many { rows, layout, budgets, failed: &failed, method, reader })?;
        Ok((result, (prepared.kept, prepared.value)))
    }
}

//! From the caller's batches to instances. The bindings and the plugin both come this way.

use hashbrown::HashMap;

use super::layout::Layout;
use super::many::{Budgets, Many};
use super::one::Instance;
use crate::error::Result;
use crate::machine::Buffer;
use crate::prepare::keys::{KeyCoder, Keys};
use crate::prepare::{Batch, Notes, Prepared, Preparer};
use crate::rows::Reader;

/// With stretches of equal keys this long on average, looking up only their first rows pays.
const STRETCH: usize = 8;
/// Keys are looked up this many at a time, so that their wide codes stay in the cache.
const CODED: usize = 1 << 14;

impl Layout {
    /// Instances in the order in which their keys first appear, and the rows at which they do.
    pub fn from_keys(keys: &Keys, reader: Reader) -> Result<(Self, Vec<usize>)> {
        let rows = keys.len();
        // Where most of the first keys differ from the one before, the rest are not worth a look.
        let is_mixed = rows > 8 * CODED
            && keys.slice(0, CODED).stretch_starts(CODED / 2, reader.machine)?.is_none();
        if !is_mixed && let Some(starts) = keys.stretch_starts(rows / STRETCH, reader.machine)? {
            let new = KeyCoder::default().code(&keys.take(&starts), &mut vec![0; starts.len()])?;
            if new.len() == starts.len() {
                let offsets: Vec<_> = starts.iter().chain([&rows]).map(|&row| row as i64).collect();
                return Ok((Self::from_offsets(&offsets, rows)?, starts));
            }
        }
        let (mut known, mut codes, mut firsts) =
            (KeyCoder::default(), Buffer::zeroed(rows), Vec::new());
        let mut wide = vec![0; rows.min(CODED)];
        for (start, codes) in (0..).step_by(CODED).zip(codes.chunks_mut(CODED)) {
            let new = known.code(&keys.slice(start, codes.len()), &mut wide[..codes.len()])?;
            firsts.extend(new.into_iter().map(|row| start + row));
            codes.iter_mut().zip(&wide).for_each(|(code, &wide)| *code = wide as u32);
        }
        Ok((Self::from_codes(codes, firsts.len(), reader)?, firsts))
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

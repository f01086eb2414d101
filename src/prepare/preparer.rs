//! The stage itself: a batch in, and rows with their tags and hashes out.

use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_buffer::ScalarBuffer;

use super::batch::{Batch, Flaw};
use super::groups::Tagger;
use super::keys::KeyCoder;
use super::limits;
use super::options::Settings;
use super::previous::{Previous, blended};
use crate::error::{Fault, Result};
use crate::machine::Buffer;
use crate::rows::{Amounts, Column, OnMissing, Reader, Rows, Tags};

/// Prepares the batches of one call, from any threads. A label keeps its number in all of them.
pub struct Preparer {
    pub settings: Settings,
    tagger: Mutex<Tagger>,
}

/// A batch, and what was worked out for its rows.
pub struct Prepared<'a> {
    rows: Rows<'a>,
    /// Group ratios, or the bits of labels or of places among the amounts.
    tags: Option<Buffer<f64>>,
    amounts: Option<Amounts<'a>>,
    hashes: Option<Buffer<u64>>,
    /// For choices: their numbers, and in whole units the hashes of their options.
    choices: Option<ScalarBuffer<i64>>,
    options: Option<Buffer<u64>>,
    pub notes: Notes,
    /// In order. Each fails its own instance, whose rows' tags then mean nothing.
    pub flaws: Vec<Flaw>,
}

/// What the caller's report needs of that.
#[derive(Default)]
pub struct Notes {
    /// How many rows kept their previous group, unless only their steps will tell.
    pub kept: Option<u64>,
    /// The values, if they are blended, or if rows are skipped for another cell and so have NaN.
    pub value: Option<Vec<f64>>,
}

impl Preparer {
    pub fn new(settings: Settings, tagger: Tagger) -> Self {
        Self { settings, tagger: Mutex::new(tagger) }
    }

    /// Its ratio function may need Python, so wait for it only with the GIL released.
    pub fn tagger(&self) -> MutexGuard<'_, Tagger> {
        self.tagger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn prepare<'a>(&self, batch: &Batch<'a>) -> Result<Prepared<'a>> {
        self.prepare_with(batch, self.settings.method.whole_units)
    }

    /// For a batch that is one whole instance: its rows, and how they are to be read.
    ///
    /// Only the few rows that draw lots need their hashes, so integer keys are left as they are.
    pub fn prepare_whole<'a>(&self, batch: &'a Batch<'a>) -> Result<(Prepared<'a>, Reader)> {
        let Settings { method, reader, seed, .. } = &self.settings;
        let is_drawn = method.whole_units
            && !method.is_best
            && method.limits.is_none()
            && !batch.has_choices();
        let Some(keys) = batch.key.integers().filter(|_| is_drawn) else {
            return Ok((self.prepare_sound(batch)?, *reader));
        };
        let mut prepared = self.prepare_with(batch, false)?.sound(batch)?;
        prepared.rows.columns.hash = Column::of(keys);
        Ok((prepared, Reader { unhashed: Some(*seed), ..*reader }))
    }

    /// Works out the groups that `previous` gives in the caller's own array, which it then takes,
    /// and counts the rows that stay; unless the solver may yet leave some rows out of theirs.
    pub fn group_in_place<'a>(
        &self,
        batch: &mut Batch<'a>,
        groups: &mut Option<&'a mut [f64]>,
    ) -> Result<Option<u64>> {
        let Settings { reader, blend, previous, method, .. } = &self.settings;
        let takes_all = reader.min_ratio == 0.0 && reader.on_missing == OnMissing::Error;
        let suits = takes_all
            && batch.ratio.is_none()
            && blend.is_none()
            && method.limits.is_none()
            && !batch.has_choices();
        let Some((previous, groups)) =
            previous.filter(|_| suits).and_then(|own| Some((own, groups.take()?)))
        else {
            return Ok(None);
        };
        let kept = previous.group(&batch.rows(), batch.previous, *reader, groups)?;
        batch.ratio = Some(groups);
        Ok(Some(kept))
    }

    fn prepare_with<'a>(&self, batch: &Batch<'a>, hashes: bool) -> Result<Prepared<'a>> {
        let (&Settings { reader, seed, .. }, rows) = (&self.settings, batch.rows());
        let mut prepared = Prepared::of(&rows);
        Previous::check(rows.columns.held.cells(), batch.first, reader)?;
        prepared.notes.value =
            self.settings.blend.map(|weight| blended(&rows, batch.estimate, weight));
        if self.settings.method.has_limits() {
            prepared.amounts = Some(limits::amounts(batch, &mut prepared.flaws)?);
            let places = prepared.tags.insert(Buffer::zeroed(batch.len));
            places.iter_mut().zip(0..).for_each(|(tag, place)| *tag = f64::from_bits(place));
            if reader.on_missing == OnMissing::Skip {
                prepared.skip_missing(batch);
            }
        } else if self.settings.previous.is_some() && batch.has_choices() {
            Previous::check(batch.previous, batch.first, reader)?;
            prepared.rows = rows.with_tags(Tags::Groups, Column::Each(batch.previous));
        } else if let Some(previous) = self.settings.previous.filter(|_| batch.ratio.is_none()) {
            let groups = prepared.tags.insert(Buffer::zeroed(batch.len));
            let mut own = rows;
            own.columns.value =
                prepared.notes.value.as_deref().map_or(own.columns.value, Column::Each);
            prepared.notes.kept = Some(previous.group(&own, batch.previous, reader, groups)?);
            prepared.rows.tags = Tags::Groups;
        } else if let Some(codes) = batch.codes {
            prepared.rows = rows.with_tags(Tags::Labels, Column::of(codes));
        } else if !(batch.labels.0.is_empty() && batch.attributes.is_empty()) {
            let tags = prepared.tags.insert(Buffer::zeroed(batch.len));
            (prepared.rows.tags, prepared.flaws) = self.tagger().tag(batch, reader, tags)?;
            if reader.on_missing == OnMissing::Skip {
                prepared.skip_missing(batch);
            }
        }
        if let Some(ratios) = batch.ratio {
            (prepared.rows, prepared.tags) =
                (rows.with_tags(Tags::Groups, Column::Each(ratios)), None);
        }
        if !batch.choice.0.is_empty() {
            prepared.number_choices(batch)?;
        }
        if hashes {
            let (hashes, threads) =
                (prepared.hashes.insert(Buffer::zeroed(batch.len)), reader.threads_for(batch.len));
            let lots = if batch.has_choices() { &batch.choice } else { &batch.key };
            lots.lottery_hashes(Some(seed), hashes, threads)?;
            if batch.has_choices() && !batch.key.0.is_empty() {
                let options = prepared.options.insert(Buffer::zeroed(batch.len));
                options.copy_from_slice(hashes);
                batch.key.lottery_hashes(None, options, threads)?;
            }
        }
        for (column, (_, flags)) in batch.text.iter().enumerate() {
            let rows = flags.iter().enumerate().filter(|(_, is_text)| **is_text);
            prepared.flaws.extend(rows.map(|(row, _)| Flaw::new(row, Fault::Text, column, 0.0)));
        }
        prepared.flaws.sort_by_key(|flaw| (flaw.row, flaw.fault != Fault::Text));
        Ok(prepared)
    }

    /// The same, for rows that are all of one instance: the first flaw is an error.
    pub fn prepare_sound<'a>(&self, batch: &Batch<'a>) -> Result<Prepared<'a>> {
        self.prepare(batch)?.sound(batch)
    }
}

impl<'a> Prepared<'a> {
    fn of(rows: &Rows<'a>) -> Self {
        let (notes, flaws) = (Notes::default(), Vec::new());
        Self {
            rows: *rows,
            tags: None,
            amounts: None,
            hashes: None,
            choices: None,
            options: None,
            notes,
            flaws,
        }
    }

    fn sound(self, batch: &Batch<'_>) -> Result<Self> {
        self.flaws.first().copied().map_or(Ok(self), |flaw| Err(batch.error(flaw)))
    }

    fn number_choices(&mut self, batch: &Batch<'_>) -> Result<()> {
        let null = |(_, row)| Flaw::new(row, Fault::NullChoice, 0, 0.0);
        self.flaws.extend(batch.choice.nulls()?.into_iter().map(null));
        if self.rows.columns.choice.is_absent() {
            self.choices = batch.choice.as_numbers();
            if self.choices.is_none() {
                let mut codes = vec![0; batch.len];
                KeyCoder::default().code(&batch.choice, &mut codes)?;
                self.choices = Some(codes.into());
            }
        }
        Ok(())
    }

    /// The rows for the solver.
    pub fn rows(&self) -> Rows<'_> {
        let mut rows = self.rows;
        rows.tags = self.amounts.as_ref().map_or(rows.tags, Tags::Limits);
        let own = &mut rows.columns;
        own.tag = self.tags.as_deref().map_or(own.tag, Column::Each);
        own.hash = self.hashes.as_deref().map_or(own.hash, Column::of);
        own.choice = self.choices.as_deref().map_or(own.choice, Column::of);
        own.option = self.options.as_deref().map_or(own.option, Column::of);
        own.value = self.notes.value.as_deref().map_or(own.value, Column::Each);
        rows
    }

    fn skip_missing(&mut self, batch: &Batch<'_>) {
        let given = self.rows.columns.value;
        let is_missing = |flaw: &mut Flaw| {
            flaw.fault == Fault::Missing
                || batch.attributes.iter().any(|cells| cells[flaw.row].is_nan())
        };
        for flaw in self.flaws.extract_if(.., is_missing) {
            let all = || (0..batch.len).map(|row| given.get(row)).collect();
            self.notes.value.get_or_insert_with(all)[flaw.row] = f64::NAN;
        }
    }
}

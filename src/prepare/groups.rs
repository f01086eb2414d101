//! Labels and attributes become tags: a group's number or, where that is given, its ratio.

use serde::Deserialize;

use super::batch::{Batch, Flaw};
use super::cells::Cells;
use super::keys::{Catalogue, Dictionary, Form, KeyCoder, Texts};
use crate::error::{Fault, Result};
use crate::rows::{Reader, Tags, look_up};

/// What is known of a rule's groups before any row is seen.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Groups {
    radii: Option<Vec<f64>>,
    representatives: Option<Vec<Vec<f64>>>,
    /// The only labels that rows may have.
    labels: Option<Texts>,
    /// The only grid cells likewise: a list of coordinates for each attribute.
    centres: Option<Vec<Vec<f64>>>,
    /// For each of those, or each representative. Without them, a group's rows give its ratio.
    ratios: Option<Vec<f64>>,
    /// Whether they are a plan's, which only changes the remedy for a row that fits none.
    of_plan: bool,
}

/// Gives the group ratios at some centres, which come one after another, given their width.
pub type RatioFunction = Box<dyn Fn(Vec<f64>, usize) -> Result<Vec<f64>> + Send>;

/// The groups that were met, in the order of their numbers, with a list for each column.
pub enum Names {
    Labels(Texts),
    Centres(Vec<Vec<f64>>),
}

enum Numbering {
    /// As they appear, and perhaps with their texts.
    Labels(KeyCoder, Option<Texts>),
    KnownLabels(Catalogue),
    Cells(Cells, Dictionary),
}

pub struct Tagger {
    numbering: Numbering,
    /// The count of groups, if there may be no others.
    known: Option<usize>,
    /// By number.
    pub ratios: Option<Vec<f64>>,
    function: Option<RatioFunction>,
    unknown: Fault,
}

impl Tagger {
    /// With `naming`, it keeps the text of each label that it meets.
    pub fn new(groups: Groups, function: Option<RatioFunction>, naming: bool) -> Result<Self> {
        let Groups { radii, representatives, labels, centres, ratios, of_plan } = groups;
        let (numbering, known) = match (radii, labels) {
            (Some(radii), _) => {
                let cells = Cells::new(radii, representatives.map(|points| points.concat()))?;
                let mut names = Dictionary::default();
                let count = centres.as_ref().map(|axes| axes.first().map_or(0, Vec::len));
                if let Some((axes, count @ 1..)) = centres.as_ref().zip(count) {
                    let axes: Vec<_> = axes.iter().map(Vec::as_slice).collect();
                    cells.label(&axes, &mut names, Reader::default(), &mut vec![0; count])?;
                }
                (Numbering::Cells(cells, names), count)
            }
            (None, Some(labels)) => {
                let catalogue = Catalogue::new(labels);
                let count = catalogue.len();
                (Numbering::KnownLabels(catalogue), Some(count))
            }
            (None, None) => (Numbering::Labels(KeyCoder::default(), naming.then(Texts::new)), None),
        };
        let ratios = ratios.or(function.is_some().then(Vec::new));
        let unknown = if of_plan { Fault::NotInPlan } else { Fault::NoRatio };
        Ok(Self { numbering, known, ratios, function, unknown })
    }

    /// Whether a group's number depends on the order in which the groups were met.
    pub fn learns(&self) -> bool {
        let is_fixed = matches!(&self.numbering, Numbering::Cells(cells, _) if !cells.is_grid());
        self.known.is_none() && !is_fixed
    }

    pub fn names(&self) -> Names {
        match &self.numbering {
            Numbering::Labels(_, Some(texts)) => Names::Labels(texts.clone()),
            Numbering::Cells(cells, names) if cells.is_grid() => {
                let (centres, width) = (cells.centres(names, 0), cells.radii.len());
                let axis = |axis| centres.iter().skip(axis).step_by(width).copied().collect();
                Names::Centres((0..width).map(axis).collect())
            }
            _ => Names::Labels(Texts::new()),
        }
    }

    /// Drops the groups that were met. Not for one that keeps their texts.
    pub fn forget(&mut self) {
        match &mut self.numbering {
            Numbering::Labels(coder, _) => *coder = KeyCoder::default(),
            Numbering::Cells(_, names) if self.known.is_none() => *names = Dictionary::default(),
            _ => {}
        }
        if self.function.is_some() {
            self.ratios = Some(Vec::new());
        }
    }

    /// Writes each row's tag, and says how those are to be read.
    pub(super) fn tag(
        &mut self,
        batch: &Batch<'_>,
        reader: Reader,
        tags: &mut [f64],
    ) -> Result<(Tags<'static>, Vec<Flaw>)> {
        let codes: &mut [i64] = bytemuck::cast_slice_mut(tags);
        let (mut flaws, known) = (self.number(batch, reader, codes)?, self.known);
        // A tag must not depend on which groups were known when its row was read.
        for flaw in &flaws {
            codes[flaw.row] = i64::MIN;
        }
        if known.is_none() && self.ratios.is_none() && flaws.is_empty() {
            return Ok((Tags::Labels, flaws));
        }
        let numbers = batch.rows().columns.split().0;
        for (row, code) in codes.iter_mut().enumerate() {
            let ratio = self.ratios.as_deref().map(|ratios| look_up(ratios, *code));
            let is_known = *code >= 0 && known.is_none_or(|count| (*code as usize) < count);
            if is_known && ratio.is_none_or(|ratio| ratio >= 0.0) {
                *code = ratio.map_or(*code, |ratio| ratio.to_bits() as i64);
                continue;
            }
            // A row that lacks a number needs no group: it is skipped, or is an error already.
            if *code != i64::MIN && !numbers.iter().any(|column| column.get(row).is_nan()) {
                let fault = if is_known { Fault::BadRatio } else { self.unknown };
                flaws.push(Flaw::new(row, fault, 0, 0.0));
            }
            *code = 0;
        }
        Ok((if self.ratios.is_some() { Tags::Groups } else { Tags::Labels }, flaws))
    }

    /// Gives the rows that have no group.
    fn number(&mut self, batch: &Batch<'_>, reader: Reader, out: &mut [i64]) -> Result<Vec<Flaw>> {
        let Batch { labels, attributes, .. } = batch;
        match &mut self.numbering {
            Numbering::Labels(own, texts) => {
                let new = own.code(labels, out)?;
                if let Some(texts) = texts {
                    let more = labels.texts(&new, Form::Exact)?;
                    texts.resize(more.len(), Vec::new());
                    texts.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
                }
            }
            Numbering::KnownLabels(catalogue) => catalogue.find(labels, out)?,
            Numbering::Cells(cells, names) => {
                let flaws = cells.label(attributes, names, reader, out)?;
                if let Some((function, ratios)) = self.function.as_ref().zip(self.ratios.as_mut()) {
                    ratios.extend(function(cells.centres(names, ratios.len()), cells.radii.len())?);
                }
                return Ok(flaws);
            }
        }
        let missing = |(column, row)| Flaw::new(row, Fault::Missing, column, f64::NAN);
        Ok(labels.nulls()?.into_iter().map(missing).collect())
    }
}

//! Labels and attributes become tags: a group's number or, where that is given, its ratio.

use serde::Deserialize;

use super::batch::{Batch, Flaw};
use super::cells::Cells;
use super::keys::{Catalogue, Dictionary, KeyCoder, Texts};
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
    /// With the count of cells, if there may be no others.
    Cells(Cells, Dictionary, Option<usize>),
}

pub struct Tagger {
    numbering: Numbering,
    /// By number.
    pub ratios: Option<Vec<f64>>,
    function: Option<RatioFunction>,
    unknown: Fault,
}

impl Tagger {
    pub(super) fn new(
        Groups { radii, representatives, labels, centres, ratios, of_plan }: Groups,
        function: Option<RatioFunction>,
        naming: bool,
    ) -> Result<Self> {
        let numbering = match (radii, labels) {
            (Some(radii), _) => {
                let cells = Cells::new(radii, representatives.map(|points| points.concat()))?;
                let mut names = Dictionary::default();
                let count = centres.as_ref().map(|axes| axes.first().map_or(0, Vec::len));
                if let Some((axes, count @ 1..)) = centres.as_ref().zip(count) {
                    let axes: Vec<_> = axes.iter().map(Vec::as_slice).collect();
                    cells.label(&axes, &mut names, Reader::default(), &mut vec![0; count])?;
                }
                Numbering::Cells(cells, names, count)
            }
            (None, Some(labels)) => Numbering::KnownLabels(Catalogue::new(labels)),
            (None, None) => Numbering::Labels(KeyCoder::default(), naming.then(Texts::new)),
        };
        let ratios = ratios.or(function.is_some().then(Vec::new));
        let unknown = if of_plan { Fault::NotInPlan } else { Fault::NoRatio };
        Ok(Self { numbering, ratios, function, unknown })
    }

    /// Whether a group's number depends on the order in which the groups were met.
    pub fn learns(&self) -> bool {
        match &self.numbering {
            Numbering::Labels(..) => true,
            Numbering::KnownLabels(_) => false,
            Numbering::Cells(cells, _, count) => cells.is_grid() && count.is_none(),
        }
    }

    pub fn names(&self) -> Names {
        match &self.numbering {
            Numbering::Labels(_, Some(texts)) => Names::Labels(texts.clone()),
            Numbering::Cells(cells, names, _) if cells.is_grid() => {
                let (centres, width) = (cells.centres(names, 0), cells.width());
                let axis = |axis| centres.iter().skip(axis).step_by(width).copied().collect();
                Names::Centres((0..width).map(axis).collect())
            }
            _ => Names::Labels(Texts::new()),
        }
    }

    /// Drops the groups that were met.
    pub fn forget(&mut self) {
        match &mut self.numbering {
            Numbering::Labels(coder, _) => *coder = KeyCoder::default(),
            Numbering::Cells(_, names, None) => *names = Dictionary::default(),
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
        let (mut flaws, known) = self.number(batch, reader, codes)?;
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

    /// Gives the rows that have no group, and the count of groups if there may be no others.
    fn number(
        &mut self,
        Batch { labels, attributes, .. }: &Batch<'_>,
        reader: Reader,
        codes: &mut [i64],
    ) -> Result<(Vec<Flaw>, Option<usize>)> {
        let known = match &mut self.numbering {
            Numbering::Labels(own, texts) => {
                let new = own.code(labels, codes)?;
                if let Some(texts) = texts {
                    let more = labels.texts(&new)?;
                    texts.resize(more.len(), Vec::new());
                    texts.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
                }
                None
            }
            Numbering::KnownLabels(catalogue) => {
                catalogue.find(labels, codes)?;
                Some(catalogue.len())
            }
            Numbering::Cells(cells, names, count) => {
                let flaws = cells.label(attributes, names, reader, codes)?;
                if let Some((function, ratios)) = self.function.as_ref().zip(self.ratios.as_mut()) {
                    ratios.extend(function(cells.centres(names, ratios.len()), cells.width())?);
                }
                return Ok((flaws, *count));
            }
        };
        let missing = |(column, row)| Flaw::new(row, Fault::Missing, column, f64::NAN);
        Ok((labels.nulls()?.into_iter().map(missing).collect(), known))
    }
}

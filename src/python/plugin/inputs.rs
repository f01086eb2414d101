//! An expression's inputs as rows: value, cost, cap, then the rule's columns, any key, any budget.

use arrow_buffer::ScalarBuffer;

use super::series::{Numbers, Series};
use super::{Call, Tagging};
use crate::python::key_coder::KeyCoder;
use crate::python::keys::Keys;
use crate::rows::unequal_lengths;
use crate::{Column, Columns, Dictionary, Error, OnMissing, Result, Rows, Tags};

enum OwnTags {
    None,
    Groups(ScalarBuffer<f64>),
    Labels(Vec<i64>),
}

pub struct Inputs {
    numbers: [Numbers; 3],
    tags: OwnTags,
    hashes: Option<Vec<u64>>,
    /// Where any column's chunks end.
    ends: Vec<usize>,
    pub len: usize,
    /// For lists, where each starts and the last ends.
    pub offsets: Option<Vec<i64>>,
    pub budget: Option<Numbers>,
}

impl Inputs {
    pub fn new(mut series: Vec<Series>, call: &Call) -> Result<Self> {
        let budget = call
            .budget
            .is_none()
            .then(|| series.pop())
            .flatten()
            .map(|budget| budget.numbers("budget"))
            .transpose()?;
        let lengths = series.iter().find_map(Series::lengths);
        let roles =
            ["value", "cost", "cap"].into_iter().chain(std::iter::repeat("the rule's column"));
        // A literal has one cell, which stands for any number of rows.
        let height = series
            .iter()
            .map(Series::len)
            .chain(budget.iter().map(Numbers::len))
            .find(|&len| len != 1)
            .unwrap_or(1);
        let len = lengths.as_ref().map_or(height, |lengths| lengths.iter().sum());
        for (column, role) in series.iter_mut().zip(roles) {
            if column.len() != 1 && column.len() != height {
                return Err(unequal_lengths("the input", height, role, column.len()));
            }
            if let Some(lengths) = &lengths {
                *column = by_item(column, lengths, role)?;
            }
        }
        let keys = series.split_off(series.len().saturating_sub(call.keys));
        let hashes = (!keys.is_empty())
            .then(|| hashes(keys, len, lengths.as_deref(), call.settings.seed))
            .transpose()?
            .filter(|_| call.settings.method.whole_units);
        let [value, cost, cap, sources @ ..] = &series[..] else { return Err(Error::Source) };
        let mut numbers = [value.numbers("value")?, cost.numbers("cost")?, cap.numbers("cap")?];
        let tags = tags(sources, len, call, &mut numbers)?;
        if lengths.is_some() {
            numbers = numbers.map(|column| {
                if column.ends().count() > 1 { column.cells().collect() } else { column }
            });
        }
        let mut ends: Vec<_> = numbers
            .iter()
            .filter(|column| column.len() != 1)
            .flat_map(Numbers::ends)
            .chain([len])
            .collect();
        ends.sort_unstable();
        ends.dedup();
        let offsets = lengths.map(|lengths| {
            let ends = lengths.into_iter().scan(0, |end, len| {
                *end += len as i64;
                Some(*end)
            });
            [0].into_iter().chain(ends).collect()
        });
        Ok(Self { numbers, tags, hashes, ends, len, offsets, budget })
    }

    /// The rows, in runs within which no column changes chunk. Lists make one run.
    pub fn parts(&self) -> Vec<Rows<'_>> {
        let [value, cost, cap] = self.numbers.each_ref().map(|column| column.cut_at(&self.ends));
        let (tags, tag) = match &self.tags {
            OwnTags::None => (Tags::None, Column::default()),
            OwnTags::Groups(groups) => (Tags::Groups, Column::Each(groups)),
            OwnTags::Labels(labels) => (Tags::Labels, Column::of(labels)),
        };
        let hash = Column::of(self.hashes.as_deref().unwrap_or_default());
        let columns = Columns { tag, hash, ..Columns::default() };
        let (all, mut start) = (Rows { columns, tags, len: self.len, first: 0 }, 0);
        let part = |(((value, cost), cap), &end)| {
            let part = all.slice(std::mem::replace(&mut start, end)..end);
            Rows { columns: Columns { value, cost, cap, ..part.columns }, ..part }
        };
        value.zip(cost).zip(cap).zip(&self.ends).map(part).collect()
    }
}

/// A column beside lists, with a cell for each of their items.
fn by_item(column: &Series, lengths: &[usize], role: &str) -> Result<Series> {
    let Some(own) = column.lengths() else {
        let numbers = column.numbers(role)?;
        let cells = numbers.cells().zip(lengths).flat_map(|(cell, &len)| {
            std::iter::repeat_n(cell, if numbers.len() == 1 { 1 } else { len })
        });
        let chunk = std::sync::Arc::new(arrow_array::Float64Array::from_iter_values(cells));
        return Ok(Series { field: column.field.clone(), chunks: vec![chunk] });
    };
    match (0..own.len().max(lengths.len())).find(|&row| own.get(row) != lengths.get(row)) {
        Some(row) => Err(Error::Argument(format!(
            "the list for {role} differs in length from the others at row {row}: give one entry per item"
        ))),
        None => Ok(column.flattened()),
    }
}

/// The hashes of keys, which must be there and differ within an instance.
fn hashes(keys: Vec<Series>, len: usize, lengths: Option<&[usize]>, seed: u64) -> Result<Vec<u64>> {
    if let Some(short) = keys.iter().find(|key| key.len() != len) {
        return Err(unequal_lengths("the input", len, "key", short.len()));
    }
    let keys = Keys(keys.into_iter().map(|key| key.chunks).collect());
    let (mut codes, mut null, mut hashes) = (vec![0; len], vec![false; len], vec![0; len]);
    keys.mark_nulls(&mut null)?;
    KeyCoder::default().code(&keys, None, &mut codes)?;
    // The last instance, counted from 1, in which each key was seen.
    let (mut latest, whole) = (vec![0; len], [len]);
    let instances = lengths
        .unwrap_or(&whole)
        .iter()
        .zip(1_usize..)
        .flat_map(|(&len, instance)| std::iter::repeat_n(instance, len));
    for (row, (&code, instance)) in codes.iter().zip(instances).enumerate() {
        if null[row] || std::mem::replace(&mut latest[code as usize], instance) == instance {
            let problem = if null[row] {
                "is null".into()
            } else {
                format!("{} is there again", keys.shown(row)?)
            };
            return Err(Error::Argument(format!(
                "the key {problem} at row {row}: give each row a key of its own"
            )));
        }
    }
    keys.hash(seed, &mut hashes)?;
    Ok(hashes)
}

/// The rule's tags. With `on_missing="skip"`, a row that lacks one loses its `value`.
fn tags(
    sources: &[Series],
    len: usize,
    call: &Call,
    [value, cost, _]: &mut [Numbers; 3],
) -> Result<OwnTags> {
    if let Some(short) = sources.iter().find(|source| source.len() != len) {
        return Err(unequal_lengths("the input", len, "the rule's column", short.len()));
    }
    let reader = call.settings.reader;
    let skipping = reader.on_missing == OnMissing::Skip;
    let mut missing = vec![false; if skipping { len } else { 0 }];
    let mut codes = vec![0; if sources.is_empty() { 0 } else { len }];
    let tags = match &call.tagging {
        Tagging::None => return Ok(OwnTags::None),
        Tagging::Previous(sticky) => {
            let previous = sources.first().ok_or(Error::Source)?.numbers("previous")?.joined();
            let (value, cost, mut groups) = (value.joined(), cost.joined(), vec![0.0; len]);
            let [value, cost] = [&value, &cost].map(|cells| {
                if let [cell] = cells[..] { Column::All(cell) } else { Column::Each(cells) }
            });
            sticky.group(
                &Rows::new(value, cost, Column::Each(&previous))?,
                &previous,
                reader,
                &mut groups,
            )?;
            OwnTags::Groups(groups.into())
        }
        Tagging::Labels { given } => {
            let (ratios, labels) = sources.split_at(usize::from(*given).min(sources.len()));
            let keys = Keys(labels.iter().map(|label| label.chunks.clone()).collect());
            KeyCoder::default().code(&keys, (!skipping).then_some(0), &mut codes)?;
            keys.mark_nulls(&mut missing)?;
            match ratios.first().map(|ratios| ratios.numbers("ratio")).transpose()? {
                None => OwnTags::Labels(codes),
                Some(ratios) => {
                    let unknown = ratios
                        .cells()
                        .enumerate()
                        .find(|&(row, ratio)| ratio.is_nan() && missing.get(row) != Some(&true));
                    if let Some((row, _)) = unknown {
                        let problem = format!(
                            "ratio has no entry for the label {} at row {row}",
                            keys.shown(row)?
                        );
                        return Err(Error::Argument(format!(
                            "{problem}: add one, or leave ratio out"
                        )));
                    }
                    OwnTags::Groups(ratios.joined())
                }
            }
        }
        Tagging::Cells { cells, ratios, given } => {
            let columns = sources
                .iter()
                .map(|source| Ok(source.numbers("attribute")?.joined()))
                .collect::<Result<Vec<_>>>()?;
            let (groups, axes) = columns.split_at(usize::from(*given).min(columns.len()));
            let axes: Vec<&[f64]> = axes.iter().map(|axis| &axis[..]).collect();
            cells.label(&axes, 0, &mut Dictionary::default(), reader, &mut codes)?;
            for axis in axes {
                missing.iter_mut().zip(axis).for_each(|(missing, cell)| *missing |= cell.is_nan());
            }
            match (groups.first(), ratios) {
                (Some(groups), _) => OwnTags::Groups(groups.clone()),
                (_, Some(ratios)) => OwnTags::Groups(
                    codes.iter().map(|&code| crate::rows::look_up(ratios, code)).collect(),
                ),
                _ => OwnTags::Labels(codes),
            }
        }
    };
    if missing.contains(&true) {
        let cells = value.cells().cycle().zip(missing);
        *value = cells.map(|(cell, missing)| if missing { f64::NAN } else { cell }).collect();
    }
    Ok(tags)
}

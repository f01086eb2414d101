//! Consecutive rows, as the caller gives them.

use std::num::Wrapping;
use std::ops::Range;

use super::columns::{Column, Columns, mix};
use super::ranking::allocated_cost;
use super::tags::Tags;
use crate::error::{Error, Result};
use crate::machine::BLOCK;

/// The largest magnitude of a cell, so that a product of two stays finite.
pub const LARGEST: f64 = 1e150;
/// Stands in for an infinite cap. It is 2^498, just below [`LARGEST`].
pub const NO_CAP: f64 = f64::from_bits((1023 + 498) << 52);

#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    pub columns: Columns<Column<'a>>,
    pub tags: Tags<'a>,
    pub len: usize,
    /// The position of the first of them in the whole input.
    pub first: u64,
    /// Whether the costs were decimals before they were floats.
    pub is_decimal: bool,
}

impl<'a> Rows<'a> {
    /// Rows from columns of one length. Three single numbers make one row.
    pub fn new(value: Column<'a>, cost: Column<'a>, cap: Column<'a>) -> Result<Self> {
        let columns = Columns { value, cost, cap, ..Columns::default() };
        let named = [("value", value), ("cost", cost), ("cap", cap)].into_iter();
        let mut lengths = named.filter_map(|(name, column)| Some((name, column.len()?)));
        let (name, len) = lengths.next().unwrap_or(("value", 1));
        match lengths.find(|&(_, other)| other != len) {
            Some((other, other_len)) => Err(unequal_lengths(name, len, other, other_len)),
            None => Ok(Self { columns, tags: Tags::None, len, first: 0, is_decimal: false }),
        }
    }

    /// Unchecked: `tag` must have a cell for each row, or none for [`Tags::None`].
    pub fn with_tags(self, tags: Tags<'a>, tag: Column<'a>) -> Self {
        Self { columns: Columns { tag, ..self.columns }, tags, ..self }
    }

    /// Whether they have only values, costs and caps.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.columns.split().1.fold(true, |all, column| all & column.is_absent())
    }

    /// Only the values, costs and caps, so that a kernel is compiled for no more.
    #[inline(always)]
    pub fn plain(&self) -> Self {
        let Columns { value, cost, cap, .. } = self.columns;
        Self {
            columns: Columns { value, cost, cap, ..Columns::default() },
            tags: Tags::None,
            ..*self
        }
    }

    #[inline(always)]
    pub fn untagged(self) -> Self {
        self.with_tags(Tags::None, Column::default())
    }

    #[inline(always)]
    pub fn labels(&self) -> Option<&'a [i64]> {
        matches!(self.tags, Tags::Labels).then(|| bytemuck::cast_slice(self.columns.tag.cells()))
    }

    /// Checks the length of one more column, which sets it if all so far are single numbers.
    pub fn spanning(self, name: &str, len: usize) -> Result<Self> {
        let has_cells = self.columns.into_array().iter().any(|column| !column.cells().is_empty());
        if len == self.len || (self.len == 1 && !has_cells) {
            Ok(Self { len, ..self })
        } else {
            Err(unequal_lengths("the input", self.len, name, len))
        }
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let columns = self.columns.map(|column| column.slice(range.clone()));
        Self { columns, len: range.len(), first: self.first + range.start as u64, ..*self }
    }

    /// Writes cost × allocation for each row.
    #[inline(always)]
    pub fn allocated_costs(&self, allocation: &[f64], out: &mut [f64]) {
        let cells = out.iter_mut().zip(allocation);
        if let Column::Each(costs) = self.columns.cost {
            cells.zip(costs).for_each(|((out, &units), &cost)| *out = allocated_cost(cost, units));
        } else {
            cells.enumerate().for_each(|(row, (out, &units))| {
                *out = allocated_cost(self.columns.cost.get(row), units);
            });
        }
    }

    /// A checksum of the rows' cells. Those of any parts of an input add up to that of the whole.
    pub fn fingerprint(&self) -> Wrapping<u64> {
        // Choices and places are numbered afresh in each batch.
        let (limits, tag) = match self.tags {
            Tags::Limits(amounts) => (Some(amounts), Column::default()),
            _ => (None, self.columns.tag),
        };
        let (always, others) = Columns { choice: Column::default(), tag, ..self.columns }.split();
        let others: Vec<_> = others.filter(|column| !column.is_absent()).collect();
        let of_block = |start: usize| {
            let (rows, mut cells) = (start..self.len.min(start + BLOCK), [[0; BLOCK]; 2]);
            let [head, rest] = cells.each_mut().map(|cells| &mut cells[..rows.len()]);
            always[0].fold_into(start, head, |_, value| value);
            always[1].fold_into(start, head, mix);
            always[2].fold_into(start, rest, |_, cap| cap);
            if let Some(own) = limits {
                self.columns.tag.fold_into(start, rest, |all, tag| all ^ own.mark(tag as usize));
            }
            for other in &others {
                other.fold_into(start, rest, |all, cell| all.rotate_left(17) ^ cell);
            }
            head.iter()
                .zip(rest)
                .map(|(head, rest)| Wrapping(mix(*head, *rest)))
                .sum::<Wrapping<_>>()
        };
        (0..self.len).step_by(BLOCK).map(of_block).sum()
    }

    #[inline(always)]
    pub fn has_limits(&self) -> bool {
        matches!(self.tags, Tags::Limits(_))
    }

    #[inline(always)]
    pub fn has_choices(&self) -> bool {
        !self.columns.choice.is_absent()
    }

    /// Where the choice of `row` ends. A choice's rows must follow one another.
    #[inline(always)]
    pub fn choice_end(&self, row: usize) -> usize {
        match self.columns.choice {
            Column::All(size) => (row + 1).next_multiple_of(size as usize).min(self.len),
            Column::Each([]) | Column::Singles(_) => row + 1,
            Column::Each(ids) => {
                row + ids[row..].iter().take_while(|id| id.to_bits() == ids[row].to_bits()).count()
            }
        }
    }

    /// The rows of the choice of `row`.
    pub fn choice_of(&self, row: usize) -> Range<usize> {
        let before = match self.columns.choice {
            Column::All(size) => row % size as usize,
            Column::Singles(_) => 0,
            Column::Each(ids) => {
                ids[..row].iter().rev().take_while(|id| id.to_bits() == ids[row].to_bits()).count()
            }
        };
        row - before..self.choice_end(row)
    }

    /// The rows in parts of `size`, each with the rest of its last choice.
    pub fn chunks(self, size: usize) -> impl Iterator<Item = Self> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let start = end;
            end = self.choice_end(self.len.min(start + size).checked_sub(1)?);
            (start < end).then(|| self.slice(start..end))
        })
    }
}

pub fn unequal_lengths(name: &str, len: usize, other: &str, other_len: usize) -> Error {
    Error::Argument(format!(
        "the lengths differ, with {len} rows in {name} but {other_len} in {other}: give one entry per row"
    ))
}

pub fn count_rows(parts: &[Rows<'_>]) -> usize {
    parts.iter().map(|part| part.len).sum()
}

//! Consecutive rows, as the caller gives them.

use std::num::Wrapping;
use std::ops::Range;

use crate::error::{Error, Result};

/// The largest magnitude of a cell, so that a product of two stays finite.
pub const LARGEST: f64 = 1e150;

/// One number per row.
#[derive(Clone, Copy, Debug)]
pub enum Column<'a> {
    /// A number for each row.
    Each(&'a [f64]),
    /// The same number for all rows.
    All(f64),
}

impl Column<'_> {
    #[inline(always)]
    fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::Each(cells) => Self::Each(&cells[range]),
            all @ Self::All(_) => all,
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, row: usize) -> f64 {
        match self {
            Self::Each(cells) => cells[row],
            Self::All(cell) => cell,
        }
    }
}

/// What rows bring along about their groups.
#[derive(Clone, Copy, Debug)]
pub enum Tags<'a> {
    /// Nothing: groups follow from ratios.
    None,
    /// Each row's group ratio, 0 or more.
    Groups(&'a [f64]),
    /// Each row's label. Rows of one label are one group, whose ratio is that of its totals.
    Labels(&'a [i64]),
    /// Each row's place in a table of group ratios.
    Lookup(&'a [i64], &'a [f64]),
}

impl Tags<'_> {
    #[inline(always)]
    fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::None => Self::None,
            Self::Groups(groups) => Self::Groups(&groups[range]),
            Self::Labels(labels) => Self::Labels(&labels[range]),
            Self::Lookup(codes, table) => Self::Lookup(&codes[range], table),
        }
    }

    /// A row's group ratio, if the tags give it.
    #[inline(always)]
    pub(crate) fn group(self, row: usize) -> Option<f64> {
        match self {
            Self::None | Self::Labels(_) => None,
            Self::Groups(groups) => Some(groups[row]),
            Self::Lookup(codes, table) => Some(look_up(table, codes[row])),
        }
    }
}

#[inline(always)]
pub fn look_up(table: &[f64], code: i64) -> f64 {
    table.get(code as usize).copied().unwrap_or(f64::NAN)
}

/// Consecutive rows of an instance.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    pub(crate) value: Column<'a>,
    pub(crate) cost: Column<'a>,
    pub(crate) cap: Column<'a>,
    pub(crate) tags: Tags<'a>,
    /// For whole units, the hash of each row's key.
    pub(crate) hashes: Option<&'a [u64]>,
    pub(crate) len: usize,
    /// The position of the first of them in the whole input.
    pub(crate) first: u64,
}

impl<'a> Rows<'a> {
    /// Rows from columns of one length. Three single numbers make one row.
    pub fn new(value: Column<'a>, cost: Column<'a>, cap: Column<'a>) -> Result<Self> {
        let mut lengths = [("value", value), ("cost", cost), ("cap", cap)].into_iter().filter_map(
            |(name, column)| match column {
                Column::Each(cells) => Some((name, cells.len())),
                Column::All(_) => None,
            },
        );
        let (name, len) = lengths.next().unwrap_or(("value", 1));
        match lengths.find(|&(_, other)| other != len) {
            Some((other, other_len)) => Err(unequal_lengths(name, len, other, other_len)),
            None => Ok(Self { value, cost, cap, tags: Tags::None, hashes: None, len, first: 0 }),
        }
    }

    /// The same rows with `tags`, which are called `name` in errors.
    pub fn tagged(self, name: &str, tags: Tags<'a>) -> Result<Self> {
        let len = match tags {
            Tags::None => return Ok(Self { tags, ..self }),
            Tags::Groups(groups) => groups.len(),
            Tags::Labels(codes) | Tags::Lookup(codes, _) => codes.len(),
        };
        Ok(Self { tags, ..self.spanning(name, len)? })
    }

    /// The same rows in whole units, with `hashes` of their keys for the lottery.
    pub fn in_whole_units(self, hashes: &'a [u64]) -> Result<Self> {
        Ok(Self { hashes: Some(hashes), ..self.spanning("key", hashes.len())? })
    }

    /// Checks the length of one more column, which sets it if all so far are single numbers.
    fn spanning(self, name: &str, len: usize) -> Result<Self> {
        let all_single =
            [self.value, self.cost, self.cap].iter().all(|column| matches!(column, Column::All(_)));
        if len == self.len
            || (all_single && matches!(self.tags, Tags::None) && self.hashes.is_none())
        {
            Ok(Self { len, ..self })
        } else {
            Err(unequal_lengths("the input", self.len, name, len))
        }
    }

    /// The same rows, numbered from `first` in errors.
    pub fn starting_at(self, first: u64) -> Self {
        Self { first, ..self }
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Some of them.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self {
            value: self.value.slice(range.clone()),
            cost: self.cost.slice(range.clone()),
            cap: self.cap.slice(range.clone()),
            tags: self.tags.slice(range.clone()),
            hashes: self.hashes.map(|hashes| &hashes[range.clone()]),
            len: range.len(),
            first: self.first + range.start as u64,
        }
    }

    /// Writes cost × allocation for each row: 0 where it got nothing, even if its cost is missing.
    #[inline(always)]
    pub fn allocated_costs(&self, allocation: &[f64], out: &mut [f64]) {
        let spent = |cost: f64, units: f64| if units == 0.0 { 0.0 } else { cost * units };
        let cells = out.iter_mut().zip(allocation);
        match self.cost {
            Column::Each(costs) => {
                cells.zip(costs).for_each(|((out, &units), &cost)| *out = spent(cost, units));
            }
            Column::All(cost) => cells.for_each(|(out, &units)| *out = spent(cost, units)),
        }
    }

    /// A checksum of the rows' cells. Those of any parts of an input add up to that of the whole.
    pub fn fingerprint(&self) -> Wrapping<u64> {
        let tag = |row: usize| match self.tags {
            Tags::None => 0,
            Tags::Groups(groups) => groups[row].to_bits(),
            Tags::Labels(codes) | Tags::Lookup(codes, _) => codes[row] as u64,
        };
        let mix = |a: u64, b: u64| {
            let product =
                u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xd6e8_feb8_6659_fd93);
            (product >> 64) as u64 ^ product as u64
        };
        let of_row = |row: usize| {
            let [value, cost, cap] =
                [self.value, self.cost, self.cap].map(|column| column.get(row).to_bits());
            Wrapping(mix(
                mix(value, cost),
                cap ^ tag(row).rotate_left(17) ^ self.hashes.map_or(0, |hashes| hashes[row]),
            ))
        };
        (0..self.len).map(of_row).sum()
    }

    /// The rows in parts of at most `size`.
    pub(crate) fn chunks(self, size: usize) -> impl Iterator<Item = Self> {
        (0..self.len).step_by(size).map(move |start| self.slice(start..self.len.min(start + size)))
    }
}

pub fn unequal_lengths(name: &str, len: usize, other: &str, other_len: usize) -> Error {
    Error::Argument(format!(
        "the lengths differ, with {len} rows in {name} but {other_len} in {other}: give one entry per row"
    ))
}

pub fn count_rows(parts: &[Rows<'_>]) -> usize {
    parts.iter().map(Rows::len).sum()
}

//! Which rows belong to which instance.

use std::ops::Range;

use crate::buffer::Buffer;
use crate::error::{Error, Result};

/// Instances as ranges of an order of the rows.
pub struct Layout {
    offsets: Vec<usize>,
    /// The rows by instance, each instance's in their own order. None if they already lie so.
    pub(super) order: Option<Buffer<usize>>,
}

impl Layout {
    /// Instance `i` has the rows from `offsets[i]` up to `offsets[i + 1]`.
    pub fn from_offsets(offsets: &[i64], rows: usize) -> Result<Self> {
        let problem = match (offsets, offsets.windows(2).position(|pair| pair[1] < pair[0])) {
            ([], _) => "offsets is empty".into(),
            ([first, ..], _) if *first != 0 => format!("offsets starts at {first}"),
            (_, Some(at)) => format!("offsets falls at position {}", at + 1),
            ([.., last], _) if *last as usize != rows => {
                format!("offsets ends at {last} but there are {rows} rows")
            }
            _ => {
                return Ok(Self {
                    offsets: offsets.iter().map(|&offset| offset as usize).collect(),
                    order: None,
                });
            }
        };
        Err(Error::Argument(format!("{problem}: give 0, then where each instance ends, in order")))
    }

    /// Each row's code is its instance, from 0 up to `count`.
    pub fn from_codes(codes: &[i64], count: usize) -> Result<Self> {
        let mut offsets = vec![0; count + 1];
        for &code in codes {
            *offsets[..count].get_mut(code as usize).ok_or(Error::Changed)? += 1;
        }
        let mut start = 0;
        for offset in &mut offsets {
            start += std::mem::replace(offset, start);
        }
        let order = (!codes.is_sorted()).then(|| {
            let (mut order, mut next) = (Buffer::zeroed(codes.len()), offsets.clone());
            let places = &mut *order;
            for (row, &code) in codes.iter().enumerate() {
                places[next[code as usize]] = row;
                next[code as usize] += 1;
            }
            order
        });
        Ok(Self { offsets, order })
    }

    /// How many instances there are.
    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// How many rows they have in all.
    pub fn rows(&self) -> usize {
        self.offsets[self.count()]
    }

    /// How many rows one of them has.
    pub fn len_of(&self, instance: usize) -> usize {
        self.span(instance..instance + 1).len()
    }

    /// The places of some instances' rows in the order.
    pub(super) fn span(&self, instances: Range<usize>) -> Range<usize> {
        self.offsets[instances.start]..self.offsets[instances.end]
    }

    /// The row at a place in the order.
    pub(super) fn row(&self, place: usize) -> usize {
        self.order.as_ref().map_or(place, |order| order[place])
    }

    /// Runs of instances with at most `rows` rows together. A larger instance is a run by itself.
    pub(super) fn runs(&self, rows: usize) -> impl Iterator<Item = Range<usize>> + Send {
        let mut start = 0;
        std::iter::from_fn(move || {
            let ends = self.offsets.get(start + 1..).filter(|ends| !ends.is_empty())?;
            let count =
                ends.partition_point(|&end| end - self.offsets[start] <= rows).clamp(1, rows);
            start += count;
            Some(start - count..start)
        })
    }
}

//! Which rows belong to which instance.

use std::ops::Range;

use hashbrown::HashMap;

use super::places::Places;
use crate::error::{Error, Result};
use crate::machine::Buffer;
use crate::rows::unequal_lengths;

/// Instances as ranges of an order of the rows.
pub struct Layout {
    offsets: Vec<usize>,
    /// Where each row is in that order, which is stable. None if the rows already lie so.
    pub(super) places: Option<Places>,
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
                let offsets = offsets.iter().map(|&offset| offset as usize).collect();
                return Ok(Self { offsets, places: None });
            }
        };
        Err(Error::Argument(format!("{problem}: give 0, then where each instance ends, in order")))
    }

    /// Each row's code is its instance, from 0 up to `count`.
    pub fn from_codes(codes: &[i64], count: usize) -> Result<Self> {
        let mut offsets = vec![0; count + 1];
        for &code in codes {
            let Some(rows) = offsets[..count].get_mut(code as usize) else {
                return Err(Error::Invariant("a row's instance is out of range"));
            };
            *rows += 1;
        }
        let mut start = 0;
        for offset in &mut offsets {
            start += std::mem::replace(offset, start);
        }
        let places = (!codes.is_sorted()).then(|| {
            let (mut places, mut next) = (Buffer::zeroed(codes.len()), offsets.clone());
            for (place, &code) in places.iter_mut().zip(codes) {
                *place = next[code as usize];
                next[code as usize] += 1;
            }
            Places::new(places)
        });
        Ok(Self { offsets, places })
    }

    /// Rows whose ids are equal are of one instance. Some instances may have none.
    pub fn from_ids(ids: &[i64]) -> Result<Self> {
        let bound = ids.iter().fold(0, |bits, &id| bits | id as u64);
        if bound < 2 * ids.len() as u64 {
            return Self::from_codes(ids, bound as usize + 1);
        }
        let (mut seen, mut codes) = (HashMap::new(), Vec::with_capacity(ids.len()));
        for same in ids.chunk_by(|a, b| a == b) {
            let next = seen.len() as i64;
            codes.extend(std::iter::repeat_n(*seen.entry(same[0]).or_insert(next), same.len()));
        }
        Self::from_codes(&codes, seen.len())
    }

    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Fails unless they have that many rows in all.
    pub fn check(&self, rows: usize) -> Result<()> {
        let own = self.offsets[self.count()];
        let unequal = || unequal_lengths("the input", rows, "the instances", own);
        if own == rows { Ok(()) } else { Err(unequal()) }
    }

    pub fn instance_of(&self, row: usize) -> usize {
        let place = self.places.as_ref().map_or(row, |places| places.of_rows[row]);
        self.offsets.partition_point(|&offset| offset <= place) - 1
    }

    pub fn len_of(&self, instance: usize) -> usize {
        self.span(instance..instance + 1).len()
    }

    /// The places of some instances' rows in the order.
    #[inline(always)]
    pub(super) fn span(&self, instances: Range<usize>) -> Range<usize> {
        self.offsets[instances.start]..self.offsets[instances.end]
    }

    /// Bundles of instances with at most `rows` rows together. A larger instance is alone.
    pub(super) fn bundles(
        &self,
        among: Range<usize>,
        rows: usize,
    ) -> impl Iterator<Item = Range<usize>> + Send {
        let mut start = among.start;
        std::iter::from_fn(move || {
            let ends = self
                .offsets
                .get(start + 1..=among.end.min(start + rows))
                .filter(|ends| !ends.is_empty())?;
            let count =
                ends.partition_point(|&end| end - self.offsets[start] <= rows).clamp(1, rows);
            start += count;
            Some(start - count..start)
        })
    }
}

//! Which rows belong to which instance.

use hashbrown::HashMap;

use super::deal::Deal;
use super::spans::Spans;
use crate::error::{BadCell, Error, Result};
use crate::machine::Buffer;
use crate::rows::{Reader, unequal_lengths};

/// Rows per bundle: enough to outweigh drawing it, and few enough to stay in the cache.
const BUNDLE: usize = 1 << 12;
/// In a long input, bundles grow to a huge page of output, so that threads fault on their own pages.
const LONG_BUNDLE: usize = 1 << 18;

/// Instances as ranges of an order of the rows, which is stable.
pub struct Layout {
    offsets: Vec<usize>,
    /// How the rows get into that order. None if they already lie so.
    pub(super) deal: Option<Deal>,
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
                return Ok(Self { offsets, deal: None });
            }
        };
        Err(Error::Argument(format!("{problem}: give 0, then where each instance ends, in order")))
    }

    /// Each row's code is its instance, from 0 up to `count`.
    pub(super) fn from_codes(codes: Buffer<u32>, count: usize, reader: Reader) -> Result<Self> {
        if u32::try_from(codes.len().max(count)).is_err() {
            let problem = "there are too many scattered rows to bring together in memory";
            return Err(Error::Argument(format!("{problem}: sort them, or use allocate_dataset")));
        }
        let mut sizes = vec![0_u32; count];
        for &code in &*codes {
            let out_of_range = || Error::Invariant("a row's instance is out of range");
            *sizes.get_mut(code as usize).ok_or_else(out_of_range)? += 1;
        }
        let ends = sizes.into_iter().scan(0, |end, size| {
            *end += size as usize;
            Some(*end)
        });
        let offsets: Vec<_> = [0].into_iter().chain(ends).collect();
        let threads = reader.threads_for(codes.len());
        let deal =
            (!codes.is_sorted()).then(|| Deal::new(codes, Spans::new(&offsets), BUNDLE, threads));
        Ok(Self { offsets, deal })
    }

    /// Rows whose ids are equal are of one instance. Some instances may have none.
    pub fn from_ids(ids: &[i64], reader: Reader) -> Result<Self> {
        let (bound, mut codes) =
            (ids.iter().fold(0, |bits, &id| bits | id as u64), Buffer::zeroed(ids.len()));
        if bound < 2 * ids.len() as u64 {
            codes.iter_mut().zip(ids).for_each(|(code, &id)| *code = id as u32);
            return Self::from_codes(codes, bound as usize + 1, reader);
        }
        let (mut seen, mut rest) = (HashMap::new(), &mut *codes);
        for same in ids.chunk_by(|a, b| a == b) {
            let (next, own) = (seen.len() as u32, rest.split_off_mut(..same.len()));
            own.unwrap_or_default().fill(*seen.entry(same[0]).or_insert(next));
        }
        Self::from_codes(codes, seen.len(), reader)
    }

    /// Where each instance starts and the last ends, if their rows follow one another.
    pub fn offsets(&self) -> Option<&[usize]> {
        self.deal.is_none().then_some(&self.offsets)
    }

    pub fn rows(&self) -> usize {
        self.offsets[self.count()]
    }

    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Fails unless they have that many rows in all.
    pub fn check(&self, rows: usize) -> Result<()> {
        let own = self.rows();
        let unequal = || unequal_lengths("the input", rows, "the instances", own);
        if own == rows { Ok(()) } else { Err(unequal()) }
    }

    #[inline]
    pub fn instance_of(&self, row: usize) -> usize {
        match &self.deal {
            Some(deal) => deal.instance_of(row),
            None => self.offsets.partition_point(|&offset| offset <= row) - 1,
        }
    }

    pub fn len_of(&self, instance: usize) -> usize {
        self.offsets[instance + 1] - self.offsets[instance]
    }

    pub(super) fn spans(&self) -> Spans<'_> {
        Spans::new(&self.offsets)
    }

    /// The instances in bundles, each of which is a task.
    pub(super) fn bundles(&self, threads: usize) -> impl Iterator<Item = Spans<'_>> {
        let in_place = (self.rows() / (16 * threads)).clamp(BUNDLE, LONG_BUNDLE);
        self.spans().bundles(self.deal.as_ref().map_or(in_place, |own| own.bundle_rows))
    }

    /// Gives cells their rows in place of their places in the order, both numbered from `first`.
    pub(super) fn renumber<'a>(&self, cells: impl Iterator<Item = &'a mut BadCell>, first: u64) {
        let Some(deal) = &self.deal else { return };
        let mut by_place: HashMap<_, _> =
            cells.map(|own| ((own.row - first) as usize, own)).collect();
        if by_place.is_empty() {
            return;
        }
        let mut next = self.offsets.clone();
        for row in 0..self.rows() {
            let place = &mut next[deal.instance_of(row)];
            if let Some(cell) = by_place.get_mut(&*place) {
                cell.row = first + row as u64;
            }
            *place += 1;
        }
    }
}

//! Consecutive instances, and the rows of each.

use std::ops::Range;

/// Instances keep their numbers among all. Rows are counted from the first of these.
#[derive(Clone, Copy)]
pub struct Spans<'a> {
    first: usize,
    /// Where each starts among all rows, and the last ends.
    offsets: &'a [usize],
}

impl<'a> Spans<'a> {
    pub fn new(offsets: &'a [usize]) -> Self {
        Self { first: 0, offsets }
    }

    #[inline(always)]
    pub fn instances(self) -> Range<usize> {
        self.first..self.first + self.offsets.len() - 1
    }

    /// Where their rows lie among all.
    pub fn places(self) -> Range<usize> {
        self.offsets[0]..self.offsets[self.offsets.len() - 1]
    }

    #[inline(always)]
    pub fn rows(self, Range { start, end }: Range<usize>) -> Range<usize> {
        let row = |instance: usize| self.offsets[instance - self.first] - self.offsets[0];
        row(start)..row(end)
    }

    #[inline(always)]
    pub fn of(self, instance: usize) -> Range<usize> {
        self.rows(instance..instance + 1)
    }

    /// Bundles of them with at most `rows` rows each. A larger instance is alone.
    pub fn bundles(mut self, rows: usize) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (start, ends) = self.offsets.split_first().filter(|(_, ends)| !ends.is_empty())?;
            let count = ends.partition_point(|end| end - start <= rows).clamp(1, rows);
            let bundle = Self { offsets: &self.offsets[..=count], ..self };
            self = Self { first: self.first + count, offsets: &self.offsets[count..] };
            Some(bundle)
        })
    }
}

//! A source whose rows are in memory.

use super::kept::Kept;
use super::reader::{Reader, count};
use super::{Sample, Source};
use crate::cut::Cut;
use crate::error::Result;
use crate::machine::{Machine, share_out};
use crate::passes::{Fill, Pass};
use crate::rows::Rows;

/// Below this many rows, selection on all of them is quicker than sampling first.
const LEAST_SAMPLED: usize = 1 << 11;

/// An instance in memory, and where its allocations go.
pub struct Memory<'a> {
    parts: &'a [Rows<'a>],
    len: usize,
    out: Option<&'a mut [f64]>,
    reader: Reader,
}

impl<'a> Memory<'a> {
    /// `parts` follow one another, and `out` has a place for each of their rows.
    pub fn new(parts: &'a [Rows<'a>], out: Option<&'a mut [f64]>, reader: Reader) -> Self {
        Self { parts, len: count(parts), out, reader }
    }
}

impl Source for Memory<'_> {
    fn scan<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        self.reader.scan(pass, self.parts, self.out.as_deref_mut())
    }

    fn sample(&mut self) -> Result<Option<Sample>> {
        if self.len < LEAST_SAMPLED {
            return Ok(None);
        }
        // The bracket narrows with the root of the size, so this power balances the two costs.
        let size = ((self.len as f64).powf(2.0 / 3.0) * 0.6) as usize;
        Ok(Sample::draw(self.parts, size, self.len as u64, self.reader.machine))
    }

    fn room(&self) -> usize {
        (self.len / 8).max(self.len.min(1 << 16))
    }

    fn reader(&self) -> Reader {
        self.reader
    }

    fn amend(&mut self, kept: &Kept, cut: &Cut) -> Result<()> {
        let (Some(out), Some(head)) = (&mut self.out, self.parts.first()) else { return Ok(()) };
        let (first, threads) = (head.first, self.reader.threads_for(2 * kept.len()));
        let (reader, pass) = (
            Reader { machine: Machine { threads: 1, ..self.reader.machine }, ..self.reader },
            Fill(cut.clone()),
        );
        let size = out.len().div_ceil(threads).max(1);
        let results =
            share_out(threads, (first..).step_by(size).zip(out.chunks_mut(size)), |stretches| {
                let mut filled = Vec::new();
                for (start, out) in stretches {
                    for piece in &kept.pieces {
                        let [from, to] = [start, start + out.len() as u64]
                            .map(|end| piece.position.partition_point(|&position| position < end));
                        filled.resize(to - from, 0.0);
                        reader.scan(&pass, &[piece.rows().slice(from..to)], Some(&mut filled))?;
                        for (&position, &units) in piece.position[from..to].iter().zip(&filled) {
                            out[(position - start) as usize] = units;
                        }
                    }
                }
                Ok(())
            });
        results.into_iter().collect()
    }
}

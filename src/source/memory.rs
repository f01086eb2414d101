//! A source whose rows are in memory.

use super::interface::Source;
use super::sample::Sample;
use crate::cut::Cut;
use crate::error::Result;
use crate::machine::distribute;
use crate::passes::{Fill, Pass};
use crate::rows::{Kept, Reader, Rows, Scope, Stage, count_rows};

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
        Self { parts, len: count_rows(parts), out, reader }
    }
}

impl Source for Memory<'_> {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        let out = self.out.as_deref_mut().filter(|_| !self.reader.scope.is_trial);
        self.reader.run(pass, self.parts, out)
    }

    fn sample(&mut self) -> Option<Sample> {
        if self.len < LEAST_SAMPLED {
            return None;
        }
        // The bracket narrows with the root of the size, so this power balances the two costs.
        let size = ((self.len as f64).powf(2.0 / 3.0) * 0.6) as usize;
        Sample::draw(self.parts, size, self.len as u64, self.reader)
    }

    fn room(&self) -> usize {
        (self.len / 8).max(self.len.min(1 << 16))
    }

    fn reader(&self) -> Reader {
        self.reader
    }

    fn rescope(&mut self, scope: Scope) {
        self.reader.scope = scope;
    }

    fn amend(&mut self, kept: &Kept, cut: &Cut) -> Result<()> {
        let (Some(out), Some(head)) = (&mut self.out, self.parts.first()) else { return Ok(()) };
        if self.reader.scope.stage != Stage::Rows || self.reader.scope.is_trial {
            return Ok(());
        }
        let (first, threads) = (head.first, self.reader.threads_for(2 * kept.len()));
        let (reader, pass) = (self.reader.with_threads(1), Fill(cut.clone()));
        let size = out.len().div_ceil(threads).max(1);
        let stretches = (first..).step_by(size).zip(out.chunks_mut(size));
        let results = distribute(threads, stretches, |stretches| {
            let mut allocation = Vec::new();
            for (start, out) in stretches {
                for piece in &kept.pieces {
                    let [from, to] = [start, start + out.len() as u64]
                        .map(|end| piece.position.partition_point(|&position| position < end));
                    allocation.resize(to - from, 0.0);
                    reader.run(&pass, &[piece.rows().slice(from..to)], Some(&mut allocation))?;
                    for (&position, &units) in piece.position[from..to].iter().zip(&allocation) {
                        out[(position - start) as usize] = units;
                    }
                }
            }
            Ok(())
        });
        results.into_iter().collect()
    }
}

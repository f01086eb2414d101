//! Running passes over rows that are in memory.

use crate::block::{BLOCK, OnMissing, Scratch};
use crate::cut::Cut;
use crate::error::{BadCell, Result};
use crate::kept::Kept;
use crate::machine::{Machine, share_out};
use crate::passes::Pass;
use crate::rows::Rows;
use crate::source::{Sample, Source};

/// Rows per task: one huge page of output, so that no two threads wait on the same page fault.
const TASK: usize = 1 << 18;
/// A thread costs about as much to start as a pass over a third of this many rows.
const ROWS_PER_THREAD: usize = 1 << 16;
/// Below this many rows, selection on all of them is quicker than sampling first.
const LEAST_SAMPLED: usize = 1 << 11;

/// How rows are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    /// Who does the work.
    pub machine: Machine,
    /// What a missing cell means.
    pub on_missing: OnMissing,
}

impl Reader {
    /// Runs `pass` over `parts`. Its allocations, if it writes any, go to `out`, one per row.
    pub fn scan<P: Pass>(
        &self,
        pass: &P,
        parts: &[Rows<'_>],
        out: Option<&mut [f64]>,
    ) -> Result<P::Summary> {
        let mut summary = P::Summary::default();
        self.scan_into(pass, parts, out, &mut summary)?;
        Ok(summary)
    }

    /// Like [`scan`](Self::scan), adding to the summary of earlier rows.
    pub fn scan_into<P: Pass>(
        &self,
        pass: &P,
        parts: &[Rows<'_>],
        out: Option<&mut [f64]>,
        summary: &mut P::Summary,
    ) -> Result<()> {
        let len = count(parts);
        let threads = self.threads_for(len);
        let mut tasks =
            with_output(parts, out.filter(|_| P::WRITES), TASK.min(len.div_ceil(threads).max(1)));
        if threads == 1 {
            return Ok(tasks.try_for_each(|(rows, out)| self.visit(pass, rows, out, summary))?);
        }
        let results = share_out(threads, tasks, |tasks| {
            let mut summary = P::Summary::default();
            for (rows, out) in tasks {
                self.visit(pass, rows, out, &mut summary)?;
            }
            Ok::<_, BadCell>(summary)
        });
        // Tasks are drawn in order, so the first bad cell of all is among those that were found.
        if let Some(cell) =
            results.iter().filter_map(|r| r.as_ref().err()).min_by_key(|cell| cell.row)
        {
            return Err(cell.clone().into());
        }
        results.into_iter().flatten().for_each(|other| pass.merge(summary, other));
        Ok(())
    }

    pub(crate) fn threads_for(&self, rows: usize) -> usize {
        self.machine.threads.min(rows / ROWS_PER_THREAD).max(1)
    }

    fn visit<P: Pass>(
        &self,
        pass: &P,
        rows: Rows<'_>,
        mut out: Option<&mut [f64]>,
        summary: &mut P::Summary,
    ) -> std::result::Result<(), BadCell> {
        Scratch::with(|Scratch { loader, lanes, unwanted }| {
            self.machine.instructions.run(
                #[inline(always)]
                || {
                    for start in (0..rows.len).step_by(BLOCK) {
                        let range = start..rows.len.min(start + BLOCK);
                        let ahead = rows.slice(range.end..rows.len);
                        let block =
                            loader.load(&rows.slice(range.clone()), ahead, self.on_missing)?;
                        let allocation = match &mut out {
                            Some(out) => &mut out[range],
                            None => &mut unwanted.0[..range.len()],
                        };
                        pass.visit(&block, lanes, allocation, summary);
                    }
                    Ok(())
                },
            )
        })
    }
}

pub(crate) fn count(parts: &[Rows<'_>]) -> usize {
    parts.iter().map(Rows::len).sum()
}

/// Runs of at most `size` rows, each with its own stretch of `out`.
fn with_output<'a>(
    parts: &[Rows<'a>],
    mut out: Option<&'a mut [f64]>,
    size: usize,
) -> impl Iterator<Item = (Rows<'a>, Option<&'a mut [f64]>)> {
    let runs = parts.iter().flat_map(move |part| part.chunks(size));
    runs.map(move |rows| (rows, out.as_mut().and_then(|out| out.split_off_mut(..rows.len))))
}

/// Draws one row from each of about `size` equal stretches, at a place that no period can follow.
pub(crate) fn draw(parts: &[Rows<'_>], size: usize) -> Kept {
    let len = count(parts);
    let stride = len as f64 / size.min(len) as f64;
    let (mut sample, mut drawn, mut passed) = (Kept::default(), 0, 0);
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut next = |drawn: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((drawn as f64 + f64::from((state >> 40) as u32) / f64::from(1 << 24)) * stride) as usize
    };
    let mut position = next(0);
    for part in parts {
        while position < passed + part.len {
            sample.push(part, position - passed);
            drawn += 1;
            position = next(drawn).max(position);
        }
        passed += part.len;
    }
    sample
}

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
        let size = (self.len as f64).powf(2.0 / 3.0) as usize;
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
        let mut filled = Vec::new();
        for piece in &kept.pieces {
            filled.resize(piece.position.len(), 0.0);
            self.reader.scan(
                &crate::passes::Fill(cut.clone()),
                &[piece.rows()],
                Some(&mut filled),
            )?;
            for (&position, &z) in piece.position.iter().zip(&filled) {
                out[(position - head.first) as usize] = z;
            }
        }
        Ok(())
    }
}

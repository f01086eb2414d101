//! Running passes over rows that are in memory.

use crate::block::{BLOCK, OnMissing, Scratch, fetch};
use crate::cut::Cut;
use crate::error::{BadCell, Result};
use crate::kept::Kept;
use crate::machine::{Machine, share_out};
use crate::passes::{Fill, Pass};
use crate::rows::{Rows, Tags};
use crate::source::{Sample, Source};

/// Rows per task: one huge page of output, so that no two threads wait on the same page fault.
const TASK: usize = 1 << 18;
/// A thread costs about as much to start as a pass over a third of this many rows.
const ROWS_PER_THREAD: usize = 1 << 16;
/// Each row that is drawn misses the cache, so far fewer of them repay a thread.
const DRAWN_PER_THREAD: usize = 1 << 12;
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
        let rows = if pass.reads_tags() { rows } else { Rows { tags: Tags::None, ..rows } };
        Scratch::with(|Scratch { loader, lanes, unwanted }| {
            self.machine.instructions.run(
                #[inline(always)]
                || {
                    for start in (0..rows.len).step_by(BLOCK) {
                        let range = start..rows.len.min(start + BLOCK);
                        let ahead = rows.slice(range.end..rows.len);
                        if let Some(out) = &out {
                            fetch(out, range.clone());
                        }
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

/// Draws about `size` rows: one from each of that many equal stretches, where no period can follow.
pub(crate) fn draw(parts: &[Rows<'_>], size: usize, threads: usize) -> Kept {
    let len = count(parts);
    let size = size.min(len);
    let stride = len as f64 / size as f64;
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let place = |stretch: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((stretch as f64 + f64::from((state >> 40) as u32) / f64::from(1 << 24)) * stride) as usize
    };
    // With the places known first, the processor waits for many of the rows at once.
    let mut places: Vec<_> = (0..size).map(place).collect();
    let (mut tasks, mut rest, mut passed) = (Vec::new(), &mut places[..], 0);
    for part in parts {
        let own = rest
            .split_off_mut(..rest.partition_point(|&place| place < passed + part.len))
            .unwrap_or_default();
        for place in own.iter_mut() {
            *place -= passed;
        }
        tasks.extend(own.chunks(DRAWN_PER_THREAD / 4).map(|places| (part, places)));
        passed += part.len;
    }
    let samples = share_out(threads.min(size / DRAWN_PER_THREAD), tasks.into_iter(), |tasks| {
        let mut sample = Kept::default();
        tasks.for_each(|(part, places)| sample.gather(part, places));
        sample
    });
    Kept { pieces: samples.into_iter().flat_map(|sample| sample.pieces).collect() }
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

//! Running a pass over rows that are in memory, on threads.

use crate::error::{BadCell, Result};
use crate::machine::{Machine, share_out};
use crate::passes::Pass;
use crate::rows::block::{BLOCK, OnMissing, Scratch, fetch};
use crate::rows::{Rows, Tags};

/// Rows per task: one huge page of output, so that no two threads wait on the same page fault.
const TASK: usize = 1 << 18;
/// A thread costs about as much to start as a pass over a third of this many rows.
const ROWS_PER_THREAD: usize = 1 << 16;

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

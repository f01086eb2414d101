//! Running a pass over rows that are in memory, on threads.

use crate::choices::{Splitter, Stepper, TILE};
use crate::cut::hash_integer;
use crate::error::{BadCell, Result};
use crate::machine::{BLOCK, distribute, fetch};
use crate::passes::{Pass, Thinning};
use crate::rows::{Column, Reader, Rows, Scratch, count_rows};

/// Rows per task: one huge page of output, so that no two threads wait on the same page fault.
const TASK: usize = 1 << 18;

impl Reader {
    /// Runs `pass` over `parts`. Its allocations, if it writes any, go to `out`, one per row.
    pub fn run<P: Pass>(
        &self,
        pass: &P,
        parts: &[Rows<'_>],
        out: Option<&mut [f64]>,
    ) -> Result<P::Summary> {
        let mut summary = P::Summary::default();
        self.run_into(pass, parts, out, &mut summary)?;
        Ok(summary)
    }

    /// Like [`run`](Self::run), adding to the summary of other rows.
    pub fn run_into<P: Pass>(
        &self,
        pass: &P,
        parts: &[Rows<'_>],
        out: Option<&mut [f64]>,
        summary: &mut P::Summary,
    ) -> Result<()> {
        let len = count_rows(parts);
        // A raw pass does several times as much with each row.
        let threads = self.threads_for(if P::IS_RAW { 8 * len } else { len });
        let (size, mut out) = (TASK.min(len.div_ceil(threads).max(1)), out.filter(|_| P::WRITES));
        let mut own = move |rows: usize| out.as_mut()?.split_off_mut(..rows);
        let chunks = parts.iter().flat_map(|part| part.chunks(size));
        let mut tasks = chunks.map(move |rows| (rows, own(rows.len)));
        if threads == 1 {
            return Ok(tasks.try_for_each(|(rows, out)| self.visit(pass, &rows, out, summary))?);
        }
        let results = distribute(threads, tasks, |tasks| {
            let mut summary = P::Summary::default();
            for (rows, out) in tasks {
                self.visit(pass, &rows, out, &mut summary)?;
            }
            Ok::<_, BadCell>(summary)
        });
        // Tasks are drawn in order, so the first bad cell of all is among those that were found.
        let bad = results.iter().filter_map(|result| result.as_ref().err());
        if let Some(cell) = bad.min_by_key(|cell| cell.row) {
            return Err(cell.clone().into());
        }
        results.into_iter().flatten().for_each(|other| pass.merge(summary, other));
        Ok(())
    }

    fn visit<P: Pass>(
        &self,
        pass: &P,
        rows: &Rows<'_>,
        mut out: Option<&mut [f64]>,
        summary: &mut P::Summary,
    ) -> std::result::Result<(), BadCell> {
        if P::IS_RAW {
            return pass.visit_rows(rows, self, out, summary);
        }
        let rows = self.scoped(if pass.reads_tags() { *rows } else { rows.untagged() });
        if let Some(seed) = self.unhashed.filter(|_| pass.reads_hashes()) {
            let (reader, mut hashes) = (Self { unhashed: None, ..*self }, Vec::new());
            return rows.chunks(TILE).try_for_each(|rows| {
                let mut rows: Rows<'_> = rows;
                hashes.clear();
                hashes.extend(
                    rows.columns
                        .hash
                        .cells()
                        .iter()
                        .map(|key| hash_integer(key.to_bits() as i64, seed)),
                );
                let own = out.as_mut().and_then(|out| out.split_off_mut(..rows.len));
                rows.columns.hash = Column::of(&hashes);
                reader.visit(pass, &rows, own, summary)
            });
        }
        if !rows.columns.held.is_absent() {
            // Steps are not rows, so nothing is written for them.
            let thinning = Thinning { bracket: pass.settles(), reader: self, of_steps: true };
            let settled = thinning.run(&rows, None, &mut |rows, _| {
                Splitter::with(|splitter| {
                    rows.chunks(TILE).try_for_each(|rows| {
                        let mut loaded = splitter.load(&rows, self)?;
                        let steps = loaded.split(&rows, self.scope.stage, self.inertia);
                        self.visit(pass, &steps, None, summary)
                    })
                })
            })?;
            pass.add_settled(summary, &settled);
            return Ok(());
        }
        if !rows.has_choices() {
            self.visit_blocks(pass, &rows, out, summary)?;
            return pass.fault(summary).map_or(Ok(()), Err);
        }
        let mut unwanted = Vec::new();
        Stepper::with(|stepper| {
            rows.chunks(TILE).try_for_each(|rows| {
                let tile = stepper.step(&rows, self)?;
                let own = out.as_mut().and_then(|out| out.split_off_mut(..rows.len));
                let own = own.unwrap_or_else(|| {
                    unwanted.resize(rows.len, 0.0);
                    &mut unwanted
                });
                self.visit_blocks(pass, &tile.rows, Some(own), summary)?;
                pass.visit_choices(&tile, own, summary);
                pass.fault(summary).map_or(Ok(()), Err)
            })
        })
    }

    #[inline(never)]
    fn visit_blocks<P: Pass>(
        &self,
        pass: &P,
        rows: &Rows<'_>,
        mut out: Option<&mut [f64]>,
        summary: &mut P::Summary,
    ) -> std::result::Result<(), BadCell> {
        let mut rest = *rows;
        Scratch::with(|scratch| {
            while rest.len > 0 {
                let next = pass.skim(&rest, self, out.as_deref_mut(), scratch, summary);
                let own = out
                    .as_mut()
                    .and_then(|out| out.split_off_mut(..next.end)?.get_mut(next.start..));
                let rows = rest.slice(next.clone());
                rest = rest.slice(next.end..rest.len);
                if P::IS_MAIN && rows.is_plain() {
                    self.machine.vectorised(
                        #[inline(always)]
                        || self.visit_each::<P, true>(pass, &rows.plain(), own, scratch, summary),
                    )?;
                } else {
                    self.machine.vectorised(
                        #[inline(always)]
                        || self.visit_each::<P, false>(pass, &rows, own, scratch, summary),
                    )?;
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn visit_each<P: Pass, const IS_PLAIN: bool>(
        &self,
        pass: &P,
        rows: &Rows<'_>,
        mut out: Option<&mut [f64]>,
        Scratch { loader, lanes, unwanted }: &mut Scratch,
        summary: &mut P::Summary,
    ) -> std::result::Result<(), BadCell> {
        let cells = rows.columns.map(Column::cells);
        for start in (0..rows.len).step_by(BLOCK) {
            let range = start..rows.len.min(start + BLOCK);
            let ahead = cells.map(|cells| cells.get(range.end..).unwrap_or_default());
            if let Some(out) = &out {
                fetch(out, range.clone());
            }
            let own = rows.slice(range.clone());
            let block = if IS_PLAIN {
                loader.load_inlined(&own, ahead, self)
            } else {
                loader.load(&own, ahead, self)
            }?;
            let allocation = match &mut out {
                Some(out) => &mut out[range],
                None => &mut unwanted.0[..range.len()],
            };
            pass.visit(&block, lanes, allocation, summary);
        }
        Ok(())
    }
}

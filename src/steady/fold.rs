//! The pass that fills the steps of rows that held something, and adds them up again by row.

use serde::{Deserialize, Serialize};

use crate::choices::{Loaded, Splitter, TILE};
use crate::cut::Cut;
use crate::error::{BadCell, Error};
use crate::exact::Exact;
use crate::passes::{Ledger, Pass, Thinning};
use crate::rows::{Block, Columns, Lanes, Reader, Rows, Scope, Stage};

/// Each cut funds the steps of its stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fold(pub Vec<(Stage, Cut)>);

#[derive(Default, Serialize, Deserialize)]
pub struct Folded {
    /// On the rows' own values.
    pub ledger: Ledger,
    /// Over rows of positive cost: what they held, and what they keep of it. Only for `max_moved`.
    pub held: Exact,
    pub kept: Exact,
}

/// The pass that gives steps their units. Only their rows are added up.
#[derive(Clone, Serialize)]
struct Units(Cut);

impl Pass for Units {
    type Summary = ();
    const NAME: &str = "units";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], (): &mut ()) {
        self.0.fill(block, out);
    }

    fn reads_hashes(&self) -> bool {
        self.0.reads_hashes()
    }

    fn merge(&self, (): &mut (), (): ()) {}
}

impl Folded {
    #[inline(always)]
    fn add(
        &mut self,
        Columns { value, cost, cap, held, .. }: Columns<&[f64]>,
        allocation: &[f64],
        bounds: Option<[f64; 2]>,
        counts_moved: bool,
    ) {
        let (end, units) = (&mut self.ledger.end, allocation.iter());
        for (i, (sum, each)) in
            [(&mut end.spent, cost), (&mut end.value, value)].into_iter().enumerate()
        {
            let terms = each.iter().zip(units.clone()).map(|(each, units)| each * units);
            match bounds {
                Some(bounds) => sum.add_bounded(bounds[i], terms),
                None => sum.add_block(terms),
            }
        }
        end.count(cap, allocation);
        if counts_moved {
            let dear = cost.iter().map(|&cost| if cost > 0.0 { cost } else { 0.0 });
            self.held.add_block(dear.clone().zip(held).map(|(cost, held)| cost * held));
            let kept =
                units.zip(held).map(|(&units, &held)| if units < held { units } else { held });
            self.kept.add_block(dear.zip(kept).map(|(cost, kept)| cost * kept));
        }
    }
}

impl Fold {
    /// Gives the rows that are `loaded` their allocations.
    fn fill(
        &self,
        (rows, reader): (&Rows<'_>, &Reader),
        loaded: &mut Loaded<'_>,
        [total, own]: &mut [Vec<f64>; 2],
    ) -> Result<(), BadCell> {
        for (turn, (stage, cut)) in self.0.iter().enumerate() {
            let steps = loaded.split(rows, *stage, reader.inertia);
            let units = if turn == 0 { &mut *total } else { &mut *own };
            units.resize(steps.len, 0.0);
            let reader = reader.with_threads(1).with_scope(cut.scope());
            if let Err(Error::Cell(cell)) = reader.run(&Units(cut.clone()), &[steps], Some(units)) {
                return Err(cell);
            }
            total
                .iter_mut()
                .zip(&*own)
                .take(turn * rows.len * 2)
                .for_each(|(total, own)| *total += own);
        }
        let (last, first) = total.split_at_mut(rows.len);
        let Columns { cap, held, minimum, .. } = &loaded.rows;
        for (&row, &kept) in loaded.doubled.iter().zip(&*first) {
            // The step to add was rounded, so the cap is given as it is.
            let is_full = kept == held[row] && last[row] == cap[row] - kept;
            let units = if is_full { cap[row] } else { (kept + last[row]).min(cap[row]) };
            last[row] = units.max(minimum.get(row).copied().unwrap_or(0.0));
        }
        total.truncate(rows.len);
        Ok(())
    }

    /// The general route, on which each row is split.
    fn split_and_fill(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        mut out: Option<&mut [f64]>,
        found: &mut Folded,
    ) -> Result<(), BadCell> {
        let mut units = Default::default();
        Splitter::with(|splitter| {
            for rows in rows.chunks(TILE) {
                let mut loaded = splitter.load(&rows, reader)?;
                self.fill((&rows, reader), &mut loaded, &mut units)?;
                found.ledger.rows += rows.len as u64;
                found.ledger.skipped += loaded.skipped;
                for (start, some) in (0..).step_by(TILE).zip(units[0].chunks(TILE)) {
                    let own = loaded
                        .rows
                        .map(|cells| cells.get(start..start + some.len()).unwrap_or_default());
                    reader.machine.vectorised(
                        #[inline(always)]
                        || found.add(own, some, loaded.bounds, reader.counts_moved),
                    );
                }
                if let Some(out) = out.as_mut().and_then(|out| out.split_off_mut(..rows.len)) {
                    out.copy_from_slice(&units[0]);
                }
            }
            Ok(())
        })
    }
}

impl Pass for Fold {
    type Summary = Folded;
    const NAME: &str = "fold";
    const WRITES: bool = true;
    const IS_RAW: bool = true;

    fn visit_rows(
        &self,
        rows: &Rows<'_>,
        reader: &Reader,
        out: Option<&mut [f64]>,
        found: &mut Folded,
    ) -> Result<(), BadCell> {
        let (bracket, scope) = match &self.0[..] {
            [(stage, cut)] if !reader.counts_moved => {
                (Some(cut.edges), Scope { stage: *stage, ..cut.scope() })
            }
            _ => (None, reader.scope),
        };
        let thinning = Thinning { bracket, reader: &reader.with_scope(scope), of_steps: false };
        let settled = thinning
            .run(rows, out, &mut |rows, out| self.split_and_fill(rows, reader, out, found))?;
        found.ledger += &settled;
        Ok(())
    }

    fn merge(&self, found: &mut Folded, other: Folded) {
        found.ledger += &other.ledger;
        found.held += &other.held;
        found.kept += &other.kept;
    }
}

//! Bands with a memory: a row keeps its last group while its ratio stays close to it.

use super::{BandCache, Bands};
use crate::error::{BadCell, Fault, Result};
use crate::machine::share_out;
use crate::rows::block::BLOCK;
use crate::rows::{self, Rows, unequal_lengths};
use crate::source::Reader;

/// Rows per task: a huge page of output.
const TASK: usize = 1 << 18;

/// See the module's description.
#[derive(Clone, Copy, Debug)]
pub struct Sticky {
    bands: Bands,
    tolerance: f64,
}

impl Sticky {
    /// On the grid of [`Bands::new`].
    pub fn new(tolerance: f64) -> Result<Self> {
        Ok(Self { bands: Bands::new(tolerance)?, tolerance })
    }

    /// Writes each row's group ratio, given its last or NaN, and counts the rows that kept theirs.
    ///
    /// The rows' own cells are left for the solver to check.
    pub fn group(
        self,
        rows: &Rows<'_>,
        previous: &[f64],
        reader: Reader,
        groups: &mut [f64],
    ) -> Result<u64> {
        if previous.len() != rows.len {
            return Err(unequal_lengths("the input", rows.len, "previous", previous.len()));
        }
        let tasks = rows.chunks(TASK).zip(previous.chunks(TASK)).zip(groups.chunks_mut(TASK));
        let counts = share_out(reader.threads_for(rows.len), tasks, |tasks| {
            let (mut cache, mut counts) = (BandCache::borrow(self.bands), [0; 2]);
            for ((rows, previous), groups) in tasks {
                for ((rows, previous), groups) in
                    rows.chunks(BLOCK).zip(previous.chunks(BLOCK)).zip(groups.chunks_mut(BLOCK))
                {
                    reader.machine.instructions.run(
                        #[inline(always)]
                        || self.group_block(&rows, previous, &mut cache, groups, &mut counts),
                    );
                }
            }
            cache.give_back();
            counts
        });
        if counts.iter().any(|[_, negative]| *negative > 0)
            && let Some((row, &content)) =
                (rows.first..).zip(previous).find(|(_, cell)| **cell < 0.0)
        {
            return Err(BadCell {
                column: "previous".into(),
                row,
                content,
                fault: Fault::Previous,
            }
            .into());
        }
        Ok(counts.iter().map(|[kept, _]| kept).sum())
    }

    #[inline(always)]
    fn group_block(
        self,
        rows: &Rows<'_>,
        previous: &[f64],
        cache: &mut BandCache,
        groups: &mut [f64],
        [kept, negative]: &mut [u64; 2],
    ) {
        let (mut ratios, mut held) = ([0.0; BLOCK], [0.0; BLOCK]);
        let (ratios, held) = (&mut ratios[..rows.len], &mut held[..rows.len]);
        for (i, ratio) in ratios.iter_mut().enumerate() {
            *ratio = rows::ratio(rows.value.get(i), rows.cost.get(i));
        }
        cache.centres(ratios, groups);
        cache.centres(previous, held);
        let reach = 1.0 + self.tolerance;
        for (((group, &ratio), &held), &previous) in
            groups.iter_mut().zip(&*ratios).zip(&*held).zip(previous)
        {
            let stays = (held / reach <= ratio) & (ratio <= held * reach);
            *group = if stays { held } else { *group };
            *kept += u64::from(stays);
            *negative += u64::from(previous < 0.0);
        }
    }
}

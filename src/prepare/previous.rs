//! Bands with a memory: a row keeps its previous group while its ratio stays close to it.

use std::hint::select_unpredictable as select;

use crate::error::{BadCell, Fault, Result};
use crate::machine::{BLOCK, distribute, fetch_beyond};
use crate::rows::{self, Column, LARGEST, Reader, Rows, unequal_lengths};
use crate::rules::{BandCache, Bands, stays};

/// Rows per task: a huge page of output.
const TASK: usize = 1 << 18;

/// Each row's estimate: `weight` of its `last` one, unless that is NaN, and the rest of its value.
pub fn blended(rows: &Rows<'_>, last: &[f64], weight: f64) -> Vec<f64> {
    let estimate = |row: usize| match (rows.columns.value.get(row), last.get(row)) {
        // A value that stays the same keeps its bits, and a bad one is left for the solver.
        (value, Some(&last))
            if last != value && last.abs().max(value.abs()) <= LARGEST && !last.is_nan() =>
        {
            weight * last + (1.0 - weight) * value
        }
        (value, _) => value,
    };
    (0..rows.len).map(estimate).collect()
}

#[derive(Clone, Copy, Debug)]
pub struct Previous {
    bands: Bands,
    tolerance: f64,
}

impl Previous {
    /// On the grid of [`Bands::new`].
    pub fn new(tolerance: f64) -> Result<Self> {
        Ok(Self { bands: Bands::new(tolerance)?, tolerance })
    }

    /// Writes each row's group ratio, given its previous one or NaN, and counts those that stay.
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
        let counts = distribute(reader.threads_for(rows.len), tasks, |tasks| {
            let (mut cache, mut counts) = (BandCache::borrow(self.bands), [0; 2]);
            for ((rows, previous), groups) in tasks {
                let blocks = rows.chunks(BLOCK).zip(previous.chunks(BLOCK));
                for ((rows, previous), groups) in blocks.zip(groups.chunks_mut(BLOCK)) {
                    reader.machine.vectorised(
                        #[inline(always)]
                        || self.group_block(&rows, previous, &mut cache, groups, &mut counts),
                    );
                }
            }
            cache.give_back();
            counts
        });
        if counts.iter().any(|[_, negative]| *negative > 0) {
            Self::check(previous, rows.first, reader)?;
        }
        Ok(counts.iter().map(|[stayed, _]| stayed).sum())
    }

    /// Fails at the first group ratio or allocation below zero. They are numbered from `first`.
    pub fn check(previous: &[f64], first: u64, reader: Reader) -> Result<()> {
        let has_any = |cells: &[f64]| {
            reader.machine.vectorised(
                #[inline(always)]
                || cells.iter().fold(0, |any, &cell| any | u64::from(cell < 0.0)) > 0,
            )
        };
        let (threads, tasks) = (reader.threads_for(previous.len() / 8), previous.chunks(TASK));
        if previous.is_empty()
            || !distribute(threads, tasks, |tasks| tasks.filter(|own| has_any(own)).count() > 0)
                .contains(&true)
        {
            return Ok(());
        }
        let bad = (first..).zip(previous).find(|(_, x)| **x < 0.0);
        bad.map_or(Ok(()), |(row, &x)| {
            Err(BadCell::number("previous", row, x, Fault::Previous).into())
        })
    }

    #[inline(always)]
    fn group_block(
        self,
        rows: &Rows<'_>,
        previous: &[f64],
        cache: &mut BandCache,
        groups: &mut [f64],
        [stayed, negative]: &mut [u64; 2],
    ) {
        let (mut ratios, mut centres) = ([0.0; BLOCK], [0.0; BLOCK]);
        let (ratios, centres) = (&mut ratios[..rows.len], &mut centres[..rows.len]);
        let (value, cost) = (rows.columns.value, rows.columns.cost);
        if let (Column::Each(value), Column::Each(cost)) = (value, cost) {
            for ((ratio, &value), &cost) in ratios.iter_mut().zip(value).zip(cost) {
                *ratio = rows::ratio(value, cost);
            }
        } else {
            for (i, ratio) in ratios.iter_mut().enumerate() {
                *ratio = rows::ratio(value.get(i), cost.get(i));
            }
        }
        // Memory brings the next block while the centres are looked up.
        let ahead = |cells| fetch_beyond(cells, 0..BLOCK);
        ahead(value.cells());
        ahead(groups);
        cache.centres(previous, centres);
        ahead(cost.cells());
        ahead(previous);
        cache.centres(ratios, groups);
        let reach = 1.0 + self.tolerance;
        for (((group, &ratio), &centre), &previous) in
            groups.iter_mut().zip(&*ratios).zip(&*centres).zip(previous)
        {
            let stays = stays(centre, ratio, reach);
            *group = select(stays, centre, *group);
            *stayed += u64::from(stays);
            *negative += u64::from(previous < 0.0);
        }
    }
}

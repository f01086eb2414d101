//! Many small instances, a tile at a time, so that they share their fixed costs.

use std::ops::Range;

use hashbrown::HashMap;
use pulp::{Simd, WithSimd};

use super::budgets::Budgets;
use super::tile::{self, LONGEST, NOWHERE, Tile};
use crate::crossing::{ABREAST, Abreast};
use crate::cut::{Budget, Share};
use crate::error::Error;
use crate::exact::binade;
use crate::figures::Cells;
use crate::instances::near::Row;
use crate::instances::outputs::Outputs;
use crate::instances::spans::Spans;
use crate::machine::{Spare, fetch, spare};
use crate::rows::{Column, Columns, LANE, Loader, Reader, Rows};
use crate::rules::{BandCache, Bands};

/// With this many rows a tile ends, once it fills its last search, to stay in the cache.
const ENOUGH: usize = 400;

/// Working space for one thread.
#[derive(Default)]
struct Space {
    loader: Loader,
    cells: Box<tile::Cells>,
    search: Abreast,
    near: Vec<Row>,
}

/// Some consecutive instances, and where their results go.
pub struct Bundle<'a, T> {
    /// All of the instances' rows, and no others.
    pub rows: Rows<'a>,
    pub spans: Spans<'a>,
    pub budgets: Budgets<'a>,
    pub outputs: Outputs<'a>,
    pub results: &'a mut [T],
}

/// What all instances have in common.
#[derive(Clone, Copy)]
pub struct Tiler<'a> {
    pub reader: Reader,
    pub bands: Bands,
    pub share: Share,
    pub failed: &'a HashMap<usize, Error>,
}

struct Kernel<'a, 'b> {
    tiler: Tiler<'a>,
    bundle: &'a mut Bundle<'b, Cells>,
    left: &'a mut Vec<usize>,
    space: &'a mut Space,
    cache: &'a mut BandCache,
}

impl Tiler<'_> {
    /// Solves the small and ordinary instances, and lists the others in `left`.
    ///
    /// Gives whether any row is in no group.
    pub fn solve(self, bundle: &mut Bundle<'_, Cells>, left: &mut Vec<usize>) -> bool {
        spare!(SPARE: Space);
        let (mut space, mut cache) =
            (SPARE.with(Spare::take).unwrap_or_default(), BandCache::borrow(self.bands));
        let kernel = Kernel { tiler: self, bundle, left, space: &mut space, cache: &mut cache };
        let has_gaps = self.reader.machine.instructions.dispatch(kernel);
        SPARE.with(|spare| spare.put(space));
        cache.give_back();
        has_gaps
    }
}

impl WithSimd for Kernel<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> bool {
        let (spans, mut has_gaps) = (self.bundle.spans, false);
        let Range { mut start, end } = spans.instances();
        while start < end {
            let tile = start..tile_end(spans, start);
            start = tile.end.max(start + 1);
            match self.solve_tile(simd, tile.clone()) {
                Some(own) => has_gaps |= own,
                None => self.left.extend(tile.start..start),
            }
        }
        has_gaps
    }
}

/// Where the tile ends that begins with the instance `start`. It is empty if that one is long.
#[inline(always)]
fn tile_end(spans: Spans<'_>, start: usize) -> usize {
    let is_over = |&next: &usize| {
        let (rows, own) = (spans.rows(start..next).len(), spans.of(next).len());
        let is_enough = rows >= ENOUGH && (next - start).is_multiple_of(ABREAST);
        is_enough || own > LONGEST || rows + own > LANE
    };
    let end = spans.instances().end;
    (start..end).find(is_over).unwrap_or(end)
}

impl Kernel<'_, '_> {
    /// None if the tile is of no use, and else whether any row is in no group.
    #[inline(always)]
    fn solve_tile<S: Simd>(&mut self, simd: S, instances: Range<usize>) -> Option<bool> {
        let Self { tiler, bundle, left, space, cache } = self;
        let (Space { loader, cells, search, near }, spans) = (&mut **space, bundle.spans);
        let (all, first) = (spans.rows(instances.clone()), spans.instances().start);
        if instances.is_empty() {
            return None;
        }
        let rows = bundle.rows.plain().slice(all.clone());
        let block = loader.load_inlined(&rows, Columns::default(), &tiler.reader).ok()?;
        let mut tile = Tile::new(simd, &block, tiler.share, cells)?;
        let [value, cost, cap] = bundle.rows.columns.split().0.map(Column::cells);
        let in_tile =
            |index: usize| spans.of(index).start - all.start..spans.of(index).end - all.start;
        // Memory brings the next tile, a few lines at a time, while this one is solved.
        let lines =
            |own: Range<usize>, shift: usize| (own.start + shift) & !7..(own.end + shift) & !7;
        let ahead = |index: usize| lines(spans.of(index), all.len());

        for start in instances.clone().step_by(ABREAST) {
            let some = start..instances.end.min(start + ABREAST);
            let longest = some.clone().map(|index| spans.of(index).len()).max().unwrap_or(0);
            search.start(longest, 1.0 / binade(block.most_demand.max(f64::MIN_POSITIVE)));
            // NaN stands for a budget that only the general route takes, or refuses.
            let mut budgets = [f64::NAN; ABREAST];
            for ((lane, index), amount) in some.clone().enumerate().zip(&mut budgets) {
                fetch(value, ahead(index));
                tile.enter(in_tile(index), lane, search);
                fetch(bundle.budgets.cells(), ahead(index));
                let is_failed = !tiler.failed.is_empty() && tiler.failed.contains_key(&index);
                match bundle.budgets.if_valid(index, spans.of(index)) {
                    None | Some(Budget::Unlimited) => {}
                    Some(_) if is_failed => {}
                    Some(budget) => *amount = tile.amount(&in_tile(index), budget),
                }
            }
            let (mut guesses, mut ratios) = ([None; ABREAST], [NOWHERE; ABREAST]);
            for ((lane, index), place) in some.clone().enumerate().zip(search.crossings(budgets)) {
                guesses[lane] =
                    usize::try_from(place).ok().map(|place| in_tile(index).start + place);
                ratios[lane] = guesses[lane].map_or(NOWHERE, |row| tile.ratio(row));
            }
            let guesses = guesses.into_iter().zip(cache.edges_of(ratios));
            for ((index, budget), guess) in some.zip(budgets).zip(guesses) {
                fetch(cost, ahead(index));
                fetch(cap, ahead(index));
                let found = if budget.is_nan() {
                    None
                } else {
                    tile.solve(&in_tile(index), budget, guess, cache, near)
                };
                fetch(
                    bundle.outputs.allocation.as_deref().unwrap_or_default(),
                    lines(spans.of(index), 0),
                );
                match found {
                    Some(outcome) => bundle.results[index - first] = outcome.cells(),
                    None => left.push(index),
                }
            }
        }

        let Outputs { allocation, costs, groups } = bundle.outputs.slice(all);
        if let Some(allocation) = allocation {
            allocation.copy_from_slice(tile.units());
        }
        if let Some(costs) = costs {
            block.allocated_costs(tile.units(), costs);
        }
        let Some(groups) = groups else { return Some(false) };
        cache.centres(block.ratio, groups);
        Some(groups.iter().fold(false, |any, group| any | group.is_nan()))
    }
}

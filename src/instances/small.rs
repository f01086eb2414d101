//! Bands on an instance that is small enough to load once.
//!
//! This is [`solve`](crate::solve::solve) without its passes, whose fixed costs would be
//! most of the time here. The result has the same bits.

use std::ops::Range;

use super::near::Near;
use super::outputs::Outputs;
use crate::crossing::{Bisector, Bracket, Totals};
use crate::cut::{Aim, Budget, Share, overspending};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::machine::{BLOCK, Spare, fetch, spare};
use crate::passes::{Ledger, demand_points};
use crate::rows::{Axis, Block, Columns, LANE, Lane, Lanes, Loader, Reader, Rows};
use crate::rules::{BandCache, Bands, Method};
use crate::search::Optimum;
use crate::solve::{Rounded, Solution};

/// Up to here the rows stay in the second-level cache, and a second thread would gain little.
const MOST_ROWS: usize = 32 * LANE;

/// Working space for one thread.
#[derive(Default)]
struct Space {
    /// One for each block.
    loaders: Vec<Loader>,
    tools: Tools,
}

#[derive(Default)]
struct Tools {
    lanes: Box<Lanes>,
    spare: Box<Lane>,
    bisector: Bisector,
    near: Near,
}

impl Space {
    /// Lends this thread's, with loaders for that many rows.
    #[inline(always)]
    fn with<T>(rows: usize, bands: Bands, task: impl FnOnce(&mut Self, &mut BandCache) -> T) -> T {
        spare!(SPARE: Space);
        let (mut space, mut cache) =
            (SPARE.with(Spare::take).unwrap_or_default(), BandCache::borrow(bands));
        space.loaders.resize_with(space.loaders.len().max(rows.div_ceil(LANE)), Loader::default);
        let result = task(&mut space, &mut cache);
        SPARE.with(|spare| spare.put(space));
        cache.give_back();
        result
    }
}

/// Whether the rows are plain, and only a budget stops the funding.
#[inline(always)]
pub fn is_simple(rows: &Rows<'_>, method: &Method) -> bool {
    rows.is_plain() && method.target.is_none() && !method.whole_units && method.limits.is_none()
}

#[inline(always)]
pub fn suits(rows: &Rows<'_>, budget: Budget, method: &Method) -> bool {
    rows.len <= MOST_ROWS && is_simple(rows, method) && budget != Budget::Unlimited
}

/// Solves rows that suit, and writes the outputs; unless a cap turns out to be infinite.
pub fn solve(
    rows: &Rows<'_>,
    budget: Budget,
    bands: Bands,
    share: Share,
    reader: &Reader,
    outputs: Outputs<'_>,
) -> Result<Option<Solution>> {
    let budget = budget.check()?;
    Space::with(rows.len, bands, |Space { loaders, tools }, cache| {
        let mut blocks = Vec::with_capacity(rows.len.div_ceil(LANE));
        reader.machine.vectorised(
            #[inline(always)]
            || {
                for (loader, start) in loaders.iter_mut().zip((0..rows.len).step_by(LANE)) {
                    let own = rows.plain().slice(start..rows.len.min(start + LANE));
                    blocks.push(loader.load_inlined(&own, Columns::default(), reader)?);
                }
                if blocks.iter().any(|block| block.is_uncapped) {
                    return Ok(None);
                }
                solve_blocks(&blocks, tools, cache, budget, share, outputs).map(Some)
            },
        )
    })
}

/// Stretches of a block whose products stay in the first-level cache.
#[inline(always)]
fn parts(block: &Block<'_>) -> impl Iterator<Item = Range<usize>> {
    let len = block.cap.len();
    (0..len).step_by(2 * BLOCK).map(move |start| start..len.min(start + 2 * BLOCK))
}

#[inline(always)]
fn solve_blocks(
    blocks: &[Block<'_>],
    Tools { lanes, spare, bisector, near }: &mut Tools,
    cache: &mut BandCache,
    budget: Budget,
    share: Share,
    mut outputs: Outputs<'_>,
) -> Result<Solution> {
    let (mut ledger, mut demand, [_, weights, extras]) =
        (Ledger::default(), Exact::default(), &mut **lanes);
    let count = blocks.iter().map(|block| block.cap.len()).sum();
    // They arrive while the cut is being found.
    outputs
        .each_ref()
        .map(|cells| fetch(cells.as_deref().unwrap_or_default(), 0..BLOCK.min(count)));
    bisector.start(count, blocks.iter().fold(0.0, |most, block| block.most_demand.max(most)));
    for block in blocks {
        ledger.add_start(block, spare);
        for part in parts(block) {
            bisector.add(demand_points(&block.slice(part), 0, Axis::Spend, weights, extras));
        }
        if matches!(budget, Budget::Fraction(_)) {
            demand.add_bounded(
                block.most_demand,
                block.products(0, Axis::Spend, |ratio| ratio >= 0.0),
            );
        }
    }
    let budget = budget.amount(demand.round());
    let goal = overspending(budget, &ledger.start.spent);

    let guess = bisector.bracket(goal.rough(&Totals::default()).target);
    let mut bracket =
        Bracket { low: cache.edges(guess.low).low, high: cache.edges(guess.high).high };
    let (above, price) = loop {
        let mut above = Totals::default();
        near.clear();
        for block in blocks {
            for part in parts(block) {
                let points = demand_points(&block.slice(part), 0, Axis::Spend, weights, extras);
                above.add_where(points, |key| key > bracket.high);
            }
            near.keep(block, bracket);
        }
        if !goal.passed(bracket.high, &above) {
            let price = near.price(&above, &goal);
            if price.is_some() || bracket.low <= 0.0 {
                break (above, price);
            }
        }
        if bracket == Bracket::RATIOS {
            return Err(Error::Invariant("no bracket holds the boundary"));
        }
        bracket = Bracket::RATIOS;
    };
    let edges = price.as_ref().map(|price| cache.edges(price.key));
    let (cut, mut tally) = near.cut(edges, above, share, budget, &ledger.start)?;
    for block in blocks {
        let own = outputs.split_off(block.cap.len());
        let allocation = own.allocation.unwrap_or(&mut spare.0[..block.cap.len()]);
        cut.fill_inlined(block, allocation);
        tally.count(block.cap, allocation);
        if let Some(costs) = own.costs {
            block.allocated_costs(allocation, costs);
        }
        if let Some(groups) = own.groups {
            cache.centres(block.ratio, groups);
        }
    }
    Ok(Solution {
        cut,
        optimum: price.map(|price| Optimum::new(budget, &ledger.start, &ledger.start, &price)),
        ledger: Ledger { end: tally, ..ledger },
        budget: Aim::budget(budget),
        is_optimal: cache.bands() == Bands::Exact,
        rounded: Rounded::NotAtAll,
        limited: None,
        fold: None,
    })
}

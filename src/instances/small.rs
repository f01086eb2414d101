//! Bands on an instance that is small enough to load once.
//!
//! This is [`solve`](crate::solve::solve) without its passes, whose fixed costs would be
//! most of the time here. The result has the same bits.

use std::cell::Cell;

use super::outputs::Outputs;
use crate::crossing::{Bracket, Goal, Point, Points, Totals, bisect, select};
use crate::cut::{Aim, Budget, Cut, Ideal, Share, overspending};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::machine::{BLOCK, fetch};
use crate::passes::{Ledger, Tally, cap_point, demand_points};
use crate::rows::{self, Axis, Block, Columns, LANE, Lanes, Reader, Rows, Scratch};
use crate::rules::{BandCache, Bands, Method};
use crate::search::Optimum;
use crate::solve::{Rounded, Solution};

/// The rows near the price, and the points that selection works on.
#[derive(Default)]
struct Near {
    rows: Vec<usize>,
    points: Vec<Point>,
}

/// Whether the rows are few and plain, and only a budget stops the funding.
#[inline(always)]
pub fn suits(rows: &Rows<'_>, budget: Budget, method: &Method) -> bool {
    rows.len <= LANE
        && rows.is_plain()
        && method.target.is_none()
        && !method.whole_units
        && budget != Budget::Unlimited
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
    thread_local!(static SPARE: Cell<Near> = Cell::default());
    let budget = budget.check()?;
    let (mut near, mut cache) = (SPARE.take(), BandCache::borrow(bands));
    let solution = Scratch::with(|Scratch { loader, lanes, unwanted }| {
        reader.machine.vectorised(
            #[inline(always)]
            || {
                let block = loader.load_inlined(&rows.plain(), Columns::default(), reader)?;
                if block.is_uncapped {
                    return Ok(None);
                }
                let allocation = outputs.allocation.unwrap_or(&mut unwanted.0[..rows.len]);
                // They arrive while the cut is being found.
                let (costs, groups) = (outputs.costs.as_deref(), outputs.groups.as_deref());
                for cells in [Some(&*allocation), costs, groups] {
                    fetch(cells.unwrap_or_default(), 0..rows.len.min(BLOCK));
                }
                let solution =
                    solve_block(&block, lanes, &mut near, &mut cache, budget, share, allocation)?;
                if let Some(costs) = outputs.costs {
                    rows.allocated_costs(allocation, costs);
                }
                if let Some(groups) = outputs.groups {
                    cache.centres(block.ratio, groups);
                }
                Ok(Some(solution))
            },
        )
    });
    SPARE.set(near);
    cache.give_back();
    solution
}

#[inline(always)]
fn solve_block(
    block: &Block<'_>,
    lanes: &mut Lanes,
    near: &mut Near,
    cache: &mut BandCache,
    budget: Budget,
    share: Share,
    allocation: &mut [f64],
) -> Result<Solution> {
    let mut ledger = Ledger::default();
    ledger.add_start(block, &mut lanes[0]);
    let [words, weights, extras] = lanes;
    let points = demand_points(block, 0, Axis::Spend, weights, extras);
    let mut demand = Exact::default();
    if matches!(budget, Budget::Fraction(_)) {
        let terms = points.key.iter().zip(points.weight);
        let terms = terms.map(|(key, &weight)| if key.is_nan() { 0.0 } else { weight });
        demand.add_bounded(block.most_demand, terms);
    }
    let budget = budget.amount(demand.round());
    let goal = overspending(budget, &ledger.start.spent);

    let target = goal.rough(&Totals::default()).target;
    let guess = bisect(points, block.most_demand, target, words);
    let mut bracket =
        Bracket { low: cache.edges(guess.low).low, high: cache.edges(guess.high).high };
    let (mut above, price) = loop {
        let mut above = Totals::default();
        above.add_where(points, |key| key > bracket.high);
        near.keep(points, bracket);
        match select(&mut near.points, above.clone(), &goal, &mut 0) {
            _ if goal.passed(bracket.high, &above) => {}
            Ok(crossing) => break (above, Some(crossing)),
            Err(_) if bracket.low <= 0.0 => break (above, None),
            Err(_) => {}
        }
        if bracket == Bracket::RATIOS {
            return Err(Error::Invariant("no bracket holds the boundary"));
        }
        bracket = Bracket::RATIOS;
    };

    // From here on, `above` is of the rows above the boundary, and `near` holds those within it.
    let edges = price.as_ref().map_or(Bracket::BELOW_RATIOS, |price| cache.edges(price.key));
    for point in near.rows.iter().map(|&i| points.get(i)).filter(|point| point.key > edges.high) {
        above.add(point);
    }
    near.rows.retain(|&i| edges.holds(points.key[i]));
    let base = ledger.start.plus(&above);
    let (cut, mut tally) = match price {
        Some(_) => near.find_level(block, edges, share, budget, &base, &ledger.start)?,
        None => (Cut::EVERYTHING, base),
    };
    cut.fill_inlined(block, allocation);
    tally.count(block, allocation);
    let optimum = price.map(|price| Optimum::new(budget, &ledger.start, &ledger.start, &price));
    let is_optimal = cache.bands() == Bands::Exact;
    let (ledger, budget) = (Ledger { end: tally, ..ledger }, Aim::budget(budget));
    Ok(Solution {
        cut,
        ledger,
        budget,
        optimum,
        is_optimal,
        rounded: Rounded::NotAtAll,
        limited: None,
        fold: None,
    })
}

impl Near {
    #[inline(always)]
    fn keep(&mut self, points: Points<'_>, bracket: Bracket) {
        self.rows.clear();
        for (chunk, keys) in points.key.chunks(BLOCK).enumerate() {
            bracket.pick(keys).for_each(|i| self.rows.push(chunk * BLOCK + i));
        }
        self.points.clear();
        self.points.extend(self.rows.iter().map(|&i| points.get(i)));
    }

    /// Finds the level for these rows, which are the boundary. The tally lacks its counts.
    fn find_level(
        &mut self,
        block: &Block<'_>,
        edges: Bracket,
        share: Share,
        budget: f64,
        base: &Tally,
        start: &Tally,
    ) -> Result<(Cut, Tally)> {
        let left = &Exact::from(budget) - &base.spent;
        let demand = || {
            let mut demand = Exact::default();
            self.rows.iter().for_each(|&i| demand += block.cost[i].abs() * block.cap[i]);
            demand
        };
        let ideal = match share {
            _ if Ideal::is_dust(&left, &base.spent, &start.spent, || demand().round()) => {
                Ideal::NOTHING
            }
            Share::Proportional => Ideal::proportional(&left, &demand()),
            Share::Level => {
                self.points.clear();
                self.points
                    .extend(self.rows.iter().map(|&i| cap_point(block.cost[i], block.cap[i])));
                let mut all = Totals::default();
                all.add_all(&self.points);
                // With one cap for all, no row reaches it.
                let capped = if self.points.iter().all(|point| point.key == self.points[0].key) {
                    Totals::default()
                } else {
                    let goal = Goal::exceed(left.clone()).sloped(all.extra.clone());
                    select(&mut self.points, Totals::default(), &goal, &mut 0)
                        .map_err(|_| Error::Invariant("a boundary has no level"))?
                        .above
                };
                Ideal::level(&left, &all.extra, &capped)
            }
        };
        for level in ideal.retreat(&left, &base.spent) {
            let cut = Cut::at(edges, share, level);
            let mut tally = base.clone();
            for &i in &self.rows {
                let (value, cost, cap) = (block.value[i], block.cost[i], block.cap[i]);
                let units = rows::allocation(value, cost, cap, share.of(cap, level));
                tally.spent += cost * units;
                tally.value += value * units;
                if cost < 0.0 {
                    tally.spent += -cost * cap;
                    tally.value += -value * cap;
                }
            }
            if tally.spent.round() <= budget {
                return Ok((cut, tally));
            }
        }
        Err(Error::Invariant("every level overspends"))
    }
}

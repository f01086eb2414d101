//! The rows of several small instances, checked and divided together.
//!
//! All of their products pair in one way, so an instance's exact sums take a few vector additions.
//! One that is out of the ordinary is left to the general route, which gives the same bits.

use std::ops::Range;

use pulp::Simd;

use super::few::{Few, Found};
use crate::crossing::{Abreast, Bracket};
use crate::cut::{Budget, Share};
use crate::exact::{Pair, Pairing};
use crate::figures::Outcome;
use crate::instances::near::Row;
use crate::machine::vectors::{LANES, count, load, only, store, total};
use crate::rows::{Block, Lane};
use crate::rules::{BandCache, Bands};
use crate::search::Optimum;

/// The most rows in an instance.
pub const LONGEST: usize = Pairing::MOST_TERMS;
/// Stands for the ratio at which a budget runs out that buys everything.
pub const NOWHERE: f64 = Bracket::BELOW_RATIOS.high;
/// How many groups are tried before an instance is given up.
const TRIES: usize = 4;

/// The end of this, added to an instance's ratios, hides those of the next in its last vector.
static FENCE: [f64; LONGEST + LANES] = {
    let (mut fence, mut place) = ([0.0; _], LONGEST);
    while place < fence.len() {
        (fence[place], place) = (f64::NAN, place + 1);
    }
    fence
};

/// A tile's own columns. They are longer than it, so a vector may reach past any row.
#[derive(Default)]
pub struct Cells {
    ratios: Lane,
    caps: Lane,
    demands: Lane,
    worths: Lane,
    units: Lane,
}

pub struct Tile<'a, S> {
    simd: S,
    block: &'a Block<'a>,
    cells: &'a mut Cells,
    few: Few,
}

/// An instance's rows above a group.
struct Funded {
    /// What they spend and bring.
    sums: [Pair; 2],
    count: u64,
    /// How many rows are in the group itself.
    inside: u64,
}

impl<'a, S: Simd> Tile<'a, S> {
    /// None unless the rows are ordinary, and pairs hold all of their products.
    #[inline(always)]
    pub fn new(simd: S, block: &'a Block<'a>, share: Share, cells: &'a mut Cells) -> Option<Self> {
        if !block.starts_least || block.is_uncapped || block.skipped > 0 {
            return None;
        }
        let pairings = [block.most_demand, block.most_worth, block.most_cost].map(Pairing::up_to);
        let given = block.ratio.iter().zip(block.cap).zip(block.cost.iter().zip(block.value));
        let own = cells.ratios.0.iter_mut().zip(&mut cells.caps.0);
        let own = own.zip(cells.demands.0.iter_mut().zip(&mut cells.worths.0));
        let mut lost = 0;
        for (((&ratio, &cap), (&cost, &value)), (own, (demand, worth))) in given.zip(own) {
            (*own.0, *own.1) = (ratio, cap);
            let ranked = |term: f64| if ratio.is_nan() { 0.0 } else { term };
            (*demand, *worth) = (ranked(cost * cap), ranked(value * cap));
            lost |= pairings[0].loss(*demand) | pairings[1].loss(*worth);
        }
        (lost == 0).then_some(Self { simd, block, cells, few: Few { pairings, share } })
    }

    /// The allocations of the instances that have been solved.
    #[inline(always)]
    pub fn units(&self) -> &[f64] {
        &self.cells.units.0[..self.block.cap.len()]
    }

    #[inline(always)]
    pub fn ratio(&self, row: usize) -> f64 {
        self.cells.ratios.0[row]
    }

    /// Gives an instance a lane in the search.
    #[inline(always)]
    pub fn enter(&self, own: Range<usize>, lane: usize, search: &mut Abreast) {
        search.set(lane, &self.cells.ratios.0[own.clone()], &self.cells.demands.0[own]);
    }

    #[inline(always)]
    pub fn amount(&mut self, own: &Range<usize>, budget: Budget) -> f64 {
        match budget {
            Budget::Fraction(_) => {
                budget.amount(self.fund(own, Bracket::BELOW_RATIOS).sums[0].round())
            }
            _ => budget.amount(0.0),
        }
    }

    /// Gives the rows above `edges` their caps, and the others nothing. A few rows beyond get
    /// nothing too, which is why instances must be solved in order.
    #[inline(always)]
    fn fund(&mut self, own: &Range<usize>, edges: Bracket) -> Funded {
        let (simd, lanes) = (self.simd, S::F64_LANES);
        let (low, high) = (simd.splat_f64s(edges.low), simd.splat_f64s(edges.high));
        let (mut spent, mut value) =
            (self.few.pairings[0].sum(simd), self.few.pairings[1].sum(simd));
        let [mut funded, mut inside] = [simd.splat_u64s(0); 2];
        let Cells { ratios, caps, demands, worths, units } = &mut *self.cells;
        let rows = own.start..own.start + own.len().next_multiple_of(lanes);
        let (demands, worths) = (&demands.0[rows.clone()], &worths.0[rows.clone()]);
        let terms = demands.chunks_exact(lanes).zip(worths.chunks_exact(lanes));
        let fence = FENCE[LONGEST - own.len()..].chunks_exact(lanes);
        let ratios = ratios.0[rows.clone()].chunks_exact(lanes).zip(fence);
        let caps = caps.0[rows.clone()].chunks_exact(lanes);
        let units = units.0[rows].chunks_exact_mut(lanes).zip(caps);
        for (((ratio, fence), (units, cap)), (demand, worth)) in ratios.zip(units).zip(terms) {
            let ratio = simd.add_f64s(load::<S>(ratio), load::<S>(fence));
            let is_above = simd.greater_than_f64s(ratio, high);
            let cap = only(simd, is_above, load::<S>(cap));
            store::<S>(units, cap);
            spent.add(simd, only(simd, is_above, load::<S>(demand)));
            value.add(simd, only(simd, is_above, load::<S>(worth)));
            count(simd, &mut funded, simd.greater_than_f64s(cap, simd.splat_f64s(0.0)));
            let reaches = simd.greater_than_or_equal_f64s(ratio, low);
            count(simd, &mut inside, simd.xor_m64s(is_above, reaches));
        }
        let sums = [Pair::of(simd, spent), Pair::of(simd, value)];
        Funded { sums, count: total::<S>(funded), inside: total::<S>(inside) }
    }

    /// The row whose ratio is the nearest beyond `edge`, upward or downward by the sign of `way`.
    #[cold]
    fn next(&self, own: &Range<usize>, edge: f64, way: f64) -> Option<usize> {
        let key = |row: &usize| self.block.ratio[*row] * way;
        own.clone().filter(|row| key(row) > edge * way).min_by(|a, b| key(a).total_cmp(&key(b)))
    }

    /// Solves an instance whose price is at or near the ratio of the row `guess`, or else nowhere.
    /// The `edges` are those of that row's group.
    #[inline(always)]
    pub fn solve(
        &mut self,
        own: &Range<usize>,
        budget: f64,
        (mut guess, mut edges): (Option<usize>, Bracket),
        cache: &mut BandCache,
        near: &mut Vec<Row>,
    ) -> Option<Outcome> {
        for _ in 0..TRIES {
            let Funded { sums, count, inside } = self.fund(own, edges);
            let (spent, value, mut counts, mut lost) =
                (sums[0].round(), sums[1].round(), [count, 0], 0);
            let found = match guess {
                _ if spent > budget => None,
                None => Some(Found { level: f64::INFINITY, spent, value, optimum: None }),
                // Most boundaries are one row, for which the steps compile to far less.
                Some(row) if inside == 1 => {
                    let rows = &mut [Row::of(self.block, row)];
                    self.share(rows, sums, budget, &mut counts, &mut lost)
                }
                Some(_) => {
                    near.clear();
                    edges
                        .pick(&self.block.ratio[own.clone()])
                        .for_each(|i| near.push(Row::of(self.block, own.start + i)));
                    self.share(near, sums, budget, &mut counts, &mut lost)
                }
            };
            if lost != 0 {
                return None;
            } else if let Some(Found { level, spent, value, optimum }) = found {
                let (price, optimum) =
                    Optimum::reported(optimum.as_ref(), value, cache.bands() == Bands::Exact);
                let counted = Outcome::counted(own.len() as u64, 0, counts);
                return Some(Outcome { budget, spent, value, optimum, price, level, ..counted });
            }
            guess = if spent > budget {
                self.next(own, edges.high, 1.0)
            } else {
                self.next(own, edges.low, -1.0)
            };
            edges = guess.map_or(Bracket::BELOW_RATIOS, |row| cache.edges(self.ratio(row)));
        }
        None
    }

    /// Gives the rows of a group their units if the budget runs out among them, and counts those
    /// that are funded and those that are so only in part.
    #[inline(always)]
    fn share(
        &mut self,
        rows: &mut [Row],
        above: [Pair; 2],
        budget: f64,
        [funded, shared]: &mut [u64; 2],
        lost: &mut u64,
    ) -> Option<Found> {
        let found = self.few.cut(rows, above, budget, lost)?;
        for &mut Row { place, cap, .. } in rows {
            let units = self.few.share.of(cap, found.level);
            self.cells.units.0[place] = units;
            *funded += u64::from(units > 0.0);
            *shared += u64::from((units > 0.0) & (units < cap));
        }
        Some(found)
    }
}

//! Many small instances at once: a tile of them is checked and divided together.
//!
//! Its products are split in one way, so an instance's exact sums are sums of integers. An
//! instance that is out of the ordinary is left to the general route, which gives the same bits.

use std::ops::Range;

use super::few::{Few, Found};
use crate::crossing::{Bisector, Bracket, Points};
use crate::cut::{Budget, Share};
use crate::exact::{Pair, Pairing};
use crate::figures::Outcome;
use crate::instances::near::Near;
use crate::instances::outputs::Outputs;
use crate::instances::small::{Space, Tools};
use crate::machine::BLOCK;
use crate::rows::{Block, Columns, Reader, Rows};
use crate::rules::{BandCache, Bands};
use crate::search::Optimum;

/// Rows per tile: few enough for the first-level cache.
pub const TILE: usize = if BLOCK < Pairing::MOST_TERMS { BLOCK } else { Pairing::MOST_TERMS };
/// Up to here, comparing all pairs of rows is the quickest way to the boundary.
const PAIRED: usize = 20;
/// Stands for the ratio at which a budget runs out that buys everything.
const NOWHERE: f64 = -1.0;

/// For each row, the coarse and fine multiples of its demand, and then of its value.
type Multiples = [[i64; TILE + 8]; 4];

struct Tile<'a> {
    block: &'a Block<'a>,
    demands: &'a [f64],
    multiples: &'a Multiples,
    few: Few,
}

/// Solves the instances that `spans` gives, with their budgets, and hands each outcome to `take`.
///
/// One with no outcome is still to be solved. Gives whether any row is in no group.
pub fn solve(
    (rows, reader): (&Rows<'_>, &Reader),
    (bands, share): (Bands, Share),
    outputs: Outputs<'_>,
    spans: impl Iterator<Item = (Range<usize>, Option<Budget>)>,
    mut take: impl FnMut(Option<&Outcome>),
) -> bool {
    Space::with(TILE, bands, |Space { loaders, tools }, cache| {
        reader.machine.vectorised(
            #[inline(always)]
            || {
                let loaded = loaders[0].load_inlined(&rows.plain(), Columns::default(), reader);
                let Tools { lanes, spare, bisector, near } = tools;
                let [demands, integers, _] = &mut **lanes;
                let tile = match &loaded {
                    Ok(block) => {
                        Tile::new(block, share, &mut demands.0[..rows.len], &mut integers.0)
                    }
                    Err(_) => None,
                };
                let Some(tile) = tile else {
                    spans.for_each(|_| take(None));
                    return false;
                };
                let allocation = outputs.allocation.unwrap_or(&mut spare.0[..rows.len]);
                for (own, budget) in spans {
                    let Some(budget) = budget else {
                        take(None);
                        continue;
                    };
                    let (budget, units) = (tile.amount(&own, budget), &mut allocation[own.clone()]);
                    let guess = tile.guess(&own, budget, bisector);
                    take(tile.solve(&own, [budget, guess], cache, near, units).as_ref());
                }
                if let Some(costs) = outputs.costs {
                    tile.block.allocated_costs(allocation, costs);
                }
                let Some(groups) = outputs.groups else { return false };
                cache.centres(tile.block.ratio, groups);
                groups.iter().fold(false, |any, group| any | group.is_nan())
            },
        )
    })
}

impl<'a> Tile<'a> {
    /// None unless the rows are ordinary, and their multiples leave nothing over.
    #[inline(always)]
    fn new(
        block: &'a Block<'a>,
        share: Share,
        demands: &'a mut [f64],
        lane: &'a mut [f64],
    ) -> Option<Self> {
        let pairings = [block.most_demand, block.most_worth, block.most_cost].map(Pairing::up_to);
        let multiples: &mut Multiples =
            bytemuck::cast_slice_mut::<_, i64>(lane).as_chunks_mut().0.first_chunk_mut()?;
        let (len, mut lost) = (demands.len().min(TILE), 0);
        let ratio = &block.ratio[..len];
        let (value, cost, cap) = (&block.value[..len], &block.cost[..len], &block.cap[..len]);
        for (i, demand) in demands[..len].iter_mut().enumerate() {
            // As a product with 0 or 1, this needs no load that depends on the ratio.
            let units = f64::from(!ratio[i].is_nan()) * cap[i];
            *demand = cost[i] * units;
            [multiples[0][i], multiples[1][i]] = pairings[0].multiples(*demand, &mut lost);
            [multiples[2][i], multiples[3][i]] = pairings[1].multiples(value[i] * units, &mut lost);
        }
        let is_usual = block.starts_least && !block.is_uncapped && block.skipped == 0;
        (is_usual && lost == 0).then_some(Self {
            block,
            demands,
            multiples,
            few: Few { pairings, share },
        })
    }

    /// What an instance's rows above a ratio spend and bring.
    #[inline(always)]
    fn above(&self, own: &Range<usize>, high: f64) -> [Pair; 2] {
        let ratios = &self.block.ratio[own.clone()];
        let [first, second, third, fourth] = self.multiples;
        let costs = first[own.clone()].iter().zip(&second[own.clone()]);
        let values = third[own.clone()].iter().zip(&fourth[own.clone()]);
        let mut sums = [0_i64; 4];
        for ((&ratio, cost), value) in ratios.iter().zip(costs).zip(values) {
            let mask = -i64::from(ratio > high);
            sums = [
                sums[0] + (cost.0 & mask),
                sums[1] + (cost.1 & mask),
                sums[2] + (value.0 & mask),
                sums[3] + (value.1 & mask),
            ];
        }
        [self.few.pairings[0].sum([sums[0], sums[1]]), self.few.pairings[1].sum([sums[2], sums[3]])]
    }

    #[inline(always)]
    fn amount(&self, own: &Range<usize>, budget: Budget) -> f64 {
        let is_part = matches!(budget, Budget::Fraction(_));
        budget.amount(if is_part { self.above(own, NOWHERE)[0].round() } else { 0.0 })
    }

    /// The ratio at which rough sums pass the budget.
    #[inline(always)]
    fn guess(&self, own: &Range<usize>, budget: f64, bisector: &mut Bisector) -> f64 {
        let (ratios, demands) = (&self.block.ratio[own.clone()], &self.demands[own.clone()]);
        if own.len() > PAIRED {
            bisector.start(own.len(), self.block.most_demand);
            bisector.add(Points { key: ratios, weight: demands, extra: demands, bounds: None });
            // Of the rows in doubt, the heaviest is the likeliest.
            let mut found = (0.0, NOWHERE);
            bisector.bracket(budget).pick(ratios).for_each(|i| {
                found = if demands[i] >= found.0 { (demands[i], ratios[i]) } else { found };
            });
            return found.1;
        }
        let mut found = NOWHERE;
        for four in ratios.chunks(4) {
            let four: [f64; 4] = std::array::from_fn(|i| four[i.min(four.len() - 1)]);
            let mut totals = [0.0; 4];
            for (&ratio, &demand) in ratios.iter().zip(demands) {
                for i in 0..4 {
                    totals[i] += if ratio >= four[i] { demand } else { 0.0 };
                }
            }
            for i in 0..4 {
                let own = if totals[i] > budget { four[i] } else { NOWHERE };
                found = if own > found { own } else { found };
            }
        }
        found
    }

    /// The nearest ratio beyond `edge`, upward or downward by the sign of `way`.
    #[inline(always)]
    fn next(&self, own: &Range<usize>, edge: f64, way: f64) -> f64 {
        let beyond = self.block.ratio[own.clone()]
            .iter()
            .map(|ratio| ratio * way)
            .filter(|&ratio| ratio > edge * way);
        beyond
            .reduce(|least, ratio| if ratio < least { ratio } else { least })
            .map_or(NOWHERE, |ratio| ratio * way)
    }

    /// Solves an instance whose price is at or near the `guess`.
    #[inline(always)]
    fn solve(
        &self,
        own: &Range<usize>,
        [budget, mut guess]: [f64; 2],
        cache: &mut BandCache,
        near: &mut Near,
        allocation: &mut [f64],
    ) -> Option<Outcome> {
        let ratios = &self.block.ratio[own.clone()];
        for _ in 0..4 {
            let edges = if guess == NOWHERE { Bracket::BELOW_RATIOS } else { cache.edges(guess) };
            let (above, mut lost) = (self.above(own, edges.high), 0);
            let [spent, value] = [above[0].round(), above[1].round()];
            if spent > budget {
                guess = self.next(own, edges.high, 1.0);
                continue;
            }
            near.clear();
            near.keep(self.block, own.start, ratios, edges);
            let found = if guess == NOWHERE {
                Some(Found { level: f64::INFINITY, spent, value, optimum: None })
            } else {
                self.few.cut(&mut near.rows, above, budget, &mut lost)
            };
            if lost != 0 {
                return None;
            }
            let Some(Found { level, spent, value, optimum }) = found else {
                guess = self.next(own, edges.low, -1.0);
                continue;
            };
            let (mut funded, mut shared) = (0, 0);
            for ((units, &ratio), &cap) in
                allocation.iter_mut().zip(ratios).zip(&self.block.cap[own.clone()])
            {
                let within = if ratio >= edges.low { self.few.share.of(cap, level) } else { 0.0 };
                *units = if ratio > edges.high { cap } else { within };
                funded += u64::from(*units > 0.0);
                shared += u64::from((*units > 0.0) & (*units < cap));
            }
            let (price, optimum) =
                Optimum::reported(optimum.as_ref(), value, cache.bands() == Bands::Exact);
            let (rows, full) = (own.len() as u64, funded - shared);
            let left_out = rows - funded;
            return Some(Outcome {
                rows,
                full,
                shared,
                left_out,
                budget,
                spent,
                value,
                optimum,
                price,
                level,
                ..Outcome::default()
            });
        }
        None
    }
}

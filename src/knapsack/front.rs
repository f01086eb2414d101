//! Dynamic programming over the sets of moves that no other set beats in both weight and profit.
//!
//! No move brings more than its weight would at the price, and what it falls short by is its *loss*.
//! So a set is dropped once even the mildest moves still to come cannot lift it above the best.
//!
//! The moves are dealt to two such fronts, and a solution is a set from each. One sweep finds the
//! best pair, so two fronts of a thousand sets do the work of one of a million.

use std::ops::Range;

/// With more sets than this in a front, the least promising half is dropped, and perhaps the proof with them.
const MOST_SETS: usize = 1 << 17;
/// The links between sets are cleared of dead ones when there are this many more.
const SPARE_LINKS: usize = 1 << 21;
const NO_LINK: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Move {
    /// Whole, so that sums are exact.
    pub weight: i128,
    pub profit: f64,
    pub loss: f64,
}

/// Moves of which at most one can be made.
pub type Stage = Range<usize>;

pub struct Knapsack<'a> {
    pub moves: &'a [Move],
    pub stages: Vec<Stage>,
    /// The most that the weights may add up to.
    pub room: i128,
    /// The profit of a unit of weight at the price.
    pub rate: f64,
    /// A gain of less than this is rounding, or cannot be.
    pub step: f64,
}

pub struct Solved {
    /// The best moves, if any bring more than was asked.
    pub moves: Option<Vec<usize>>,
    pub profit: f64,
    /// Whether no others can bring more.
    pub is_proven: bool,
}

#[derive(Clone, Copy)]
struct Set {
    weight: i128,
    profit: f64,
    link: u32,
    /// A move that was just made, and has no link yet.
    fresh: u32,
}

/// The link before it, and a move.
type Link = (u32, u32);

/// The least that any move from some stage on loses: in all, and for each unit that it adds or frees.
#[derive(Clone, Copy)]
struct Rest {
    loss: f64,
    adding: f64,
    freeing: f64,
}

/// Quicker than a cast, and as good for a bound.
#[inline(always)]
fn rough(weight: i128) -> f64 {
    let (high, low) = ((weight >> 64) as i64, weight as u64);
    high as f64 * 2.0_f64.powi(64) + (low >> 1) as i64 as f64 * 2.0
}

/// Sets in order of weight, each of which brings more than those before it.
struct Front {
    sets: Vec<Set>,
    links: Vec<Link>,
    /// How many links were in use when the dead ones were last cleared.
    live: usize,
}

impl Knapsack<'_> {
    /// Looks for moves that bring more than `profit` and that `fit`, while there is `work` left.
    pub fn solve(
        mut self,
        profit: f64,
        work: &mut usize,
        fit: impl Fn(&[usize]) -> bool,
    ) -> Solved {
        let moves = self.moves;
        let slope = |one: &Move| (one.loss / (one.weight as f64).abs()).to_bits();
        // Those nearest the price come first, which makes the bounds tighten fastest.
        self.stages.sort_by_cached_key(|stage| moves[stage.clone()].iter().map(slope).min());
        let rests = self.rests();
        let mut best = Solved { moves: None, profit, is_proven: true };
        let nothing = Set { weight: 0, profit: 0.0, link: NO_LINK, fresh: NO_LINK };
        let [mut own, mut other] =
            [(); 2].map(|()| Front { sets: vec![nothing], links: vec![], live: 0 });
        let mut dropped = f64::NEG_INFINITY;
        for (stage, rest) in self.stages.iter().zip(&rests[1..]) {
            if own.sets.len() > other.sets.len() {
                std::mem::swap(&mut own, &mut other);
            }
            let gap = self.rate * rough(self.room) - best.profit - self.step;
            let useful = stage.clone().filter(|&one| moves[one].loss <= gap);
            let cost = useful.clone().count() * own.sets.len();
            if cost == 0 {
                continue;
            }
            let Some(left) = work.checked_sub(cost + other.sets.len()) else {
                return Solved { is_proven: false, ..best };
            };
            *work = left;
            let mut grown = own.sets.clone();
            for one in useful {
                let shifted = own.sets.iter().map(|set| Set {
                    weight: set.weight + moves[one].weight,
                    profit: set.profit + moves[one].profit,
                    link: set.link,
                    fresh: one as u32,
                });
                grown.extend(
                    shifted.filter(|set| self.rate * rough(set.weight) - set.profit <= gap),
                );
                if grown.len() > 4 * MOST_SETS {
                    keep_front(&mut grown);
                    let rest = Rest { loss: 0.0, ..*rest };
                    self.prune(&mut grown, &other.sets, &rest, best.profit, &mut dropped);
                }
            }
            keep_front(&mut grown);
            own.take(grown);
            for (profit, pair) in self.better_pairs(&own.sets, &other.sets, best.profit) {
                let moves: Vec<_> = own.path(pair[0]).chain(other.path(pair[1])).collect();
                if fit(&moves) {
                    (best.profit, best.moves) = (profit, Some(moves));
                    break;
                }
            }
            self.prune(&mut own.sets, &other.sets, rest, best.profit, &mut dropped);
            self.prune(&mut other.sets, &own.sets, rest, best.profit, &mut dropped);
        }
        Solved { is_proven: dropped < best.profit + self.step, ..best }
    }

    /// For each of `own`, how many of `other` fit beside it.
    fn fitting<'a>(
        &self,
        own: &'a [Set],
        other: &'a [Set],
    ) -> impl Iterator<Item = (&'a Set, usize)> {
        let (room, mut count) = (self.room, other.len());
        own.iter().map(move |set| {
            while count > 0 && other[count - 1].weight + set.weight > room {
                count -= 1;
            }
            (set, count)
        })
    }

    /// The last links of the few best pairs that bring more than `profit`, with the best first.
    fn better_pairs(&self, own: &[Set], other: &[Set], profit: f64) -> Vec<(f64, [u32; 2])> {
        let pairs = self.fitting(own, other).filter_map(|(set, count)| {
            let mate = other.get(count.checked_sub(1)?)?;
            Some((set.profit + mate.profit, [set.link, mate.link]))
        });
        let mut pairs: Vec<_> = pairs.filter(|pair| pair.0 >= profit + self.step).collect();
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        pairs.truncate(64);
        pairs
    }

    /// For each stage, and for after the last.
    fn rests(&self) -> Vec<Rest> {
        let mut rest = Rest { loss: f64::INFINITY, adding: f64::INFINITY, freeing: f64::INFINITY };
        let mut rests = vec![rest];
        for stage in self.stages.iter().rev() {
            for one in &self.moves[stage.clone()] {
                let own = if one.weight > 0 { &mut rest.adding } else { &mut rest.freeing };
                *own = own.min(one.loss / (one.weight as f64).abs());
                rest.loss = rest.loss.min(one.loss);
            }
            rests.push(rest);
        }
        rests.reverse();
        rests
    }

    /// The most that each of `own` can bring with one of `other`, and one or more further moves.
    fn bounds(&self, own: &[Set], other: &[Set], rest: &Rest) -> Vec<f64> {
        // Room that is left is filled at one rate at best, and room that is lacking freed at another.
        let rates = [(self.rate - rest.adding).max(0.0), self.rate + rest.freeing.min(self.rate)];
        let running = |rate: f64, sets: &mut dyn Iterator<Item = &Set>| {
            let mut most = vec![f64::NEG_INFINITY];
            for set in sets {
                most.push((set.profit - rate * rough(set.weight)).max(most[most.len() - 1]));
            }
            most
        };
        let under = running(rates[0], &mut other.iter());
        let over = running(rates[1], &mut other.iter().rev().filter(|_| rest.freeing.is_finite()));
        let bound = |(set, count): (&Set, usize)| {
            let left = rough(self.room - set.weight);
            let over = over
                .get(other.len() - count)
                .map_or(f64::NEG_INFINITY, |most| most + left * rates[1]);
            set.profit
                + (under[count] + left * rates[0]).max(over).min(left * self.rate - rest.loss)
        };
        self.fitting(own, other).map(bound).collect()
    }

    /// Drops the sets that cannot bring more than `profit`, and any that are too many.
    ///
    /// `dropped` rises to what those could have brought.
    fn prune(
        &self,
        own: &mut Vec<Set>,
        other: &[Set],
        rest: &Rest,
        profit: f64,
        dropped: &mut f64,
    ) {
        let (bounds, wanted) = (self.bounds(own, other, rest), profit + self.step);
        // Where all promise the same, the lightest changes are likeliest to keep it.
        let promise =
            |(set, bound): (&Set, &f64)| bound - self.rate * rough(set.weight).abs() / 1e6;
        let mut bar = f64::NEG_INFINITY;
        if own.len() > MOST_SETS
            && bounds.iter().filter(|&&bound| bound >= wanted).count() > MOST_SETS
        {
            let mut promises: Vec<_> = own.iter().zip(&bounds).map(promise).collect();
            bar = *promises.select_nth_unstable_by(MOST_SETS / 2, |a, b| b.total_cmp(a)).1;
        }
        let mut bounds = bounds.iter();
        own.retain(|set| {
            let bound = bounds.next().unwrap_or(&wanted);
            let is_too_many = bar > f64::NEG_INFINITY && promise((set, bound)) <= bar;
            *dropped = if is_too_many { dropped.max(*bound) } else { *dropped };
            *bound >= wanted && !is_too_many
        });
    }
}

impl Front {
    /// Gives the sets that were just made their links.
    fn take(&mut self, sets: Vec<Set>) {
        self.sets = sets;
        for set in self.sets.iter_mut().filter(|set| set.fresh != NO_LINK) {
            self.links.push((set.link, std::mem::replace(&mut set.fresh, NO_LINK)));
            set.link = self.links.len() as u32 - 1;
        }
        if self.links.len() > 2 * self.live + SPARE_LINKS {
            self.live = compact(&mut self.links, &mut self.sets);
        }
    }

    /// The moves of the set whose last link this is.
    fn path(&self, last: u32) -> impl Iterator<Item = usize> {
        let at = |link: u32| self.links.get(link as usize);
        std::iter::successors(at(last), move |link| at(link.0)).map(|link| link.1 as usize)
    }
}

/// Leaves the sets that bring more than any lighter one, in order. Of equals, the earlier stays.
fn keep_front(sets: &mut Vec<Set>) {
    // They come in a few runs that are in order already, which this sort only merges.
    sets.sort_by(|a, b| a.weight.cmp(&b.weight).then_with(|| b.profit.total_cmp(&a.profit)));
    let mut most = f64::NEG_INFINITY;
    sets.retain(|set| {
        let is_better = set.profit > most;
        most = most.max(set.profit);
        is_better
    });
}

/// Drops the links that no set leads to, and counts the others.
fn compact(links: &mut Vec<Link>, sets: &mut [Set]) -> usize {
    let mut places = vec![NO_LINK; links.len()];
    for mut link in sets.iter().map(|set| set.link as usize) {
        while places.get(link) == Some(&NO_LINK) {
            places[link] = 0;
            link = links[link].0 as usize;
        }
    }
    let mut live = 0;
    for link in 0..links.len() {
        if places[link] != NO_LINK {
            let (before, one) = links[link];
            links[live] = (places.get(before as usize).copied().unwrap_or(NO_LINK), one);
            (places[link], live) = (live as u32, live + 1);
        }
    }
    links.truncate(live);
    for set in sets {
        set.link = places.get(set.link as usize).copied().unwrap_or(NO_LINK);
    }
    live
}

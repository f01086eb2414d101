//! An instance with limits, as its survey shows it.

use std::sync::Arc;

use super::survey::{Facts, MOST_KEYS, Survey, Surveyed};
use super::tariff::{Book, Heading};
use crate::cut::{Aim, Budget};
use crate::error::{Error, Result};
use crate::prices::{Anchor, MOST_CELLS, Objective, Slots, largest};
use crate::rules::Limits;
use crate::search::boundary;
use crate::source::Source;

/// A cap is far beyond a limit if one row could use this many times the room.
const FAR: f64 = 1024.0;

/// A sample has at least this many distinct choices; or the second for each line, if there are many.
const LEAST_SAMPLED: usize = 3000;
const PER_LINE: usize = 96;

pub const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A limit over all rows, or one key of one.
pub struct Line {
    /// Counted with the budget first.
    pub limit: usize,
    pub key: Option<String>,
    pub bounds: [f64; 2],
}

/// From here on, some line is likely to be badly off in a sample.
pub const MANY_LINES: usize = 64;

pub struct Problem<'a> {
    pub limits: &'a Limits,
    pub budget: Aim,
    pub book: Arc<Book>,
    pub lines: Vec<Line>,
    /// What the minimums use.
    pub start: Anchor,
    /// Its counts add up to those of all choices.
    pub sample: Slots,
    /// Whether it has all of them.
    pub is_complete: bool,
    /// For each limit, the most that one row can use.
    most: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn survey(source: &mut impl Source, budget: Budget, limits: &'a Limits) -> Result<Self> {
        let counts_kept = limits.max_moved.is_some() && limits.has_previous;
        let blank = Book {
            has_held: limits.has_previous,
            counts_kept,
            spreads_inertia: limits.inertia.is_some(),
            ..Book::default()
        };
        let mut found =
            source.run(&Survey { book: Arc::new(blank.clone()), least: LEAST_SAMPLED })?;
        found.limits.resize_with(1 + limits.each.len() + usize::from(counts_kept), Facts::default);
        let budget = resolved(source, budget, &found)?;
        let (mut book, lines, start) = lay_out(&found, budget, limits, blank)?;
        book.rooms = rooms(&found, &lines, &start, limits);
        let (book, most) = (Arc::new(book), found.limits.iter().map(|facts| facts.most).collect());
        let is_thin = (LEAST_SAMPLED as f64).max(found.size())
            < (PER_LINE / 3 * lines.len()) as f64
            && found.choices > LEAST_SAMPLED as u64;
        let least = if is_thin { PER_LINE * lines.len() } else { LEAST_SAMPLED };
        let is_again = is_thin || !book.rooms.is_empty();
        if is_again {
            found = source.run(&Survey { book: book.clone(), least })?;
        }
        let wanted = found.wanted(least);
        let (mut sample, bar) = found.sample.finish(wanted);
        let is_complete = bar.is_none();
        for (own, heading) in sample.uses.iter_mut().zip(&book.headings).filter(|_| !is_again) {
            own.only = heading.first;
            for line in &mut own.lines {
                let known = heading.keys.as_ref().and_then(|keys| keys.get(&*line));
                *line =
                    *known.ok_or(Error::Invariant("a sample has a key that no row has"))? as u64;
            }
        }
        let scale = found.choices as f64 / sample.counts.iter().sum::<f64>();
        sample.counts.iter_mut().for_each(|count| *count *= scale);
        Ok(Self { limits, budget, book, lines, start, sample, is_complete, most })
    }

    pub fn bounds(&self) -> Vec<[f64; 2]> {
        self.lines.iter().map(|line| line.bounds).collect()
    }

    /// How many choices there are for each line, if all of them would fit in memory.
    pub fn choices_per_line(&self) -> Option<f64> {
        let (sample, choices) = (&self.sample, self.sample.counts.iter().sum::<f64>());
        let cells = sample.cells(sample.len()) as f64 * choices / sample.choices.len() as f64;
        (cells < 0.9 * MOST_CELLS as f64).then_some(choices / self.lines.len() as f64)
    }

    /// Near choices are those within this many of the sample's errors of a change.
    ///
    /// A line with few choices needs more of them, since the sample's then say little about it.
    pub fn first_radius(&self) -> f64 {
        let per_line = self.sample.counts.iter().sum::<f64>() / self.lines.len() as f64;
        if self.lines.len() >= MANY_LINES && per_line < 4000.0 { 1.5 } else { 0.3 }
    }

    /// Whether a line is that of what rows keep.
    pub fn is_kept(&self, line: usize) -> bool {
        self.lines[line].limit > self.limits.each.len()
    }

    /// The objective, with what a unit of each line is usually worth under it.
    pub fn gauged(&self, objective: Objective) -> Objective {
        let (sample, mut worths) = (&self.sample, Vec::new());
        objective.worths(sample, &mut worths);
        let total = |cells: &[f64]| -> f64 {
            sample
                .choices
                .iter()
                .zip(&sample.counts)
                .map(|(own, count)| count * largest(&cells[own]))
                .sum()
        };
        let worth = Some(total(&worths)).filter(|&worth| worth > 0.0).unwrap_or(1.0);
        let of_limit = |(limit, most): (usize, &f64)| {
            let amount = sample.uses.get(limit).map_or(0.0, |own| total(&own.amount));
            let usual = worth / if amount > 0.0 { amount } else { *most };
            if usual.is_normal() { usual } else { 1.0 }
        };
        let usual: Vec<_> = self.most.iter().enumerate().map(of_limit).collect();
        let mean = worth / sample.counts.iter().sum::<f64>().max(1.0);
        Objective {
            usual: self.lines.iter().map(|line| usual[line.limit]).collect(),
            mean,
            ..objective
        }
    }

    /// For each line, about the part by which the sample's price is off.
    pub fn errors(&self, objective: &Objective) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.lines.len()];
        for limit in &self.sample.uses {
            for (slot, amount) in limit.amount.iter().enumerate() {
                let (line, size) =
                    (limit.line(slot), amount.abs() * objective.usual[limit.line(slot)]);
                sums[line] = [sums[line][0] + size, sums[line][1] + size * size];
            }
        }
        let per_slot = self.sample.choices.len() as f64 / self.sample.len() as f64;
        let count = |[sum, squares]: [f64; 2]| (per_slot * sum * sum / squares).max(1e-4);
        sums.into_iter().map(|sums| 1.0 / count(sums).sqrt()).collect()
    }
}

fn resolved(source: &mut impl Source, budget: Budget, found: &Surveyed) -> Result<Aim> {
    let is_part = matches!(budget, Budget::Fraction(_));
    let demand = if is_part { boundary::demand(source)? } else { 0.0 };
    let aim = Aim::budget(budget.amount(demand));
    let scale = found.ledger.unit_costs.scale();
    Ok(scale.map_or(aim, |scale| aim.in_decimals(scale, aim.amount, is_part)))
}

/// Numbers the lines: by limit, and then by the keys' texts.
fn lay_out(
    found: &Surveyed,
    budget: Aim,
    limits: &Limits,
    mut book: Book,
) -> Result<(Book, Vec<Line>, Anchor)> {
    let (mut lines, mut start) = (Vec::new(), Anchor::default());
    for (limit, facts) in found.limits.iter().enumerate() {
        let given = limits.each.get(limit.wrapping_sub(1));
        if let Some(given) = given.filter(|_| facts.varies) {
            let remedy = "give all rows of one key, or of a limit with none, the same bound";
            return Err(Error::Argument(format!("a bound of '{}' varies: {remedy}", given.name)));
        }
        if let Some(given) = given.filter(|given| given.needs_rows && found.ledger.rows == 0) {
            return Err(Error::Infeasible(format!(
                "'{}' cannot hold with no rows: give some",
                given.name
            )));
        }
        let mut met: Vec<_> = facts.lines.iter().collect();
        // Shorter texts first put whole numbers in their order.
        met.sort_unstable_by_key(|&(hash, met)| (met.key.as_deref().map(in_order), *hash));
        let (first, has_keys) = (lines.len(), given.is_some_and(|given| given.has_keys));
        let keys = has_keys.then(|| met.iter().map(|(hash, _)| **hash).zip(first..).collect());
        let absent = (met.is_empty() && !has_keys).then_some(None);
        for met in met.into_iter().map(|(_, met)| Some(met)).chain(absent) {
            let key = met.and_then(|met| met.key.clone());
            let bounds = match given {
                None if limit == 0 => [f64::NEG_INFINITY, budget.limit],
                None => [limits.least_kept(found.held.round(), budget.amount), f64::INFINITY],
                Some(given) => {
                    [0, 1].map(|side| match met.map_or(f64::NAN, |met| met.bounds[side]) {
                        bound if bound.is_nan() => UNBOUNDED[side],
                        bound if given.are_parts[side] => bound * budget.amount + 0.0,
                        bound => bound + 0.0,
                    })
                }
            };
            let [low, high] = bounds;
            if let Some(given) =
                given.filter(|_| !(low <= high && low < f64::INFINITY && high > f64::MIN))
            {
                let place = key.map(|key| format!(" for {key}")).unwrap_or_default();
                return Err(Error::Infeasible(format!(
                    "the limit '{}' cannot hold{place}, with a floor of {low} and a ceiling of {high}: \
                     give a floor that is at most the ceiling",
                    given.name
                )));
            }
            start.used.push(met.map_or([0.0; 2], |met| met.start[0].halves()));
            start.gross.push(met.map_or(0.0, |met| met.start[1].round()));
            lines.push(Line { limit, key, bounds });
        }
        let sizes =
            lines[first..].iter().flat_map(|line| line.bounds).filter(|bound| bound.is_finite());
        let size =
            sizes.fold(facts.most * found.ledger.rows as f64, |most, bound| bound.abs().max(most));
        book.headings.push(Heading { first, keys, far: FAR * size });
    }
    if lines.iter().filter(|line| line.key.is_some()).count() > MOST_KEYS {
        let remedy = "use coarser keys, or by=, if they share no limit or budget";
        return Err(Error::Argument(format!(
            "limits take up to 1,000 keys, and these have more: {remedy}"
        )));
    }
    Ok((book, lines, start))
}

/// Runs of digits are compared as numbers.
fn in_order(text: &str) -> Vec<(usize, &[u8])> {
    let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run)).collect()
}

/// For each line, twice what one row could use of it; or nothing, if no cap is far beyond that.
fn rooms(found: &Surveyed, lines: &[Line], start: &Anchor, limits: &Limits) -> Vec<f64> {
    let room = |(i, line): (usize, &Line)| {
        let room = match found.limits[line.limit].signs {
            [false, _] => -start.over(i, line.bounds[1]),
            [_, false] => start.over(i, line.bounds[0]),
            _ => f64::INFINITY,
        };
        if room > 0.0 { 2.0 * room } else { f64::INFINITY }
    };
    let rooms: Vec<_> = lines.iter().enumerate().map(room).collect();
    let is_far = |(line, room): (&Line, &f64)| found.limits[line.limit].most > FAR * room;
    let is_lone = !limits.has_choices;
    if is_lone && (found.is_uncapped || lines.iter().zip(&rooms).any(is_far)) {
        rooms
    } else {
        Vec::new()
    }
}

//! Value, optimum and price over many budgets.
//!
//! Many rows under bands are solved near each budget alone, in `segments.rs`. Otherwise the rows
//! are put in order once by ratio and once by group and cap. Every running total then
//! only moves forward as the budget grows.

use serde::{Deserialize, Serialize};

use super::outcome::Outcome;
use super::segments;
use crate::crossing::{Bracket, Crossing, Goal, Totals, ordinal};
use crate::cut::{Budget, Cut, Share, overspending};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::machine::{BLOCK, sort_on};
use crate::passes::{Endless, Pass, Room, Screen, Tally};
use crate::rows::{Axis, Block, Column, LARGEST, Lanes, Reader, Rows};
use crate::rules::{Bands, Grouping, Method, Quantiles, Rule};
use crate::search::Optimum;
use crate::solve::solve;
use crate::source::{Memory, Source};

/// What one budget buys. The fields are those of an `Outcome`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CurvePoint {
    pub budget: f64,
    pub value: f64,
    pub optimum: f64,
    pub price: f64,
}

/// A ranked row without signs, or one side of a step of a choice. Its units are those of the level.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ranked {
    /// The group ratio or the ratio: whichever the rows are being ordered by.
    key: f64,
    value: f64,
    cost: f64,
    cap: f64,
}

/// The pass that copies out all ranked rows.
#[derive(Clone, Serialize)]
struct CopyRanked(Grouping);

impl Pass for CopyRanked {
    type Summary = Vec<Ranked>;
    const NAME: &str = "copy ranked";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], all: &mut Vec<Ranked>) {
        for side in (0..=usize::from(block.has_choices())).map(|side| block.side(side)) {
            self.0.of_ratios(side.ratio, side.group, out);
            Bracket::RATIOS.pick(out).for_each(|i| {
                let weight = block.weight.get(i).copied().filter(|&own| own > 0.0).unwrap_or(1.0);
                let [value, cost] =
                    [block.value[i], block.cost[i]].map(|x| side.signed(x) * weight);
                all.push(Ranked { key: out[i], value, cost, cap: block.span[i] / weight });
            });
        }
    }

    fn merge(&self, rows: &mut Vec<Ranked>, mut other: Vec<Ranked>) {
        if other.len() > rows.len() {
            std::mem::swap(rows, &mut other);
        }
        rows.append(&mut other);
    }
}

/// One point for each of `budgets`, in their order. The ranked rows are copied into memory.
///
/// A budget that does not pay for the start, or for the limits, has NaN for its figures. Rows are plain if they have
/// neither choices nor weights.
pub fn curve(
    source: &mut impl Source,
    budgets: &[Budget],
    method: &Method,
    is_plain: bool,
) -> Result<Vec<CurvePoint>> {
    let is_charted = is_plain && matches!(method.rule, Rule::Bands(_)) && method.limits.is_none();
    let (bracket, room, axis) = (Bracket::BELOW_RATIOS, Room::new(0), Axis::Spend);
    let all =
        Screen { bracket, room, sum_demand: true, chart: is_charted, sum_inside: false, axis };
    let mut all = source.run(&all)?;
    let histogram = all.histogram.take();
    let (start, most) = (&all.ledger.start, all.ledger.end.value.round());
    let point = |budget: &Budget| {
        let budget = budget.check()?.amount((&all.demand + &all.committed).round());
        Ok(CurvePoint { budget, value: most, optimum: most, price: 0.0 })
    };
    let mut points = budgets.iter().map(point).collect::<Result<Vec<_>>>()?;
    if all.ledger.is_vast {
        let needs_demand = budgets.iter().any(|budget| matches!(budget, Budget::Fraction(_)))
            || matches!(method.rule, Rule::Quantiles(Quantiles::Groups(_)));
        source.run(&Endless { cut: Cut::above(Bracket::only(f64::INFINITY)), needs_demand })?;
    }
    let mut solved = |budget, method| {
        let Outcome { spent, value, optimum, price, .. } =
            Outcome::of(&solve(source, budget, method)?);
        Ok::<_, Error>(CurvePoint { budget: spent, value, optimum, price })
    };
    let at_target = match method.target.map(|_| solved(Budget::Unlimited, method)) {
        Some(Err(Error::Infeasible(_))) => None,
        other => other.transpose()?,
    };
    // A slope is solved anew for each budget in any case, and infinite caps must each time be checked.
    let is_sloped = !is_plain && matches!(method.rule, Rule::Smooth(_));
    let one_by_one = all.ledger.is_vast || is_sloped || method.has_limits();
    let (mut open, plain) = (Vec::new(), Method { target: None, ..method.clone() });
    for point in &mut points {
        let budget = point.budget;
        let none = CurvePoint { budget, value: f64::NAN, optimum: f64::NAN, price: f64::NAN };
        match at_target {
            _ if budget < start.spent.round() => *point = none,
            Some(reached) if reached.budget <= budget => *point = CurvePoint { budget, ..reached },
            _ if one_by_one => match solved(Budget::Amount(budget), &plain) {
                Err(Error::Infeasible(_)) => *point = none,
                found => *point = CurvePoint { budget, ..found? },
            },
            _ => open.push(point),
        }
    }
    // With few rows to a budget, sorting them all is quicker.
    if let Some(histogram) = histogram.filter(|_| all.ledger.rows > 512 * open.len() as u64) {
        open.retain(|point| point.budget < all.ledger.end.spent.round());
        if open.is_empty() {
            return Ok(points);
        }
        let budgets: Vec<_> = open.iter().map(|point| point.budget).collect();
        let mut found = segments::solve(source, &histogram, &budgets, start, &plain)?.into_iter();
        open.retain_mut(|point| {
            let own = found.next().flatten();
            own.inspect(|&[value, optimum, price]| {
                **point = CurvePoint { value, optimum, price, ..**point }
            })
            .is_none()
        });
    }
    if !open.is_empty() {
        walk(source, open, start, &plain, is_plain)?;
    }
    Ok(points)
}

/// Works out the points whose budgets do not buy everything.
fn walk(
    source: &mut impl Source,
    mut ascending: Vec<&mut CurvePoint>,
    start: &Tally,
    method: &Method,
    is_plain: bool,
) -> Result<()> {
    ascending.sort_by(|a, b| a.budget.total_cmp(&b.budget));

    let grouping = match method.rule {
        Rule::Smooth(_) => Grouping::Bands(Bands::Exact),
        rule => rule.grouping(source)?,
    };
    let (mut rows, threads) = (source.run(&CopyRanked(grouping))?, source.reader().machine.threads);
    sort_on(threads, &mut rows, &|row| {
        u128::from(!ordinal(row.key)) << 64 | u128::from(row.cap.to_bits())
    });
    let mut groups = Walk::new(&rows);
    let mut boundary: Option<(f64, Waterline<'_>)> = None;
    for point in &mut ascending {
        let Some((group, crossing)) = groups.advance(&overspending(point.budget, &start.spent))
        else {
            break;
        };
        boundary.take_if(|(key, _)| *key != crossing.key);
        if let Rule::Smooth(smooth) = method.rule {
            let (edges, reader) = (smooth.reach(Bracket::only(crossing.key)), source.reader());
            point.value = on_slope(&rows, edges, point.budget, start, &crossing, method, reader)?;
            continue;
        }
        point.value = match method.share {
            Share::Proportional => Optimum::new(point.budget, start, start, &crossing).value,
            Share::Level => {
                let waterline =
                    &mut boundary.get_or_insert_with(|| (crossing.key, Waterline::new(group))).1;
                waterline.value(point.budget, &start.plus(&crossing.above))
            }
        };
    }

    if is_plain {
        for row in &mut rows {
            row.key = row.value / row.cost;
        }
    } else {
        rows = source.run(&CopyRanked(Grouping::Bands(Bands::Exact)))?;
    }
    sort_on(threads, &mut rows, &|row| !ordinal(row.key));
    let mut ratios = Walk::new(&rows);
    for point in &mut ascending {
        let Some((_, crossing)) = ratios.advance(&overspending(point.budget, &start.spent)) else {
            break;
        };
        let optimum = || Optimum::new(point.budget, start, start, &crossing).beside(point.value);
        point.optimum =
            if method.rule == Rule::Bands(Bands::Exact) { point.value } else { optimum() };
        point.price = crossing.key;
    }
    Ok(())
}

/// The value under the smooth rule: the rows within `edges` are solved as an instance of their own.
fn on_slope(
    rows: &[Ranked],
    edges: Bracket,
    budget: f64,
    start: &Tally,
    price: &Crossing,
    method: &Method,
    reader: Reader,
) -> Result<f64> {
    let rows = &rows[rows.partition_point(|row| row.key > edges.high)
        ..rows.partition_point(|row| row.key >= edges.low)];
    let counted_twice = sums(&rows[..rows.partition_point(|row| row.key > price.key)], in_full);
    let base = start.plus(&price.above);
    let left = &(&Exact::from(budget) - &base.spent) + &counted_twice.weight;
    let fields: [fn(&Ranked) -> f64; 3] = [|row| row.value, |row| row.cost, |row| row.cap];
    let [value, cost, cap] = fields.map(|field| rows.iter().map(field).collect::<Vec<_>>());
    let parts = [Rows::new(Column::Each(&value), Column::Each(&cost), Column::Each(&cap))?];
    let left = Budget::Amount(left.round().clamp(0.0, f64::MAX));
    let within = solve(&mut Memory::new(&parts, None, reader), left, method)?;
    Ok((&(&base.value - &counted_twice.extra) + &within.ledger.end.value).round())
}

/// The exact sums of two terms of each row.
fn sums(rows: &[Ranked], terms: impl Fn(&Ranked) -> [f64; 2]) -> Totals {
    let mut totals = Totals::default();
    for rows in rows.chunks(BLOCK) {
        totals.weight.add_block(rows.iter().map(|row| terms(row)[0]));
        totals.extra.add_block(rows.iter().map(|row| terms(row)[1]));
    }
    totals
}

fn in_full(row: &Ranked) -> [f64; 2] {
    [row.cost * row.cap, row.value * row.cap]
}

fn per_unit(row: &Ranked) -> [f64; 2] {
    [row.cost, row.value]
}

/// Funds ties, which are rows of equal keys, in order.
struct Walk<'a> {
    /// From the first tie that is not funded.
    rest: &'a [Ranked],
    funded: Totals,
    /// That tie's length and totals, once known.
    next: Option<(usize, Totals)>,
}

impl<'a> Walk<'a> {
    fn new(rows: &'a [Ranked]) -> Self {
        Self { rest: rows, funded: Totals::default(), next: None }
    }

    /// The first tie that passes `goal`. No later call may have an easier goal.
    fn advance(&mut self, goal: &Goal) -> Option<(&'a [Ranked], Crossing)> {
        // Long strides first; once one is too long, tie by tie.
        let mut stride = BLOCK;
        loop {
            let key = self.rest.first()?.key;
            let (len, at) = self.next.take().unwrap_or_else(|| {
                let last = self.rest[stride.min(self.rest.len()) - 1].key;
                let len = self.rest.iter().take_while(|row| row.key >= last).count();
                (len, sums(&self.rest[..len], in_full))
            });
            let mut through = self.funded.clone();
            through += &at;
            if !goal.passed(key, &through) {
                (self.rest, self.funded) = (&self.rest[len..], through);
            } else if self.rest[len - 1].key < key {
                stride = 1;
            } else {
                self.next = Some((len, at.clone()));
                return Some((&self.rest[..len], Crossing { key, above: self.funded.clone(), at }));
            }
        }
    }
}

/// Raises the level through one group, whose rows are in order of cap.
struct Waterline<'a> {
    /// The rows that are still below their caps, and their cost and value per unit.
    rest: &'a [Ranked],
    uncapped: Totals,
    capped: Totals,
}

impl<'a> Waterline<'a> {
    fn new(group: &'a [Ranked]) -> Self {
        Self { rest: group, uncapped: sums(group, per_unit), capped: Totals::default() }
    }

    /// The value of all rows when `budget` runs out in this group. No later call may give less.
    fn value(&mut self, budget: f64, base: &Tally) -> f64 {
        let left = &Exact::from(budget) - &base.spent;
        for stride in [BLOCK, 16, 1] {
            while let Some((head, rest)) =
                self.rest.split_at_checked(stride).filter(|(_, rest)| !rest.is_empty())
            {
                let (mut capped, unit) = (sums(head, in_full), sums(head, per_unit));
                capped += &self.capped;
                let cost = &self.uncapped.weight - &unit.weight;
                if (&(&capped.weight + &cost.times(head[stride - 1].cap)) - &left).sign().is_gt() {
                    break;
                }
                let uncapped = Totals { weight: cost, extra: &self.uncapped.extra - &unit.extra };
                *self = Self { rest, uncapped, capped };
            }
        }
        let level =
            (&left - &self.capped.weight).over(&self.uncapped.weight).clamp(0.0, LARGEST * LARGEST);
        (&(&base.value + &self.capped.extra) + &self.uncapped.extra.times(level)).round()
    }
}

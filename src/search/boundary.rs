//! The boundary: the group where the money runs out, or where the value reaches a target.

use super::crossing::find_crossing;
use super::focus::Focus;
use super::window::Window;
use crate::crossing::{Bracket, Chart, Crossing, Goal, RoughGoal, Totals};
use crate::cut::{Aim, Budget, Cut};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Endless, Fill, Ledger, Measure, Room, Screen, Screened, Tally};
use crate::rows::{Axis, Kept};
use crate::rules::Rule;
use crate::source::{Memory, Source};

/// An instance, checked and narrowed to the rows near its boundary.
pub struct Narrowed<'a, S> {
    pub focus: Focus<'a, S>,
    /// The group ratios of the rows in focus.
    pub kept: Bracket,
    /// The counts, and the tally before any money is spent.
    pub ledger: Ledger,
    pub budget: Aim,
    /// That, or else what stops the funding sooner.
    pub aim: Aim,
    /// None if the budget buys everything.
    pub boundary: Option<Boundary>,
}

pub struct Boundary {
    /// Where the money runs out among the rows in focus.
    pub crossing: Crossing,
    pub edges: Bracket,
    /// Known if the first pass happened to have just these edges.
    pub sums: Option<BoundarySums>,
}

/// Over the rows in focus, along an axis: what those above the boundary spend, and its own demand and costs.
#[derive(Clone)]
pub struct BoundarySums {
    pub above: Exact,
    pub demand: Exact,
    pub cost: Exact,
}

impl BoundarySums {
    pub fn of(screened: &Screened, axis: Axis) -> Self {
        Self {
            above: screened.ledger.added().along(axis).clone(),
            demand: screened.inside_demand.clone(),
            cost: screened.inside_cost.clone(),
        }
    }
}

/// Finds the boundary, in one pass if a sample brackets it and in two if a histogram does.
///
/// It is that of `aim`, if there is one.
pub fn find<S: Source>(
    source: &mut S,
    budget: Budget,
    aim: Option<Aim>,
    rule: Rule,
) -> Result<Narrowed<'_, S>> {
    let sum_demand = matches!(budget, Budget::Fraction(_)) || matches!(rule, Rule::Quantiles(_));
    let (room, is_slow) = (rule.room(source), source.is_slow());
    let axis = aim.map_or(Axis::Spend, |aim| aim.axis);
    let screen = |bracket, room, chart| Screen {
        bracket,
        room: Room::new(room),
        sum_demand,
        chart,
        sum_inside: false,
        axis,
    };

    let guess = guess(source, aim.map_or(budget, |aim| Budget::Amount(aim.amount)), axis, rule)?;
    let first = match guess {
        Guess::Bracket(bracket) => screen(bracket, room, is_slow),
        Guess::TooWide(bracket) => Screen { sum_inside: true, ..screen(bracket, 0, is_slow) },
        Guess::None => screen(Bracket::RATIOS, if is_slow { room } else { 0 }, is_slow),
    };
    let mut screened = source.run(&first)?;
    let ledger = screened.ledger.clone();
    let (asked, budget) = (budget, resolve(budget, &screened)?);
    let aim = aim.unwrap_or(budget);
    if axis == Axis::Value && aim.is_met_by(&ledger.start.value) {
        return find(source, asked, Some(Aim::budget(ledger.start.spent.round())), rule);
    }
    let goal = aim.goal(ledger.start.along(axis));
    let mut sums = first.sum_inside.then(|| BoundarySums::of(&screened, axis));

    let mut kept = first.bracket;
    let mut found = among_kept(source, kept, &screened, aim, rule)?;
    if matches!(found, Found::Elsewhere) && (first.chart || matches!(guess, Guess::Bracket(_))) {
        screened.kept = Kept::default();
        let histogram = match screened.histogram.take() {
            None if !first.chart => source.run(&screen(Bracket::RATIOS, 0, true))?.histogram,
            charted => charted,
        };
        let histogram = histogram.unwrap_or_default();
        let mut bracket = histogram.bracket(goal.rough(&Totals::default()), Bracket::RATIOS);
        if histogram.bars().all(|bar| bar.keys.low >= bracket.low) {
            bracket.low = 0.0;
        }
        kept = cover(source, rule, bracket, &*histogram);
        if histogram.count(kept) <= room as f64 {
            screened =
                source.run(&Screen { room: Room::certain(room), ..screen(kept, 0, false) })?;
            found = among_kept(source, kept, &screened, aim, rule)?;
        }
    }

    let mut focus = Focus::new(source, ledger.start.clone());
    if matches!(found, Found::Elsewhere) {
        (screened.kept, kept) = (Kept::default(), Bracket::RATIOS);
        let all = Window { bracket: kept, demand: screened.demand, ..Window::default() };
        found = locate(&mut focus, &all, &goal, axis, rule)?;
    } else {
        focus.narrow(screened);
        sums = None;
    }
    let boundary = if let Found::Here(crossing, edges) = found {
        Some(Boundary { crossing, edges, sums: sums.filter(|_| first.bracket == edges) })
    } else {
        None
    };
    Ok(Narrowed { focus, kept, ledger, budget, aim, boundary })
}

/// What it would cost to fund all that is worth funding, of which a percentage is a part.
pub fn demand(source: &mut impl Source) -> Result<f64> {
    let (bracket, room, axis) = (Bracket::only(f64::INFINITY), Room::new(0), Axis::Spend);
    let screened = source.run(&Screen {
        bracket,
        room,
        sum_demand: true,
        chart: false,
        sum_inside: false,
        axis,
    })?;
    if screened.ledger.is_vast {
        source.run(&Endless { cut: Cut::above(bracket), needs_demand: true })?;
    }
    Ok((&screened.demand + &screened.committed).round())
}

/// The budget as an amount, which must pay for the start.
fn resolve(budget: Budget, screened: &Screened) -> Result<Aim> {
    let Ledger { start: Tally { spent, .. }, unit_costs, .. } = &screened.ledger;
    let mut aim = Aim::budget(budget.amount((&screened.demand + &screened.committed).round()));
    let mut least = spent.round();
    if let Some(scale) = unit_costs.scale() {
        aim =
            aim.in_decimals(scale, aim.amount + least.abs(), matches!(budget, Budget::Fraction(_)));
        least = aim.scale.map_or(least, |scale| (least * scale).round() / scale);
    }
    if aim.is_met_by(spent) {
        return Ok(aim);
    }
    Err(Error::Infeasible(format!(
        "the minimums, and any choices that must be made, cost more than the budget of {}: give a \
         budget of at least {least}",
        aim.amount
    )))
}

#[derive(Clone, Copy)]
enum Guess {
    Bracket(Bracket),
    /// The rows near the boundary are too many to keep.
    TooWide(Bracket),
    None,
}

fn guess(source: &mut impl Source, budget: Budget, axis: Axis, rule: Rule) -> Result<Guess> {
    let Some(sample) = source.sample() else { return Ok(Guess::None) };
    let estimate = sample.estimate(&Measure::Demand(axis))?;
    let start = sample.run(&Fill(Cut::EVERYTHING))?.start.along(axis).round() * sample.scale();
    let target = budget.amount(estimate.weight() + start.max(0.0)).min(f64::MAX) - start;
    let goal = RoughGoal { target, inclusive: false, slope: None };
    let bracket = cover(source, rule, estimate.bracket(goal, Bracket::RATIOS), &estimate);
    let fits = estimate.count(bracket) <= rule.room(source) as f64;
    Ok(if fits { Guess::Bracket(bracket) } else { Guess::TooWide(bracket) })
}

/// Widens a bracket to whole groups and, if there is room, to the rows that set the optimum's price.
fn cover(source: &impl Source, rule: Rule, bracket: Bracket, chart: &impl Chart) -> Bracket {
    let bracket = rule.cover(bracket, chart);
    let wide = |reach: f64| bracket.more(reach * reach.sqrt());
    let has_room = |wide: &Bracket| chart.count(*wide) <= 0.75 * rule.room(source) as f64;
    let reach = source.reader().reach.filter(|_| rule == Rule::Tagged);
    reach.map(wide).filter(has_room).unwrap_or(bracket)
}

#[allow(clippy::large_enum_variant, reason = "a box would cost each instance an allocation")]
enum Found {
    /// Where the money runs out, and the edges of that group.
    Here(Crossing, Bracket),
    /// The budget buys everything.
    Nowhere,
    /// Some of the boundary is outside the rows looked at.
    Elsewhere,
}

fn among_kept(
    source: &impl Source,
    bracket: Bracket,
    screened: &Screened,
    aim: Aim,
    rule: Rule,
) -> Result<Found> {
    let goal = aim.goal(screened.ledger.end.along(aim.axis));
    if !screened.kept_all() || goal.passed(bracket.high, &Totals::default()) {
        return Ok(Found::Elsewhere);
    }
    let window = Window {
        bracket,
        rows_above: screened.above,
        demand_above: screened.ledger.added().spent,
        demand: screened.demand.clone(),
    };
    let parts = screened.kept.parts();
    locate(&mut Memory::new(&parts, None, source.reader()), &window, &goal, aim.axis, rule)
}

/// Looks for the boundary in `source`, which holds the rows of `window`.
fn locate(
    source: &mut impl Source,
    window: &Window,
    goal: &Goal,
    axis: Axis,
    rule: Rule,
) -> Result<Found> {
    let Some(crossing) = find_crossing(source, &Measure::Demand(axis), goal)? else {
        return Ok(if window.bracket.low <= 0.0 { Found::Nowhere } else { Found::Elsewhere });
    };
    let crossing = if axis == Axis::Spend { crossing } else { crossing.swapped() };
    let inside =
        |edges: &Bracket| window.bracket.holds(edges.low) && window.bracket.holds(edges.high);
    let edges = rule.edges(source, window, &crossing)?.filter(inside);
    Ok(edges.map_or(Found::Elsewhere, |edges| Found::Here(crossing, edges)))
}

//! The boundary: the group where the money runs out.

use super::crossing::find_crossing;
use super::focus::Focus;
use super::window::Window;
use crate::crossing::{Bracket, Chart, Crossing, Goal, RoughGoal, Totals};
use crate::cut::{Budget, Cut, overspending};
use crate::error::Result;
use crate::exact::Exact;
use crate::passes::{Fill, Ledger, Measure, Room, Screen, Screened};
use crate::rows::Kept;
use crate::rules::Rule;
use crate::source::{Memory, Source};

/// An instance, checked and narrowed to the rows near its boundary.
pub struct Narrowed<'a, S> {
    pub(crate) focus: Focus<'a, S>,
    /// The counts, and the tally before any money is spent.
    pub(crate) ledger: Ledger,
    pub(crate) budget: f64,
    /// None if the budget buys everything.
    pub(crate) boundary: Option<Boundary>,
}

pub(crate) struct Boundary {
    /// Where the money runs out among the rows in focus.
    pub(crate) crossing: Crossing,
    pub(crate) edges: Bracket,
    /// Known if the first pass happened to have just these edges.
    pub(crate) sums: Option<BoundarySums>,
}

/// Over the rows in focus: what those above the boundary spend, and its own demand and costs.
#[derive(Clone)]
pub(crate) struct BoundarySums {
    pub(crate) above: Exact,
    pub(crate) demand: Exact,
    pub(crate) cost: Exact,
}

impl BoundarySums {
    pub(crate) fn of(screened: &Screened) -> Self {
        Self {
            above: screened.ledger.added().spent,
            demand: screened.inside_demand.clone(),
            cost: screened.inside_cost.clone(),
        }
    }
}

/// Finds the boundary, in one pass if a sample brackets it and in two if a histogram does.
pub(crate) fn find<S: Source>(
    source: &mut S,
    budget: Budget,
    rule: Rule,
) -> Result<Narrowed<'_, S>> {
    let sum_demand = matches!(budget, Budget::Fraction(_)) || matches!(rule, Rule::Quantiles(_));
    let room = rule.room(source);
    let screen = |bracket, room, chart| Screen {
        bracket,
        room: Room::new(room),
        sum_demand,
        chart,
        sum_inside: false,
    };

    let guess = guess(source, budget, rule)?;
    let first = match guess {
        Guess::Bracket(bracket) => screen(bracket, room, source.is_slow()),
        Guess::TooWide(bracket) => {
            Screen { sum_inside: true, ..screen(bracket, 0, source.is_slow()) }
        }
        Guess::None => {
            screen(Bracket::RATIOS, if source.is_slow() { room } else { 0 }, source.is_slow())
        }
    };
    let mut screened = source.run(&first)?;
    let ledger = screened.ledger.clone();
    let budget = budget.amount(screened.demand.round());
    let goal = overspending(budget, &ledger.start.spent);
    let sums = first.sum_inside.then(|| (first.bracket, BoundarySums::of(&screened)));

    let mut found = among_kept(source, first.bracket, &screened, budget, rule)?;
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
        let bracket = rule.cover(bracket, &*histogram);
        if histogram.count(bracket) <= room as f64 {
            screened =
                source.run(&Screen { room: Room::certain(room), ..screen(bracket, 0, false) })?;
            found = among_kept(source, bracket, &screened, budget, rule)?;
        }
    }

    let mut focus = Focus::new(source, ledger.start.clone());
    if matches!(found, Found::Elsewhere) {
        screened.kept = Kept::default();
        found = locate(&mut focus, &Window::whole(screened.demand), &goal, rule)?;
    } else {
        focus.narrow(screened);
    }
    let mut boundary = if let Found::Here(boundary) = found { Some(boundary) } else { None };
    if let Some((boundary, (bracket, sums))) =
        boundary.as_mut().zip(sums).filter(|_| !focus.is_narrowed())
    {
        boundary.sums = (bracket == boundary.edges).then_some(sums);
    }
    Ok(Narrowed { focus, ledger, budget, boundary })
}

#[derive(Clone, Copy)]
enum Guess {
    Bracket(Bracket),
    /// The rows near the boundary are too many to keep.
    TooWide(Bracket),
    None,
}

fn guess(source: &mut impl Source, budget: Budget, rule: Rule) -> Result<Guess> {
    let Some(sample) = source.sample()? else { return Ok(Guess::None) };
    let estimate = sample.estimate(&Measure::Demand)?;
    let refund = sample.run(&Fill(Cut::EVERYTHING))?.start.spent.round() * sample.scale();
    let goal = RoughGoal {
        target: budget.amount(estimate.weight()) - refund,
        inclusive: false,
        slope: None,
    };
    let bracket = rule.cover(estimate.bracket(goal, Bracket::RATIOS), &estimate);
    Ok(if estimate.count(bracket) <= rule.room(source) as f64 {
        Guess::Bracket(bracket)
    } else {
        Guess::TooWide(bracket)
    })
}

#[allow(clippy::large_enum_variant, reason = "a box would cost each instance an allocation")]
enum Found {
    Here(Boundary),
    /// The budget buys everything.
    Nowhere,
    /// Some of the boundary is outside the rows looked at.
    Elsewhere,
}

fn among_kept(
    source: &impl Source,
    bracket: Bracket,
    screened: &Screened,
    budget: f64,
    rule: Rule,
) -> Result<Found> {
    if !screened.kept_all() {
        return Ok(Found::Elsewhere);
    }
    let goal = overspending(budget, &screened.ledger.end.spent);
    if goal.passed(bracket.high, &Totals::default()) {
        return Ok(Found::Elsewhere);
    }
    let window = Window {
        bracket,
        rows_above: screened.above,
        demand_above: screened.ledger.added().spent,
        demand: screened.demand.clone(),
    };
    locate(&mut Memory::new(&screened.kept.parts(), None, source.reader()), &window, &goal, rule)
}

/// Looks for the boundary in `source`, which holds the rows of `window`.
fn locate(source: &mut impl Source, window: &Window, goal: &Goal, rule: Rule) -> Result<Found> {
    let Some(crossing) = find_crossing(source, &Measure::Demand, goal)? else {
        return Ok(if window.bracket.low <= 0.0 { Found::Nowhere } else { Found::Elsewhere });
    };
    let inside =
        |edges: &Bracket| window.bracket.holds(edges.low) && window.bracket.holds(edges.high);
    let edges = rule.edges(source, window, &crossing)?.filter(inside);
    Ok(edges
        .map_or(Found::Elsewhere, |edges| Found::Here(Boundary { crossing, edges, sums: None })))
}

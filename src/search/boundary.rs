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
    pub focus: Focus<'a, S>,
    /// The counts, and the tally before any money is spent.
    pub ledger: Ledger,
    pub budget: f64,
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

/// Over the rows in focus: what those above the boundary spend, and its own demand and costs.
#[derive(Clone)]
pub struct BoundarySums {
    pub above: Exact,
    pub demand: Exact,
    pub cost: Exact,
}

impl BoundarySums {
    pub fn of(screened: &Screened) -> Self {
        Self {
            above: screened.ledger.added().spent,
            demand: screened.inside_demand.clone(),
            cost: screened.inside_cost.clone(),
        }
    }
}

/// Finds the boundary, in one pass if a sample brackets it and in two if a histogram does.
pub fn find<S: Source>(source: &mut S, budget: Budget, rule: Rule) -> Result<Narrowed<'_, S>> {
    let sum_demand = matches!(budget, Budget::Fraction(_)) || matches!(rule, Rule::Quantiles(_));
    let (room, is_slow) = (rule.room(source), source.is_slow());
    let screen = |bracket, room, chart| Screen {
        bracket,
        room: Room::new(room),
        sum_demand,
        chart,
        sum_inside: false,
    };

    let guess = guess(source, budget, rule)?;
    let first = match guess {
        Guess::Bracket(bracket) => screen(bracket, room, is_slow),
        Guess::TooWide(bracket) => Screen { sum_inside: true, ..screen(bracket, 0, is_slow) },
        Guess::None => screen(Bracket::RATIOS, if is_slow { room } else { 0 }, is_slow),
    };
    let mut screened = source.run(&first)?;
    let ledger = screened.ledger.clone();
    let budget = budget.amount(screened.demand.round());
    let goal = overspending(budget, &ledger.start.spent);
    let mut sums = first.sum_inside.then(|| BoundarySums::of(&screened));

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
        let all = Window { bracket: Bracket::RATIOS, demand: screened.demand, ..Window::default() };
        found = locate(&mut focus, &all, &goal, rule)?;
    } else {
        focus.narrow(screened);
        sums = None;
    }
    let boundary = if let Found::Here(crossing, edges) = found {
        Some(Boundary { crossing, edges, sums: sums.filter(|_| first.bracket == edges) })
    } else {
        None
    };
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
    let Some(sample) = source.sample() else { return Ok(Guess::None) };
    let estimate = sample.estimate(&Measure::Demand)?;
    let refund = sample.run(&Fill(Cut::EVERYTHING))?.start.spent.round() * sample.scale();
    let target = budget.amount(estimate.weight()) - refund;
    let goal = RoughGoal { target, inclusive: false, slope: None };
    let bracket = rule.cover(estimate.bracket(goal, Bracket::RATIOS), &estimate);
    let fits = estimate.count(bracket) <= rule.room(source) as f64;
    Ok(if fits { Guess::Bracket(bracket) } else { Guess::TooWide(bracket) })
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
    budget: f64,
    rule: Rule,
) -> Result<Found> {
    let goal = overspending(budget, &screened.ledger.end.spent);
    if !screened.kept_all() || goal.passed(bracket.high, &Totals::default()) {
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
    Ok(edges.map_or(Found::Elsewhere, |edges| Found::Here(crossing, edges)))
}

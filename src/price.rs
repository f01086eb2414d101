//! The price: the ratio at which the exact optimum runs out of money.

use crate::bracket::Bracket;
use crate::budget::{Budget, overspending};
use crate::crossing::{self, Crossing, Histogram, Measure, RoughGoal, Totals};
use crate::cut::Cut;
use crate::error::Result;
use crate::exact::Exact;
use crate::focus::Focus;
use crate::memory::Memory;
use crate::passes::{Fill, Filled, Room, Screen, Screened, Tally};
use crate::rules::Bands;
use crate::source::Source;

/// An instance, solved exactly and narrowed to the rows near its price.
pub(crate) struct Priced<'a, S> {
    pub(crate) focus: Focus<'a, S>,
    pub(crate) rows: u64,
    pub(crate) skipped: u64,
    pub(crate) budget: f64,
    /// None if the budget buys everything.
    pub(crate) price: Option<f64>,
    pub(crate) optimum: Optimum,
}

/// The best value that the budget can buy.
pub(crate) struct Optimum {
    value: f64,
    /// How far the rounding of single rows could move it.
    noise: f64,
}

impl Optimum {
    fn new(budget: f64, start: &Tally, base: &Tally, crossing: Option<&Crossing>) -> Self {
        let mut value = base.value.clone();
        if let Some(Crossing { above, at, .. }) = crossing {
            let left = &(&Exact::from(budget) - &base.spent) - &above.weight;
            let partial = left.over(&at.weight).clamp(0.0, 1.0) * at.extra.round();
            value += &above.extra;
            value += if partial.is_finite() { partial } else { 0.0 };
        }
        let (value, start) = (value.round(), start.value.round());
        Self { value, noise: 4.0 * f64::EPSILON * (start.abs() + (value - start).abs()) }
    }

    /// The optimum to report beside `achieved`, so that a loss is never mere rounding.
    pub(crate) fn beside(&self, achieved: f64) -> f64 {
        if self.value - achieved > self.noise { self.value } else { achieved }
    }
}

/// Checks the rows and finds the price. What stays in focus includes the price's whole band.
pub(crate) fn find<S: Source>(
    source: &mut S,
    budget: Budget,
    bands: Bands,
) -> Result<Priced<'_, S>> {
    let sum_demand = matches!(budget, Budget::Fraction(_));
    let room = source.room();
    let screen = |bracket, room, chart| Screen {
        bracket,
        room: Room::new(room),
        sum_demand,
        chart,
        sum_inside: false,
    };

    let guess = guess(source, budget, bands)?;
    let first = match guess {
        Guess::Bracket(bracket) => screen(bracket, room, source.is_slow()),
        Guess::TooWide => screen(Bracket::RATIOS, 0, false),
        Guess::None => {
            screen(Bracket::RATIOS, if source.is_slow() { room } else { 0 }, source.is_slow())
        }
    };
    let mut screened = source.scan(&first)?;
    let Filled { rows, skipped, start, .. } = screened.filled.clone();
    let budget = budget.amount(screened.demand.round());

    let mut near = locate(source, first.bracket, &screened, budget)?;
    if near.is_none() && (first.chart || matches!(guess, Guess::Bracket(_))) {
        screened.kept = crate::kept::Kept::default();
        let histogram: Option<Box<Histogram>> = match screened.histogram.take() {
            None if !first.chart => source.scan(&screen(Bracket::RATIOS, 0, true))?.histogram,
            charted => charted,
        };
        let goal = overspending(budget, &start.spent).rough(&Totals::default());
        let histogram = histogram.unwrap_or_default();
        let bracket = bands.cover(histogram.bracket(goal, Bracket::RATIOS));
        if histogram.count(bracket) <= room as u64 {
            screened = source.scan(&screen(bracket, room, false))?;
            near = locate(source, bracket, &screened, budget)?;
        }
    }

    let mut focus = Focus::new(source, start.clone());
    let crossing = if let Some(Located(crossing)) = near {
        focus.narrow(screened);
        crossing
    } else {
        drop(screened);
        crossing::find(&mut focus, &Measure::Demand, &overspending(budget, &start.spent))?
    };
    let optimum = Optimum::new(budget, &start, &focus.base, crossing.as_ref());
    Ok(Priced {
        focus,
        rows,
        skipped,
        budget,
        price: crossing.map(|crossing| crossing.key),
        optimum,
    })
}

#[derive(Clone, Copy)]
enum Guess {
    Bracket(Bracket),
    /// The rows near the price are too many to keep.
    TooWide,
    None,
}

fn guess(source: &mut impl Source, budget: Budget, bands: Bands) -> Result<Guess> {
    let Some(sample) = source.sample()? else { return Ok(Guess::None) };
    let estimate = sample.estimate(&Measure::Demand)?;
    let refund = sample.scan(&Fill(Cut::EVERYTHING))?.start.spent.round() * sample.scale();
    let goal = RoughGoal { target: budget.amount(estimate.weight()) - refund, slope: None };
    let bracket = bands.cover(estimate.bracket(goal, Bracket::RATIOS));
    Ok(if estimate.count(bracket) <= source.room() as f64 {
        Guess::Bracket(bracket)
    } else {
        Guess::TooWide
    })
}

/// The crossing, or the certainty that there is none.
struct Located(Option<Crossing>);

/// Looks for the price among the rows that a screen kept.
fn locate(
    source: &impl Source,
    bracket: Bracket,
    screened: &Screened,
    budget: f64,
) -> Result<Option<Located>> {
    if !screened.kept_all() {
        return Ok(None);
    }
    let goal = overspending(budget, &screened.filled.end.spent);
    if goal.passed(bracket.high, &Totals::default()) {
        return Ok(None);
    }
    let parts = screened.kept.parts();
    let crossing =
        crossing::find(&mut Memory::new(&parts, None, source.reader()), &Measure::Demand, &goal)?;
    Ok((crossing.is_some() || bracket.low <= 0.0).then_some(Located(crossing)))
}

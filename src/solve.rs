//! The whole method: rows → steps → group ratio → cut → fill.

use std::sync::Arc;

use crate::crossing::Bracket;
use crate::cut::{Aim, Budget, Cut};
use crate::error::{Error, Result};
use crate::passes::{Endless, Ledger, Measure, Tally};
use crate::rows::Scope;
use crate::rules::{Bands, Method, Quantiles, Rule};
use crate::search::{Narrowed, Optimum, best, boundary, find_crossing, level, lottery};
use crate::source::Source;

#[derive(Clone, Debug)]
pub struct Solution {
    /// Gives any row its allocation.
    pub cut: Cut,
    /// What the rows come to under it.
    pub ledger: Ledger,
    pub budget: Aim,
    /// None if the budget buys everything.
    pub optimum: Option<Optimum>,
    /// Whether the rule is its own optimum, so that any gap is rounding.
    pub is_optimal: bool,
    pub rounded: Rounded,
}

/// How whole units turned out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rounded {
    #[default]
    NotAtAll,
    Drawn,
    /// And what is left would pay for a row that got nothing.
    DrawnWithLeftover,
    /// The best that was found.
    Unproven,
    Proven,
}

/// Solves one instance. A source that stores allocations holds the final ones afterwards.
pub fn solve(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    let rule = if method.is_best { Rule::Bands(Bands::Exact) } else { method.rule };
    let solution = stop_at_first(source, budget.check()?, &Method { rule, ..*method })?;
    if solution.ledger.is_vast {
        let needs_demand = matches!(budget, Budget::Fraction(_))
            || matches!(rule, Rule::Quantiles(Quantiles::Groups(_)));
        source.run(&Endless { cut: solution.cut.clone(), needs_demand })?;
    }
    source.rescope(Scope::default());
    Ok(solution)
}

/// Funds up to the target, unless the budget runs out first.
fn stop_at_first(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    if let Some(target) = method.target.map(Aim::target) {
        let solution = fund(source, budget, Some(target), method)?;
        let Tally { spent, value, .. } = &solution.ledger.end;
        if target.is_met_by(value) && solution.budget.is_met_by(spent) {
            return Ok(solution);
        } else if budget == Budget::Unlimited {
            return Err(Error::Infeasible(format!(
                "the target of {} is out of reach: give one of at most {}, or a budget as well",
                target.amount,
                value.round()
            )));
        }
    }
    fund(source, budget, None, method)
}

/// Funds up to the target if there is one, and else up to the budget.
fn fund<S: Source>(
    source: &mut S,
    budget: Budget,
    target: Option<Aim>,
    method: &Method,
) -> Result<Solution> {
    let mut scope = Scope { is_tagged: !method.is_best, ..Scope::default() };
    source.rescope(scope);
    let mut found = boundary::find(source, budget, target, method.rule)?;
    let (budget, aim) = (found.budget, found.aim);
    let mut optimum = if target.is_none() { optimum(&mut found, method.rule)? } else { None };
    let room = || budget.room(&found.ledger.start.spent);
    if method.whole_units && found.boundary.is_some() && found.ledger.unit_costs.most() > room() {
        scope.dearest = room();
        found.focus.source.rescope(scope);
        found = boundary::find(found.focus.source, Budget::Unlimited, Some(aim), method.rule)?;
    }

    let Narrowed { mut focus, mut ledger, boundary, .. } = found;
    let (mut cut, mut tally) = match &boundary {
        Some(boundary) => level::find(&mut focus, boundary, method, aim, &ledger.start)?,
        None => (Cut::EVERYTHING, focus.tally(&Cut::EVERYTHING)?),
    };
    if method.whole_units && boundary.is_some() {
        (cut, tally) = lottery::draw(&mut focus, &cut, aim)?;
    }
    let price = boundary.map(|boundary| boundary.crossing.key);
    // Where groups are ranges of ratios and units divide, the same money runs out in the boundary.
    let is_near = method.rule != Rule::Tagged && !method.whole_units;
    if let Some(price) = price.filter(|_| target.is_some() && is_near) {
        let base = focus.base.clone();
        let found = optimum_of(&mut focus, Aim::budget(tally.spent.round()), &ledger.start, &base)?;
        optimum = Some(Optimum::priced(found, price));
    }
    let source = focus.finish(&cut)?;

    (cut.dearest, cut.changes) = (scope.dearest, method.is_best.then(Arc::default));
    let mut is_proven = true;
    if let Some(price) = price.filter(|_| method.is_best) {
        (cut, tally, is_proven) = best::improve(source, (cut, tally), aim, price)?;
    }
    ledger.end = tally;
    if let Some(price) = price.filter(|_| target.is_some() && !is_near) {
        let found = optimum_of(
            source,
            Aim::budget(ledger.end.spent.round()),
            &ledger.start,
            &ledger.start,
        )?;
        let own = found.as_ref().filter(|_| method.rule == Rule::Tagged).map(|found| found.price);
        optimum = Some(Optimum::priced(found, own.unwrap_or(price)));
    }
    let rounded = match (method.is_best, is_proven) {
        (true, true) => Rounded::Proven,
        (true, false) => Rounded::Unproven,
        _ if !method.whole_units => Rounded::NotAtAll,
        _ if target.is_some() || price.is_none() => Rounded::Drawn,
        _ if lottery::leaves_enough(source, &cut, &ledger, budget)? => Rounded::DrawnWithLeftover,
        _ => Rounded::Drawn,
    };
    let is_optimal = method.rule == Rule::Bands(Bands::Exact) && !method.whole_units;
    Ok(Solution { cut, ledger, budget, optimum, is_optimal, rounded })
}

/// The most that the budget can buy in divisible units, unless it buys everything.
fn optimum<S: Source>(found: &mut Narrowed<'_, S>, rule: Rule) -> Result<Option<Optimum>> {
    let Narrowed { focus, ledger: Ledger { start, .. }, budget, boundary, .. } = found;
    match boundary {
        None => Ok(None),
        Some(_) if rule == Rule::Tagged => {
            let found = optimum_of(focus.source, *budget, start, start)?;
            found.ok_or(Error::Invariant("a boundary has no price")).map(Some)
        }
        // Where groups are ranges of ratios, the money runs out at the price for both.
        Some(own) => Ok(Some(Optimum::new(budget.amount, start, &focus.base, &own.crossing))),
    }
}

/// The same for `money`, from rows whose steps come on top of `base`.
fn optimum_of(
    source: &mut impl Source,
    money: Aim,
    start: &Tally,
    base: &Tally,
) -> Result<Option<Optimum>> {
    let ratios = Measure::Ratios { edges: Bracket::RATIOS };
    let price = find_crossing(source, &ratios, &money.goal(&base.spent))?;
    Ok(price.map(|price| Optimum::new(money.amount, start, base, &price)))
}

//! The whole method: rows → steps → group ratio → cut → fill.

use std::sync::Arc;

use crate::crossing::Bracket;
use crate::cut::{Aim, Budget, Cut};
use crate::error::{Error, Result};
use crate::limits::{self, Limited, Solved};
use crate::passes::{Endless, Ledger, Measure, Tally};
use crate::rows::{Scope, Stage};
use crate::rules::{Bands, Limits, Method, Quantiles, Rule};
use crate::search::{Narrowed, Optimum, best, boundary, find_crossing, level, lottery};
use crate::source::Source;
use crate::steady::{self, Fold, Funded, Steadied};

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
    /// With limits, their prices take the place of the cut.
    pub limited: Option<Arc<Limited>>,
    /// So do the cuts of the steps, for rows that held something.
    pub fold: Option<Arc<Fold>>,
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
    match &method.limits {
        None => by_ratio(source, budget, method),
        Some(limits) if method.has_limits() => by_prices(source, budget, method, limits),
        Some(limits) => steadily(source, budget, method, limits),
    }
}

fn by_ratio(source: &mut impl Source, budget: Budget, method: &Method) -> Result<Solution> {
    let rule = if method.is_best { Rule::Bands(Bands::Exact) } else { method.rule };
    let solution = stop_at_first(source, budget.check()?, &Method { rule, ..method.clone() })?;
    if solution.ledger.is_vast {
        let needs_demand = matches!(budget, Budget::Fraction(_))
            || matches!(rule, Rule::Quantiles(Quantiles::Groups(_)));
        source.run(&Endless { cut: solution.cut.clone(), needs_demand })?;
    }
    source.rescope(Scope::default());
    Ok(solution)
}

fn by_prices(
    source: &mut impl Source,
    budget: Budget,
    method: &Method,
    limits: &Limits,
) -> Result<Solution> {
    let Solved { limited, ledger, budget, optimum, are_best } =
        limits::solve(source, budget.check()?, method, limits)?;
    let rounded = match (method.whole_units, method.is_best) {
        (false, _) => Rounded::NotAtAll,
        (true, false) => Rounded::Drawn,
        _ if are_best => Rounded::Proven,
        _ => Rounded::Unproven,
    };
    let (optimum, limited) = (Some(optimum), Some(Arc::new(limited)));
    Ok(Solution {
        cut: Cut::EVERYTHING,
        ledger,
        budget,
        optimum,
        is_optimal: false,
        rounded,
        limited,
        fold: None,
    })
}

/// With inertia or a bound on what is taken. The optimum is that of the rows without either.
fn steadily<S: Source>(
    source: &mut S,
    budget: Budget,
    method: &Method,
    limits: &Limits,
) -> Result<Solution> {
    let has_inertia = limits.inertia.is_some_and(|inertia| inertia > 0.0);
    let exact = Method::new(Rule::Bands(Bands::Exact), method.share);
    source.rescope(Scope { is_trial: true, ..Scope::default() });
    let plain = by_ratio(source, budget, if has_inertia { &exact } else { method })?;
    let everything = || Optimum::within(0.0, plain.ledger.end.value.round(), 0.0);
    let (optimum, budget) = (Some(plain.optimum.clone().unwrap_or_else(everything)), plain.budget);
    let funded = |own: Solution| Funded {
        cut: own.cut,
        spent: own.ledger.end.spent.round(),
        notes: own.rounded,
    };
    let fund = |source: &mut S, budget, stage| {
        // Steps of no value have no label or quantile of their own.
        let is_own = stage != Stage::KeepAny;
        let rule = if is_own { method.rule } else { Rule::Bands(Bands::new(limits.tolerance)?) };
        by_ratio(source, budget, &Method { rule, ..method.clone() }).map(funded)
    };
    let can_select = !(method.is_best || limits.has_choices);
    let first = (!has_inertia).then(|| funded(plain.clone()));
    let Some(Steadied { fold, ledger, notes }) =
        steady::solve(source, (budget, limits), first, can_select, &fund)?
    else {
        let amount = if budget.amount.is_finite() {
            Budget::Amount(budget.amount)
        } else {
            Budget::Unlimited
        };
        return Ok(Solution { optimum, ..by_prices(source, amount, method, limits)? });
    };
    let cut = fold.0.last().map_or(plain.cut, |(_, cut)| cut.clone());
    let fold = Some(Arc::new(fold));
    Ok(Solution {
        cut,
        ledger,
        budget,
        optimum,
        is_optimal: false,
        rounded: notes,
        limited: None,
        fold,
    })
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
    let is_tagged = method.rule == Rule::Tagged;
    let mut scope = Scope { is_tagged, dearest: f64::INFINITY, ..source.reader().scope };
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
    Ok(Solution { cut, ledger, budget, optimum, is_optimal, rounded, limited: None, fold: None })
}

/// The most that the budget can buy in divisible units, unless it buys everything.
fn optimum<S: Source>(found: &mut Narrowed<'_, S>, rule: Rule) -> Result<Option<Optimum>> {
    let Narrowed { focus, ledger: Ledger { start, .. }, budget, boundary, kept, .. } = found;
    match boundary {
        None => Ok(None),
        Some(_) if rule == Rule::Tagged => {
            // If no row that was settled can have a ratio beyond the price, the kept ones decide.
            if let Some(sure) = focus.reader().reach.and_then(|reach| kept.less(reach)) {
                let base = focus.base.clone();
                let found = optimum_of(focus, *budget, start, &base)?;
                if found.as_ref().is_some_and(|found| sure.holds(found.price)) {
                    return Ok(found);
                }
            }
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

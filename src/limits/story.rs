//! The whole method under limits: survey, chase the prices, round, and report.

use std::sync::Arc;

use super::charge::Charge;
use super::chase::{self, Chase, FINEST, PROOF, Purpose, Verdict};
use super::problem::{Problem, UNBOUNDED};
use super::seen::Seen;
use super::tariff::Tariff;
use super::{conflict, rounding};
use crate::cut::{Aim, Budget};
use crate::error::{Error, Result};
use crate::passes::Ledger;
use crate::prices::Objective;
use crate::rules::{Limits, Method};
use crate::search::Optimum;
use crate::source::Source;

/// How a limit, or one key of it, ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Standing {
    /// Counted with the budget first.
    pub limit: usize,
    pub name: String,
    pub key: Option<String>,
    pub bounds: [f64; 2],
    pub used: f64,
    /// The optimum's: above 0 at a ceiling, and below 0 at a floor.
    pub price: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Limited {
    pub tariff: Arc<Tariff>,
    pub standings: Vec<Standing>,
    /// Whether the prices prove the optimum. If not, it is only their bound on it.
    pub is_proven: bool,
}

pub struct Solved {
    pub limited: Limited,
    pub ledger: Ledger,
    pub budget: Aim,
    pub optimum: Optimum,
    /// For whole units, whether they are proven to be the best.
    pub are_best: bool,
}

pub fn solve(
    source: &mut impl Source,
    budget: Budget,
    method: &Method,
    limits: &Limits,
) -> Result<Solved> {
    let found = solve_once(source, budget, method, limits)?;
    let has_inertia =
        limits.has_previous && (limits.inertia.is_some() || limits.max_moved.is_none());
    if !method.is_best || found.are_best || has_inertia {
        return Ok(found);
    }
    // A search that was cut short is never to be worse than the lottery.
    let worth = |own: &Solved| own.ledger.end.value.round();
    match solve_once(source, budget, &Method { is_best: false, ..method.clone() }, limits) {
        Ok(drawn) if worth(&drawn) > worth(&found) => Ok(Solved { are_best: false, ..drawn }),
        Ok(_) | Err(Error::Infeasible(_)) => {
            source.run(&Charge::filling(Tariff::clone(&found.limited.tariff)))?;
            Ok(found)
        }
        Err(error) => Err(error),
    }
}

fn solve_once(
    source: &mut impl Source,
    budget: Budget,
    method: &Method,
    limits: &Limits,
) -> Result<Solved> {
    let problem = &Problem::survey(source, budget, limits)?;
    // A least ratio is a least price on the budget. A step at just that ratio is funded.
    let least = source.reader().min_ratio * (1.0 - 4.0 * FINEST);
    let charges =
        (0..problem.lines.len()).map(|line| f64::from(line == 0) * least).filter(|_| least > 0.0);
    let value = problem.gauged(Objective {
        has_value: true,
        charges: charges.collect(),
        ..Objective::default()
    });
    let tolerance = if method.is_best { 0.0 } else { limits.tolerance.min(1.0) };
    // On its own, `previous` spends half of the tolerance on holding rows where they were.
    let holds = limits.has_previous && limits.inertia.is_none() && limits.max_moved.is_none();
    let is_steered = limits.has_previous && !holds;
    let chase = |width: f64| {
        let is_finest = width <= FINEST;
        let inertia = limits.inertia.unwrap_or(if holds && !is_finest { width } else { 0.0 });
        let purpose = if is_finest && !is_steered { Purpose::Optimum } else { Purpose::Shares };
        let task = (Objective { inertia, ..value.clone() }, problem.bounds());
        let mut chase = Chase::new(problem, task, purpose, width.max(FINEST), None);
        chase.is_strict = !method.whole_units;
        chase
    };

    let mut width = if holds { tolerance / 2.0 } else { tolerance };
    let mut own = chase(width);
    let mut best = (width > FINEST || is_steered).then(|| {
        let bounds = problem.bounds().into_iter().enumerate();
        let bounds =
            bounds.map(|(line, bounds)| if problem.is_kept(line) { UNBOUNDED } else { bounds });
        Chase::new(problem, (value.clone(), bounds.collect()), Purpose::Optimum, FINEST, Some(&own))
    });
    chase::run(source, &mut [&mut own].into_iter().chain(&mut best).collect::<Vec<_>>(), true)?;
    for chase in best.iter().chain([&own]) {
        if let Some(Verdict::Conflict(ray)) = &chase.verdict {
            return Err(conflict::explain(source, problem, ray.clone())?);
        }
    }
    let prover = best.as_ref().unwrap_or(&own);
    let top = found(source, prover)?;
    let ((gap, size), worth) = (prover.gap(top), top.ledger.end.value.round());
    let is_proven = gap <= PROOF * size;
    let optimum = if is_proven { worth } else { worth + gap };
    let prices = prover.tariff.prices.clone();

    // Values of both signs can leave an optimum that is small beside what sharing loses.
    let is_lossy = |chase: &Chase<'_>| match &chase.verdict {
        Some(Verdict::Found(seen)) => {
            worth - seen.ledger.end.value.round() > tolerance * worth.abs()
        }
        _ => true,
    };
    while width > FINEST && !is_steered && is_lossy(&own) {
        width = if worth == 0.0 { FINEST } else { width / 8.0 };
        own = chase(width);
        chase::run(source, &mut [&mut own], true)?;
    }

    let mut seen = found(source, &own)?;
    let rounded = method
        .whole_units
        .then(|| rounding::round(source, &own.tariff, &own.margins, seen.sharing, method.is_best));
    let (rounded, mut tariff) = (rounded.transpose()?, &own.tariff);
    if let Some(rounded) = &rounded {
        (seen, tariff) = (&rounded.seen, &rounded.tariff);
    }
    // The width leaves a trace on prices that are 0.
    let price = |line: usize| match prices.of(line) {
        price if price.abs() <= 16.0 * prices.width * value.usual[line] => 0.0,
        price => price,
    };
    let standings =
        if limits.each.is_empty() { Vec::new() } else { standings(problem, seen, price) };
    Ok(Solved {
        limited: Limited { tariff: Arc::new(tariff.clone()), standings, is_proven },
        ledger: seen.ledger.clone(),
        budget: problem.budget,
        optimum: Optimum::within(price(0), optimum, PROOF / 8.0 * size),
        are_best: rounded.as_ref().is_some_and(|rounded| rounded.is_proven) && is_proven,
    })
}

/// What a chase found, unless that is nothing or has a row get all of an infinite cap.
fn found<'a>(source: &mut impl Source, chase: &'a Chase<'_>) -> Result<&'a Seen> {
    let Some(Verdict::Found(seen)) = &chase.verdict else {
        return Err(Error::Infeasible(
            "no prices were found at which every limit holds, nor a proof that the limits conflict: \
             leave them a little more room, or rescale amounts that differ by many orders of magnitude"
                .into(),
        ));
    };
    if seen.ledger.is_vast {
        source.run(&Charge::filling(chase.tariff.clone()))?;
    }
    Ok(seen)
}

fn standings(problem: &Problem<'_>, seen: &Seen, price: impl Fn(usize) -> f64) -> Vec<Standing> {
    let budget = problem.budget.amount;
    let lines = problem.lines.iter().enumerate();
    let shown = lines.filter(|&(i, _)| !problem.is_kept(i) && (i > 0 || budget.is_finite()));
    let standing = shown.map(|(i, line)| {
        let given = problem.limits.each.get(line.limit.wrapping_sub(1));
        let (used, key) = (seen.used(i).round(), line.key.clone());
        // Only decimals that fit can be over as floats, and then they fit exactly.
        let is_decimal = i == 0 && problem.budget.scale.is_some();
        Standing {
            limit: line.limit,
            name: given.map_or("budget", |given| &given.name).into(),
            key,
            bounds: if i == 0 { [f64::NEG_INFINITY, budget] } else { line.bounds },
            used: if is_decimal { used.min(budget) } else { used },
            price: price(i),
        }
    });
    standing.collect()
}

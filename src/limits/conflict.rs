//! Limits that cannot all hold: a set of them that none can be left out of, and how far one must give.

use super::chase::{self, Chase, FINEST, Purpose, Verdict};
use super::problem::{Problem, UNBOUNDED};
use crate::error::{Error, Result};
use crate::prices::{Objective, Ray};
use crate::source::Source;

/// The error for a conflict that `ray` proves.
pub fn explain(source: &mut impl Source, problem: &Problem<'_>, mut ray: Ray) -> Result<Error> {
    let limit_of = |line: usize| problem.lines[line].limit;
    let limits_in = |ray: &Ray| {
        let mut limits: Vec<_> = lines_in(ray).into_iter().map(limit_of).collect();
        limits.dedup();
        limits
    };
    let mut set = limits_in(&ray);
    for limit in set.clone().into_iter().rev() {
        let others = |line| limit_of(line) != limit && set.contains(&limit_of(line));
        if set.len() > 1
            && set.contains(&limit)
            && let Verdict::Conflict(smaller) = attempt(source, problem, others, None)?
        {
            (set, ray) = (limits_in(&smaller), smaller);
        }
    }
    // At first one line gives for all the others of the set. Failing that, for fewer and fewer.
    let mut others: Vec<_> =
        (0..problem.lines.len()).filter(|&line| set.contains(&limit_of(line))).collect();
    loop {
        let is_whole = |&line: &usize| problem.lines[line].key.is_none();
        let lines = lines_in(&ray);
        let largest = lines.iter().copied().max_by(|&a, &b| ray.parts[a].total_cmp(&ray.parts[b]));
        let Some(line) = lines.iter().copied().find(is_whole).or(largest) else { break };
        let (way, count) = (ray.weights[line].signum(), others.len());
        others.retain(|&other| other != line);
        match attempt(source, problem, |other| others.contains(&other), Some((line, way)))? {
            Verdict::Found(seen) => {
                return Ok(told(problem, &set, Some((line, way, seen.used(line).round()))));
            }
            Verdict::Conflict(smaller) if others.len() < count => {
                others = lines_in(&smaller);
                ray = smaller;
            }
            _ => break,
        }
    }
    Ok(told(problem, &set, None))
}

fn lines_in(ray: &Ray) -> Vec<usize> {
    let least = 1e-9 * ray.parts.iter().sum::<f64>().min(1e6 * ray.deficit);
    (0..ray.parts.len()).filter(|&line| ray.parts[line] > least).collect()
}

/// Looks for an allocation within some lines' bounds: any, or one with the least use of a line.
fn attempt(
    source: &mut impl Source,
    problem: &Problem<'_>,
    is_held: impl Fn(usize) -> bool,
    least: Option<(usize, f64)>,
) -> Result<Verdict> {
    let lines = 0..problem.lines.len();
    let bounds =
        lines.clone().map(|i| if is_held(i) { problem.lines[i].bounds } else { UNBOUNDED });
    let charges = least.map(|(line, way)| lines.map(|i| f64::from(i == line) * way).collect());
    let objective =
        problem.gauged(Objective { charges: charges.unwrap_or_default(), ..Objective::default() });
    let (purpose, width) =
        if least.is_some() { (Purpose::Optimum, FINEST) } else { (Purpose::Feasible, 0.5) };
    let mut chase = Chase::new(problem, (objective, bounds.collect()), purpose, width, None);
    chase::run(source, &mut [&mut chase], false)?;
    Ok(chase.verdict.unwrap_or(Verdict::Lost))
}

/// `giver` is a line, the sign of the side that must give, and the use that the others leave it.
fn told(problem: &Problem<'_>, set: &[usize], giver: Option<(usize, f64, f64)>) -> Error {
    let name = |limit: usize| match problem.limits.each.get(limit.wrapping_sub(1)) {
        Some(own) => format!("'{}'", own.name),
        None if limit == 0 => "the budget".into(),
        None => "max_moved".into(),
    };
    let listed = |limits: &[usize]| match limits {
        [] => "the rows".into(),
        [only] => name(*only),
        [some @ .., last] => {
            format!(
                "{} and {}",
                some.iter().map(|&own| name(own)).collect::<Vec<_>>().join(", "),
                name(*last)
            )
        }
    };
    let all = ["", "", " both"].get(set.len()).unwrap_or(&" all");
    let conflict = format!("{} cannot{all} hold", listed(set));
    let Some((line, way, used)) = giver else {
        return Error::Infeasible(format!("{conflict}: loosen one of them"));
    };
    let own = &problem.lines[line];
    let bound = if line == 0 { problem.budget.amount } else { own.bounds[usize::from(way > 0.0)] };
    let rest: Vec<_> = set.iter().copied().filter(|&limit| limit != own.limit).collect();
    let who =
        if own.key.is_some() { "the other bounds and the rows".into() } else { listed(&rest) };
    let ending =
        if own.key.is_none() && rest.len() == 1 && !who.ends_with("s'") { "s" } else { "" };
    let (used, off) = (outward(used, way), (outward(used, way) - bound).abs());
    let (used, off) = (grouped(used), grouped(outward(off, 1.0)));
    let place = format!(
        "{}{}",
        name(own.limit),
        own.key.as_ref().map(|key| format!(" for {key}")).unwrap_or_default()
    );
    Error::Infeasible(match (line, way > 0.0) {
        (0, _) => format!("{conflict}; {who} need{ending} {used}: the budget is {off} short"),
        _ if problem.is_kept(line) => format!("{conflict}: max_moved is {off} too low"),
        (_, true) => format!(
            "{conflict}; {who} need{ending} {used}: the ceiling of {place} is {off} too low"
        ),
        (_, false) => format!(
            "{conflict}; {who} allow{ending} {used}: the floor of {place} is {off} too high"
        ),
    })
}

/// Nine digits, rounded the way that makes the number enough.
fn outward(number: f64, way: f64) -> f64 {
    let rounded = |number: f64| format!("{number:.8e}").parse().unwrap_or(number);
    let nearest: f64 = rounded(number);
    let is_enough = (nearest - number) * way >= -1e-12 * number.abs();
    if is_enough { nearest + 0.0 } else { rounded(number + way * 1e-8 * number.abs()) }
}

/// With commas between the thousands.
fn grouped(number: f64) -> String {
    if number != 0.0 && !(1e-5..1e15).contains(&number.abs()) {
        return format!("{number:e}");
    }
    let mut text = number.to_string();
    let mut end = text.find('.').unwrap_or(text.len());
    while end > 3 + usize::from(number < 0.0) {
        end -= 3;
        text.insert(end, ',');
    }
    text
}

//! The method's guarantees, worked out for one instance. `docs/guarantees.md` derives them.

use super::outcome::Outcome;
use crate::crossing::Bracket;
use crate::cut::{Ramp, Share, overspending};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Extent, Extents, Measure};
use crate::rules::{Grouping, LabelRatios};
use crate::search::{Optimum, find_crossing};
use crate::solve::Solution;
use crate::source::Source;

/// What is guaranteed about an allocation. NaN stands for a guarantee that does not apply.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Audit {
    /// Groups that have a cap above zero.
    pub groups: u64,
    pub boundary_rows: u64,
    /// What the boundary's share could have bought within it, less what it did buy.
    pub boundary_loss: f64,
    /// The harmonic bound on that.
    pub boundary_bound: f64,
    /// The most by which a row's ratio exceeds that of a row in an earlier group.
    pub overlap: f64,
    pub loss_bound: f64,
    /// Units moved per unit of change in one cost, as the paper bounds it and as tightly as we can.
    ///
    /// None for a proportional share, which the theorem does not cover.
    pub lipschitz: Option<[f64; 2]>,
    /// One cost may change by less than this and leave the boundary and the order as they are.
    pub safe_perturbation: f64,
}

/// Audits `solution`, which was found on `source`.
pub fn audit(
    source: &mut impl Source,
    solution: &Solution,
    grouping: &Grouping,
    labels: Option<&LabelRatios>,
) -> Result<Audit> {
    let (cut, start, outcome) = (&solution.cut, &solution.ledger.start, Outcome::of(solution));
    if *grouping == Grouping::None {
        // Money only moves between rows on the slope, whose ratios are within its width.
        let loss_bound =
            (outcome.optimum - start.value.round()) * cut.ramp.map_or(0.0, Ramp::greatest_loss);
        let mut audit = Audit { loss_bound, ..Audit::default() };
        [audit.boundary_loss, audit.boundary_bound, audit.safe_perturbation] = [f64::NAN; 3];
        return Ok(audit);
    }
    let extremes = source.run(&Extents { grouping: grouping.clone(), cut: cut.clone() })?;
    let with_caps = extremes.groups.iter().filter(|(_, (_, has_cap))| *has_cap);
    let mut groups: Vec<_> = with_caps.map(|(&bits, &(ratios, _))| (bits, ratios)).collect();
    groups.sort_unstable_by_key(|&(bits, _)| !bits);
    let (overlap, margin) = separation(groups.iter().map(|&(_, ratios)| ratios));

    let base = start.plus(&extremes.above);
    let share = &Exact::from(outcome.budget) - &base.spent;
    let (groups, boundary_rows) = (groups.len() as u64, extremes.boundary.rows);
    let mut audit = Audit { groups, boundary_rows, overlap, ..Audit::default() };
    // The budget's distance from the nearest total of whole groups.
    let mut slack =
        if extremes.above.weight.sign().is_gt() { share.round().max(0.0) } else { f64::INFINITY };
    if boundary_rows > 0 {
        let goal = overspending(outcome.budget, &base.spent);
        let best = find_crossing(source, &Measure::Ratios { edges: cut.edges }, &goal)?
            .ok_or(Error::Invariant("a boundary has no price"))?;
        let best = Optimum::new(outcome.budget, start, &base, &best).beside(outcome.value);
        audit.boundary_loss = best.min(outcome.optimum) - outcome.value;
        audit.boundary_bound = harmonic(&extremes.boundary, extremes.boundary_caps.round());
        let moved = (&Exact::from(outcome.budget) - &start.spent).round();
        let by_spread =
            product(share.round(), gap(extremes.boundary.ratio.high, extremes.boundary.ratio.low));
        audit.loss_bound = audit.boundary_bound.min(by_spread) + product(overlap, moved);
        slack = slack.min((&extremes.within.weight - &share).round());
    }

    let (ranked, boundary) = (extremes.ranked, extremes.boundary);
    let most_cap = ranked.cap.high.max(extremes.unranked.cap.high);
    audit.lipschitz = (cut.share == Share::Level).then(|| match boundary.rows {
        0 => [0.0; 2],
        rows => [rows as f64 * most_cap.max(1.0) / ranked.cost.low, most_cap / boundary.cost.low],
    });
    // Labels that share a ratio by chance would part at the least change.
    if overlap == 0.0 && !labels.is_some_and(LabelRatios::has_ties) {
        let least = ranked.cost.low;
        // γw² / (v + γw), in a form that allows an infinite margin or no rows at all.
        let keeps_order = if ranked.rows == 0 {
            least
        } else {
            least / (ranked.value.high / (margin * least) + 1.0)
        };
        audit.safe_perturbation =
            keeps_order.min(extremes.unranked.cost.low).min(slack / most_cap.max(1.0));
    }
    Ok(audit)
}

/// The greatest inversion between groups in order, and the least gap between neighbours.
fn separation(groups: impl Iterator<Item = Bracket>) -> (f64, f64) {
    let (mut overlap, mut margin, mut least) = (0.0_f64, f64::INFINITY, None::<f64>);
    for ratios in groups {
        if let Some(least) = least {
            overlap = overlap.max(gap(ratios.high, least));
            margin = margin.min(gap(least, ratios.high));
        }
        least = Some(least.map_or(ratios.low, |least| least.min(ratios.low)));
    }
    (overlap, margin)
}

fn harmonic(Extent { value, cost, .. }: &Extent, caps: f64) -> f64 {
    let middle = f64::midpoint(value.low, value.high);
    caps * (middle * ((cost.high - cost.low) / (cost.high + cost.low))
        + (value.high - value.low) / 2.0)
}

/// How far `high` is above `low`, if it is. Either may be infinite.
fn gap(high: f64, low: f64) -> f64 {
    if high > low { high - low } else { 0.0 }
}

/// A product in which zero beats infinity.
fn product(a: f64, b: f64) -> f64 {
    if a > 0.0 && b > 0.0 { a * b } else { 0.0 }
}

//! An instance's plan as plain data: what a saved plan holds. Its keys are part of the file format.

use std::sync::Arc;

use pyo3::prelude::*;

use super::tariff::PlainTariff;
use crate::crossing::Bracket;
use crate::cut::{Changes, Ramp};
use crate::rules::{Method, QuantileGroups};
use crate::{Cut, Error, Grouping, InstancePlan, LabelRatios, Result, Rule, Share};

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct PlainCut {
    edges: [f64; 2],
    proportional: bool,
    level: f64,
    /// The price, the steepness, and the low digits of the level.
    ramp: Option<[f64; 3]>,
    best_loser: Option<f64>,
    dearest: Option<f64>,
    /// Rows' marks, each in two halves that JSON's numbers hold, and their allocations.
    changes: Option<Vec<(u32, u32, f64)>>,
    /// Each group's least ratio, and its group ratio.
    steps: Option<(Vec<f64>, Vec<f64>)>,
    /// The labels' numbers, unless they run from 0, and their ratios.
    labels: Option<(Vec<i64>, Vec<f64>)>,
    prices: Option<PlainTariff>,
}

impl From<&InstancePlan> for PlainCut {
    fn from(InstancePlan { labels, grouping, cut, tariff, .. }: &InstancePlan) -> Self {
        Self {
            edges: [cut.edges.low, cut.edges.high],
            proportional: cut.share == Share::Proportional,
            level: cut.level,
            ramp: cut.ramp.map(|ramp| [ramp.price, ramp.steepness, ramp.fine]),
            best_loser: cut.best_loser,
            dearest: Some(cut.dearest).filter(|dearest| dearest.is_finite()),
            changes: tariff.as_ref().map_or(&cut.changes, |own| &own.changes).as_ref().map(
                |changes| {
                    let halves =
                        |(&mark, &units): (&u64, &f64)| ((mark >> 32) as u32, mark as u32, units);
                    let mut all: Vec<_> = changes.units.iter().map(halves).collect();
                    all.sort_unstable_by_key(|&(high, low, _)| (high, low));
                    all
                },
            ),
            steps: match grouping {
                Grouping::Quantiles(steps) => Some((steps.floors.clone(), steps.ratios.clone())),
                _ => None,
            },
            labels: labels.as_ref().map(|labels| (labels.labels.clone(), labels.ratios.clone())),
            prices: tariff.as_deref().map(PlainTariff::from),
        }
    }
}

impl PlainCut {
    /// The plan, unless it could give a row something outside 0 and its cap.
    pub fn under(self, method: &Method) -> Result<InstancePlan> {
        let Self {
            edges: [low, high],
            proportional,
            level,
            ramp,
            best_loser,
            dearest,
            changes,
            steps,
            labels,
            prices,
        } = self;
        let invalid = || Error::Argument("a cut is out of range".into());
        let is_sound = |&[price, steepness, fine]: &[f64; 3]| {
            price >= 0.0 && steepness.is_finite() && fine.is_finite()
        };
        let most = if proportional { 1.0 } else { f64::INFINITY };
        if !(low <= high && (0.0..=most).contains(&level) && ramp.iter().all(is_sound)) {
            return Err(invalid());
        }
        let grouping = match method.rule {
            Rule::Bands(bands) => Grouping::Bands(bands),
            Rule::Quantiles(_) => {
                let (floors, ratios) = steps.ok_or_else(invalid)?;
                Grouping::Quantiles(Arc::new(QuantileGroups { floors, ratios }))
            }
            Rule::Smooth(_) => Grouping::None,
            Rule::Tagged => Grouping::Tagged,
        };
        let share = if proportional { Share::Proportional } else { Share::Level };
        let ramp = ramp.map(|[price, steepness, fine]| Ramp { price, steepness, fine });
        let labels = labels.map(|(labels, ratios)| Arc::new(LabelRatios { labels, ratios }));
        let whole = |(high, low, units): (u32, u32, f64)| {
            (u64::from(high) << 32 | u64::from(low), units.floor())
        };
        let changes =
            changes.map(|all| Arc::new(Changes::new(all.into_iter().map(whole).collect())));
        let (edges, dearest) = (Bracket { low, high }, dearest.unwrap_or(f64::INFINITY));
        let tariff = match (prices, &method.limits) {
            (None, None) => None,
            (Some(prices), Some(limits)) if changes.is_some() == method.whole_units => {
                Some(Arc::new(prices.under(limits, changes.clone()).ok_or_else(invalid)?))
            }
            _ => return Err(invalid()),
        };
        let cut = Cut { edges, share, level, ramp, best_loser, dearest, changes };
        Ok(InstancePlan { labels, grouping, cut, tariff, fold: None })
    }
}

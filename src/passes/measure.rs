//! The running totals that the solver asks about: each turns rows into weighted keys.

use serde::{Deserialize, Serialize};

use crate::crossing::{Bracket, Point, Points};
use crate::cut::{Cut, Entry, Ramp};
use crate::rows::{Block, LARGEST, Lane, Lanes};

/// A choice of key, weight and extra for each row. Totals run from the highest key down.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Measure {
    /// Demand in the order of the groups, with value as the extra. Finds the boundary.
    Demand,
    /// The same along the ratio itself, for the groups within `edges`. Finds the price.
    Ratios { edges: Bracket },
    /// Where the rows within `edges` fill up (`rising_only` takes just those) or start on `ramp`.
    /// The extra is the demand that stops drawing there, and the weight is that times the level.
    Breakpoints { edges: Bracket, ramp: Ramp, rising_only: bool },
    /// What rounding a row of `cut` toward spending more costs, along its lottery ticket.
    Tickets { cut: Cut },
    /// The count of rows in the order of the groups.
    Rows,
    /// The boundary's demand from the least cap up, with cost as the extra. Finds the level.
    Caps { edges: Bracket },
}

impl Measure {
    /// The keys that points can have.
    pub fn range(&self) -> Bracket {
        match self {
            Self::Breakpoints { .. } => Bracket { low: -1.0, high: 0.0 },
            Self::Caps { .. } => Bracket { low: -LARGEST, high: 0.0 },
            _ => Bracket::RATIOS,
        }
    }

    /// How many points a row has. A second holds what rounding took off the first one's weight.
    pub fn layers(&self) -> usize {
        1 + usize::from(matches!(self, Self::Breakpoints { .. }))
    }

    /// Layers must be asked for in order, with the same `lanes`.
    #[inline(always)]
    pub fn points<'a>(&self, layer: usize, block: &Block<'a>, lanes: &'a mut Lanes) -> Points<'a> {
        let n = block.ratio.len();
        let [key, weight, extra] = lanes;
        let (key, ratio, group) = (&mut key.0[..n], block.ratio, &block.group[..n]);
        match *self {
            Self::Demand => demand_points(block, weight, extra),
            Self::Ratios { edges } => {
                for i in 0..n {
                    key[i] = if edges.holds(group[i]) { ratio[i] } else { f64::NAN };
                }
                Points { key, ..demand_points(block, weight, extra) }
            }
            Self::Breakpoints { edges, ramp, rising_only } => {
                let (weight, extra, cost, cap) =
                    (&mut weight.0[..n], &mut extra.0[..n], &block.cost[..n], &block.cap[..n]);
                if layer == 0 {
                    for i in 0..n {
                        let (height, demand) = (ramp.height(ratio[i]), cost[i].abs() * cap[i]);
                        let rises = height >= 0.0;
                        let level = if rises { 1.0 - height } else { -height };
                        let takes_part = edges.holds(ratio[i]) & (rises | !rising_only);
                        key[i] = if takes_part { 0.0 - level } else { f64::NAN };
                        extra[i] = if rises { demand } else { -demand };
                        weight[i] = extra[i] * level;
                    }
                } else {
                    for i in 0..n {
                        (weight[i], extra[i]) = (extra[i].mul_add(-key[i], -weight[i]), 0.0);
                    }
                }
                Points { key, weight, extra, bounds: None }
            }
            Self::Tickets { ref cut } => {
                let (weight, extra) = (&mut weight.0[..n], &mut extra.0[..n]);
                cut.fill(block, weight);
                key.fill(f64::NAN);
                for (((key, cell), &cost), &hash) in
                    key.iter_mut().zip(&mut *weight).zip(block.cost).zip(block.hash)
                {
                    let entry = Entry::new(*cell, cost, hash);
                    // The two costs are within a factor of 2, or one is 0, so this is exact.
                    (*key, *cell) = (entry.ticket, cost * entry.winning - cost * entry.losing);
                }
                extra.fill(0.0);
                Points { key, weight, extra, bounds: None }
            }
            Self::Rows => {
                let (weight, extra) = (&mut weight.0[..n], &mut extra.0[..n]);
                weight.fill(1.0);
                extra.fill(0.0);
                Points { key: group, weight, extra, bounds: Some([1.0; 2]) }
            }
            Self::Caps { edges } => {
                let (weight, extra, cost, cap) =
                    (&mut weight.0[..n], &mut extra.0[..n], &block.cost[..n], &block.cap[..n]);
                for i in 0..n {
                    let point = cap_point(cost[i], cap[i]);
                    key[i] = if edges.holds(group[i]) { point.key } else { f64::NAN };
                    (weight[i], extra[i]) = (point.weight, point.extra);
                }
                Points { key, weight, extra, bounds: Some([block.most_demand, block.most_cost]) }
            }
        }
    }
}

/// The points of [`Measure::Demand`].
#[inline(always)]
pub fn demand_points<'a>(
    block: &Block<'a>,
    weight: &'a mut Lane,
    extra: &'a mut Lane,
) -> Points<'a> {
    let n = block.group.len();
    let (weight, extra) = (&mut weight.0[..n], &mut extra.0[..n]);
    let (value, cost, cap) = (&block.value[..n], &block.cost[..n], &block.cap[..n]);
    for i in 0..n {
        weight[i] = cost[i].abs() * cap[i];
        extra[i] = value[i].abs() * cap[i];
    }
    Points { key: block.group, weight, extra, bounds: Some([block.most_demand, block.most_worth]) }
}

/// A point of [`Measure::Caps`].
#[inline(always)]
pub fn cap_point(cost: f64, cap: f64) -> Point {
    // An underflowed demand is rounded up, so that the running total never falls.
    let demand = cost.abs() * cap;
    let underflowed = (demand < f64::MIN_POSITIVE) & (cap > 0.0);
    Point {
        key: 0.0 - cap,
        weight: f64::from_bits(demand.to_bits() + u64::from(underflowed)),
        extra: cost.abs(),
    }
}

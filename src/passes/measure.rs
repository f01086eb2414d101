//! The running totals that the solver asks about: each turns rows into weighted keys.

use serde::{Deserialize, Serialize};

use crate::crossing::{Bracket, Point, Points};
use crate::cut::{Cut, Entry, Ramp};
use crate::rows::{Axis, Block, LARGEST, Lane, Lanes};

/// A choice of key, weight and extra for each step. Totals run from the highest key down.
///
/// Where there is an axis, that of the value takes the place of the money's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Measure {
    /// Demand in the order of the groups, with value as the extra. Finds the boundary.
    Demand(Axis),
    /// The same along the ratio itself, for the groups within `edges`. Finds the price.
    Ratios { edges: Bracket },
    /// Where the rows within `edges` fill up (`rising_only` takes just those) or start on `ramp`.
    /// The extra is the demand that stops drawing there, and the weight is that times the level.
    Breakpoints { edges: Bracket, ramp: Ramp, rising_only: bool, axis: Axis },
    /// What rounding a row of `cut` toward spending more costs, along its lottery ticket.
    Tickets { cut: Cut, axis: Axis },
    /// The count of rows in the order of the groups.
    Rows,
    /// The boundary's demand from the least cap up, with cost as the extra. Finds the level.
    Caps { edges: Bracket, axis: Axis },
}

impl Measure {
    /// The keys that points can have.
    pub fn range(&self) -> Bracket {
        match self {
            Self::Breakpoints { .. } => Bracket { low: -1.0, high: 0.0 },
            Self::Caps { .. } => Bracket { low: -2.0 * LARGEST * LARGEST, high: 0.0 },
            _ => Bracket::RATIOS,
        }
    }

    /// How many points a row has. A breakpoint's second holds what rounding took off the first.
    #[inline(always)]
    pub fn layers(&self, block: &Block<'_>) -> usize {
        match self {
            Self::Breakpoints { .. } => 2 * block.sides(),
            Self::Rows | Self::Caps { .. } => 1,
            Self::Tickets { .. } if !block.has_choices() => 1,
            _ => block.sides(),
        }
    }

    /// Layers must be asked for in order, with the same `lanes`.
    #[inline(always)]
    pub fn points<'a>(&self, layer: usize, block: &Block<'a>, lanes: &'a mut Lanes) -> Points<'a> {
        let n = block.ratio.len();
        let [key, weight, extra] = lanes;
        let key = &mut key.0[..n];
        match *self {
            Self::Demand(axis) => demand_points(block, layer, axis, weight, extra),
            Self::Ratios { edges } => {
                let side = block.side(layer);
                for ((key, &group), &ratio) in key.iter_mut().zip(side.group).zip(side.ratio) {
                    *key = if edges.holds(group) { ratio } else { f64::NAN };
                }
                Points { key, ..demand_points(block, layer, Axis::Spend, weight, extra) }
            }
            Self::Breakpoints { edges, ramp, rising_only, axis } => {
                let (weight, extra, side) =
                    (&mut weight.0[..n], &mut extra.0[..n], block.side(layer / 2));
                let (ratio, cost, cap) =
                    (&side.ratio[..n], &block.along(axis).0[..n], &side.units[..n]);
                if layer.is_multiple_of(2) {
                    for i in 0..n {
                        let (height, demand) =
                            (ramp.height(ratio[i]), side.signed(cost[i]) * cap[i]);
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
            Self::Tickets { ref cut, axis } if block.has_choices() => {
                cut.fractions(block.side(layer).group, block.hash, key);
                for (key, &hash) in key.iter_mut().zip(block.hash) {
                    *key = Entry::new(*key, 1.0, hash).ticket;
                }
                Points { key, ..demand_points(block, layer, axis, weight, extra) }
            }
            Self::Tickets { ref cut, axis } => {
                let (weight, extra) = (&mut weight.0[..n], &mut extra.0[..n]);
                cut.fill(block, weight);
                key.fill(f64::NAN);
                for (((key, cell), &cost), &hash) in
                    key.iter_mut().zip(&mut *weight).zip(block.along(axis).0).zip(block.hash)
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
                Points { key: block.group, weight, extra, bounds: Some([1.0; 2]) }
            }
            Self::Caps { edges, axis } => {
                let (weight, extra, group) =
                    (&mut weight.0[..n], &mut extra.0[..n], &block.group[..n]);
                extra.copy_from_slice(block.along(axis).0);
                key.copy_from_slice(block.span);
                // In units of the level, a row of some weight is dearer and has a smaller cap.
                for ((cost, cap), &own) in extra.iter_mut().zip(&mut *key).zip(block.weight) {
                    (*cost, *cap) = (*cost * own, *cap / own);
                }
                for i in 0..n {
                    let point = cap_point(extra[i], key[i]);
                    key[i] = if edges.holds(group[i]) { point.key } else { f64::NAN };
                    (weight[i], extra[i]) = (point.weight, point.extra);
                }
                let is_usual = block.weight.is_empty() && axis == Axis::Spend;
                let bounds = is_usual.then_some([block.most_demand, block.most_cost]);
                Points { key, weight, extra, bounds }
            }
        }
    }
}

/// The points of [`Measure::Demand`].
#[inline(always)]
pub fn demand_points<'a>(
    block: &Block<'a>,
    side: usize,
    axis: Axis,
    weight: &'a mut Lane,
    extra: &'a mut Lane,
) -> Points<'a> {
    let (n, side) = (block.group.len(), block.side(side));
    let (weight, extra) = (&mut weight.0[..n], &mut extra.0[..n]);
    let ((cost, most_demand), (value, most_worth)) = (block.along(axis), block.along(axis.other()));
    let (value, cost, cap) = (&value[..n], &cost[..n], &side.units[..n]);
    for i in 0..n {
        weight[i] = side.signed(cost[i]) * cap[i];
        extra[i] = side.signed(value[i]) * cap[i];
    }
    Points { key: side.group, weight, extra, bounds: Some([most_demand, most_worth]) }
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

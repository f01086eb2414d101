//! What funding a step adds to a total, without rounding.
//!
//! A plain row's step adds its demand. Above a minimum it adds the cost of the cap less that of the
//! minimum, and in a choice the cost of one option less that of another. A difference would be
//! rounded, so each product is a *side* of its own, with a sign. The sides of all funded steps then
//! add up to just what the rows cost.

use serde::{Deserialize, Serialize};

use super::block::Block;

/// One of the two totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Axis {
    Spend,
    Value,
}

impl Axis {
    #[inline(always)]
    pub fn other(self) -> Self {
        if self == Self::Spend { Self::Value } else { Self::Spend }
    }
}

const SIGN: u64 = 1 << 63;

/// One product for each row of a block.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// Those of the row's step; NaN if it has none.
    pub group: &'a [f64],
    pub ratio: &'a [f64],
    pub units: &'a [f64],
    /// Masks for the sign bit, so that kernels need no branch.
    keep: u64,
    flip: u64,
}

impl Side<'_> {
    /// A row's cost or value for a unit, with this side's sign.
    #[inline(always)]
    pub fn signed(&self, per_unit: f64) -> f64 {
        f64::from_bits(per_unit.to_bits() & self.keep ^ self.flip)
    }
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub fn sides(&self) -> usize {
        (1 + usize::from(self.has_choices())) << usize::from(!self.minimum.is_empty())
    }

    /// The first is of the step up to each row's top. For choices, the second is of the step on.
    #[inline(always)]
    pub fn side(&self, side: usize) -> Side<'a> {
        let has_choices = self.has_choices();
        let (is_left, is_least) = (has_choices & (side & 1 == 1), side > usize::from(has_choices));
        Side {
            group: if is_left { self.leave } else { self.group },
            ratio: if is_left { self.leave } else { self.ratio },
            units: if is_least { self.minimum } else { self.top },
            // Handing back a unit of negative cost adds its size.
            keep: if has_choices { u64::MAX } else { !SIGN },
            flip: if is_left == is_least { 0 } else { SIGN },
        }
    }

    /// What a unit of each row adds to a total, and a bound on that times the cap.
    #[inline(always)]
    pub fn along(&self, axis: Axis) -> (&'a [f64], f64) {
        match axis {
            Axis::Spend => (self.cost, self.most_demand),
            Axis::Value => (self.value, self.most_worth),
        }
    }

    /// A side's products, with 0 for the steps whose groups are not `wanted`.
    #[inline(always)]
    pub fn products(
        &self,
        side: usize,
        axis: Axis,
        wanted: impl Fn(f64) -> bool + Clone,
    ) -> impl ExactSizeIterator<Item = f64> + Clone {
        let side = self.side(side);
        let cells = side.group.iter().zip(self.along(axis).0).zip(side.units);
        cells.map(move |((&group, &x), &u)| if wanted(group) { side.signed(x) * u } else { 0.0 })
    }
}

//! The level in exact arithmetic, and the levels to try in floats.

use crate::crossing::Totals;
use crate::exact::Exact;

/// The level that would spend what is left, if no row's cost were rounded.
pub struct Ideal {
    level: f64,
    /// How fast spending grows with the level there.
    slope: f64,
}

impl Ideal {
    pub const NOTHING: Self = Self { level: 0.0, slope: 1.0 };

    pub fn proportional(left: &Exact, demand: &Exact) -> Self {
        Self { level: left.over(demand).min(1.0), slope: demand.round() }
    }

    /// `cost` is that of a unit for each row, and `capped` the totals of those below the level.
    pub fn level(left: &Exact, cost: &Exact, capped: &Totals) -> Self {
        let uncapped = cost - &capped.extra;
        Self { level: (left - &capped.weight).over(&uncapped), slope: uncapped.round() }
    }

    /// Whether what is `left` is only the rounding of what was `spent` and the `start`, and next to
    /// nothing for a boundary of this `demand`. Sharing it would mark rows as funded with a speck.
    pub fn is_dust(left: &Exact, spent: &Exact, start: &Exact, demand: impl Fn() -> f64) -> bool {
        let (left, money) = (left.round(), spent.round().abs() + 2.0 * start.round().abs());
        left <= 0.0 || (left <= 2.0 * f64::EPSILON * money && left < demand() / 1024.0)
    }

    /// Levels to try, since rounding can overspend in the last bit: from this one down to 0.
    ///
    /// Two floats down is enough where costs are positive and products are not subnormal. Rows that
    /// hand units back are rounded at the size of their caps, which the longer strides allow for.
    #[inline(always)]
    pub fn retreat(&self, left: &Exact, spent: &Exact) -> impl Iterator<Item = f64> {
        self.levels(-1.0, left, spent).take_while(|&level| level > 0.0).chain([0.0])
    }

    /// Likewise upward, for a value that rounding can leave short. They end below `most`.
    pub fn advance(&self, left: &Exact, value: &Exact, most: f64) -> impl Iterator<Item = f64> {
        self.levels(1.0, left, value).take_while(move |&level| level < most)
    }

    /// The first levels to try, by the sign of `way`.
    #[inline(always)]
    pub fn nearest(level: f64, way: f64) -> [f64; 3] {
        let ideal = if level > 0.0 { level.min(f64::MAX) } else { 0.0 };
        let next = |level: f64| way * (way * level).next_up();
        [ideal, next(ideal), next(next(ideal))]
    }

    #[inline(always)]
    fn levels(&self, way: f64, left: &Exact, so_far: &Exact) -> impl Iterator<Item = f64> {
        let near = Self::nearest(self.level, way);
        let ideal = near[0];
        let strides = move |()| {
            let grain = f64::EPSILON * (left.round().abs() + so_far.round().abs()) / self.slope;
            let first = (2.0 * (near[0] - near[2]).abs()).max(grain / 4.0);
            std::iter::successors(Some(first), |stride| Some(stride * 4.0))
        };
        let far = std::iter::once(()).flat_map(strides).map(move |stride| ideal + way * stride);
        near.into_iter().chain(far)
    }
}

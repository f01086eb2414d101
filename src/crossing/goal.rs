//! The target that a running total is to cross.

use super::point::Totals;
use crate::exact::Exact;

/// A test that fails for high keys and passes from some key down.
///
/// At a key, the running total is the weight of the points at or above it. A *sloped* goal adds
/// `-key × (slope − their extra)`: what the points still to come draw in the meantime.
#[derive(Clone, Debug)]
pub struct Goal {
    target: Exact,
    /// Whether to equal the target is to pass it.
    inclusive: bool,
    slope: Option<Exact>,
}

/// A goal in plain floats, for estimates.
#[derive(Clone, Copy, Debug)]
pub struct RoughGoal {
    pub target: f64,
    pub inclusive: bool,
    pub slope: Option<f64>,
}

impl Goal {
    pub fn exceed(target: Exact) -> Self {
        Self { target, inclusive: false, slope: None }
    }

    pub fn reach(target: Exact) -> Self {
        Self { target, inclusive: true, slope: None }
    }

    pub fn sloped(self, slope: Exact) -> Self {
        Self { slope: Some(slope), ..self }
    }

    /// The total at which it is passed, or just not.
    pub fn target(&self) -> &Exact {
        &self.target
    }

    /// Whether the goal is passed at `key`, given the totals of the points at or above it.
    pub fn passed(&self, key: f64, totals: &Totals) -> bool {
        let mut surplus = &totals.weight - &self.target;
        if let Some(slope) = &self.slope {
            surplus += &(slope - &totals.extra).times(-key);
        }
        if self.inclusive { surplus.sign().is_ge() } else { surplus.sign().is_gt() }
    }

    /// The goal in floats, for the points that come after those in `before`.
    pub fn rough(&self, before: &Totals) -> RoughGoal {
        RoughGoal {
            target: (&self.target - &before.weight).round(),
            inclusive: self.inclusive,
            slope: self.slope.as_ref().map(|slope| (slope - &before.extra).round()),
        }
    }
}

impl RoughGoal {
    /// By how much the running total at `key` is past the target.
    #[inline]
    pub fn surplus(self, key: f64, weight: f64, extra: f64) -> f64 {
        weight - self.target - self.slope.map_or(0.0, |slope| key * (slope - extra))
    }
}

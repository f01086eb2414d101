//! Smooth: no groups, but a fraction of the cap that rises with the logarithm of the ratio.
//!
//! Measure a row's *height* above the price in widths of ln(1 + tolerance). It gets
//! clip(height + level, 0, 1) of its cap. At level 0 the budget suffices and at 1 it does not, and
//! in between each row has one breakpoint: where it fills up, or where it starts.

use serde::{Deserialize, Serialize};

use crate::crossing::bracket::Bracket;
use crate::crossing::{self, Goal, Measure};
use crate::cut::{Cut, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Room, Sift};
use crate::rules::logarithm::ln;
use crate::source::Source;

/// The rule, for a finite tolerance above 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Smooth(pub(crate) f64);

/// Where the slope lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ramp {
    pub(crate) price: f64,
    /// One over the width.
    pub(crate) steepness: f64,
    /// The low digits of the level: a row of huge demand may need a tiny fraction.
    pub(crate) fine: f64,
}

impl Smooth {
    /// The ratios that can be on the slope when the price is in `prices`.
    pub(crate) fn reach(self, prices: Bracket) -> Bracket {
        // Ratios that overflowed or underflowed are infinitely far from all others.
        let low =
            if prices.low > 0.0 { (prices.low / (1.0 + self.0)).max(5e-324) } else { prices.low };
        let high = if prices.high.is_finite() {
            (prices.high * (1.0 + self.0)).min(f64::MAX)
        } else {
            prices.high
        };
        Bracket { low, high }
    }

    /// Cuts to try, from the one that would spend `left` if no cost were rounded, down to none.
    pub(crate) fn cuts<S: Source>(
        self,
        source: &mut S,
        edges: Bracket,
        price: f64,
        left: &Exact,
        money: f64,
    ) -> Result<impl Iterator<Item = Cut> + use<S>> {
        let ramp = Ramp { price, steepness: 1.0 / libm::log1p(self.0), fine: 0.0 };
        let measure = |rising_only| Measure::Breakpoints { edges, ramp, rising_only };
        let rising = source
            .scan(&Sift {
                measure: measure(true),
                bracket: Bracket::only(-2.0),
                room: Room::new(0),
            })?
            .above;
        let target = &(left - &rising.extra) + &rising.weight;
        let (mut level, mut fine, mut grain) = (0.0, 0.0, f64::EPSILON);
        if target.sign().is_gt() {
            let goal = Goal::exceed(target.clone()).sloped(rising.extra.clone());
            let passed =
                crossing::find(source, &measure(false), &goal)?.ok_or(Error::Changed)?.above;
            let (rest, slope) = (&target - &passed.weight, &rising.extra - &passed.extra);
            if slope.round() > 0.0 {
                level = rest.over(&slope).clamp(0.0, 1.0);
                fine =
                    (&rest - &slope.times(level)).over(&slope).clamp(-f64::EPSILON, f64::EPSILON);
                grain *= (money / slope.round()).min(1.0);
            }
        }
        // The steps grow ever faster: a few do for rounding, and a dozen more for any underflow.
        let steps = std::iter::successors(
            Some(((grain / 4.0).max(5e-324), 2.0)),
            |&(step, growth): &(f64, f64)| Some((step * growth, growth * growth)),
        );
        let retreat = [0.0]
            .into_iter()
            .chain(steps.map(|(step, _)| step).take_while(|&step| step < 2.0))
            .chain([2.0]);
        Ok(retreat.map(move |step| Cut {
            share: Share::Proportional,
            level,
            ramp: Some(Ramp { fine: fine - step, ..ramp }),
            ..Cut::above(edges)
        }))
    }
}

impl Ramp {
    /// From -1 to 1. Above 0, it is rounded so that one less it is exact.
    #[inline(always)]
    pub(crate) fn height(self, ratio: f64) -> f64 {
        let relative = if ratio == self.price { 1.0 } else { ratio / self.price };
        let height = (ln::<11>(relative.clamp(f64::MIN_POSITIVE, f64::MAX)) * self.steepness)
            .clamp(-1.0, 1.0);
        if height > 0.0 { 1.0 - (1.0 - height) } else { height }
    }

    /// The most that is lost, as a part of what the optimum adds to the start.
    pub(crate) fn greatest_loss(self) -> f64 {
        -libm::expm1(-1.0 / self.steepness)
    }

    /// The part of its cap that a row gets.
    #[inline(always)]
    pub(crate) fn fraction(self, ratio: f64, level: f64) -> f64 {
        ((self.height(ratio) + level) + self.fine).clamp(0.0, 1.0) + 0.0
    }
}

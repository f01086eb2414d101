//! The level under the smooth rule.

use super::crossing::find_crossing;
use crate::crossing::{Bracket, Goal};
use crate::cut::{Cut, Ramp, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Measure, Room, Sift};
use crate::rules::Smooth;
use crate::source::Source;

/// Cuts to try, from the one that would spend `left` if no cost were rounded, down to none.
pub(super) fn cuts<S: Source>(
    smooth: Smooth,
    source: &mut S,
    edges: Bracket,
    price: f64,
    left: &Exact,
    money: f64,
) -> Result<impl Iterator<Item = Cut> + use<S>> {
    let ramp = Ramp { price, steepness: 1.0 / libm::log1p(smooth.0), fine: 0.0 };
    let measure = |rising_only| Measure::Breakpoints { edges, ramp, rising_only };
    let (bracket, room) = (Bracket::only(-2.0), Room::new(0));
    let rising = source.run(&Sift { measure: measure(true), bracket, room })?.above;
    let target = &(left - &rising.extra) + &rising.weight;
    let (mut level, mut fine, mut grain) = (0.0, 0.0, f64::EPSILON);
    if target.sign().is_gt() {
        let goal = Goal::exceed(target.clone()).sloped(rising.extra.clone());
        let passed = find_crossing(source, &measure(false), &goal)?
            .ok_or(Error::Invariant("a slope has no level"))?
            .above;
        let (rest, slope) = (&target - &passed.weight, &rising.extra - &passed.extra);
        if slope.round() > 0.0 {
            level = rest.over(&slope).clamp(0.0, 1.0);
            fine = (&rest - &slope.times(level)).over(&slope).clamp(-f64::EPSILON, f64::EPSILON);
            grain *= (money / slope.round()).min(1.0);
        }
    }
    // The strides grow ever faster: a few do for rounding, and a dozen more for any underflow.
    let faster = |&(stride, growth): &(f64, f64)| Some((stride * growth, growth * growth));
    let strides = std::iter::successors(Some(((grain / 4.0).max(5e-324), 2.0)), faster);
    let strides = strides.map(|(stride, _)| stride).take_while(|&stride| stride < 2.0);
    let cut = Cut { share: Share::Proportional, level, ..Cut::above(edges) };
    let lowered = move |stride| Cut { ramp: Some(Ramp { fine: fine - stride, ..ramp }), ..cut };
    Ok([0.0].into_iter().chain(strides).chain([2.0]).map(lowered))
}

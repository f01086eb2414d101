//! The level under the smooth rule.

use super::crossing::find_crossing;
use crate::crossing::{Bracket, Goal};
use crate::cut::{Cut, Ramp, Share};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Measure, Room, Sift};
use crate::rows::Axis;
use crate::rules::Smooth;
use crate::source::Source;

/// Cuts to try, from the one that would spend `left` if no cost were rounded, down to none.
///
/// For a target, they go up to all.
pub(super) fn cuts<S: Source>(
    smooth: Smooth,
    source: &mut S,
    edges: Bracket,
    price: f64,
    left: &Exact,
    money: f64,
    axis: Axis,
) -> Result<impl Iterator<Item = Cut> + use<S>> {
    let ramp = Ramp { price, steepness: 1.0 / libm::log1p(smooth.0), fine: 0.0 };
    let measure = |rising_only| Measure::Breakpoints { edges, ramp, rising_only, axis };
    let (bracket, room) = (Bracket::only(-2.0), Room::new(0));
    let rising = source.run(&Sift { measure: measure(true), bracket, room })?.above;
    let target = &(left - &rising.extra) + &rising.weight;
    let (mut level, mut fine, mut grain) = (0.0, 0.0, f64::EPSILON);
    if target.sign().is_gt() {
        let goal = Goal::exceed(target.clone()).sloped(rising.extra.clone());
        let crossing = find_crossing(source, &measure(false), &goal)?;
        let passed = crossing.clone().map(|crossing| crossing.above).unwrap_or_default();
        let (rest, slope) = (&target - &passed.weight, &rising.extra - &passed.extra);
        if crossing.is_none() {
            // Only a target, which the steps down to the price reach by rounding alone.
            level = (axis == Axis::Value)
                .then_some(1.0)
                .ok_or(Error::Invariant("a slope has no level"))?;
        } else if slope.round() > 0.0 {
            level = rest.over(&slope).clamp(0.0, 1.0);
            fine = (&rest - &slope.times(level)).over(&slope).clamp(-f64::EPSILON, f64::EPSILON);
            grain *= (money / slope.round()).min(1.0);
        }
    }
    // The strides grow ever faster: a few do for rounding, and a dozen more for any underflow.
    let faster = |&(stride, growth): &(f64, f64)| Some((stride * growth, growth * growth));
    let strides = std::iter::successors(Some(((grain / 4.0).max(5e-324), 2.0)), faster);
    let strides = strides.map(|(stride, _)| stride).take_while(|&stride| stride < 2.0);
    let way = if axis == Axis::Spend { -1.0 } else { 1.0 };
    let moved = move |stride: f64| Cut {
        ramp: Some(Ramp { fine: fine + way * stride, ..ramp }),
        ..Cut::at(edges, Share::Proportional, level)
    };
    Ok([0.0].into_iter().chain(strides).chain([2.0]).map(moved))
}

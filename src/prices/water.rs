//! Water-filling within one choice.
//!
//! Each slot has a height, and gets the part of the choice by which it stands above the level, up
//! to its upper bound. The level is the lowest at which the parts come to at most 1.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// A row on its own, whose upper bounds add up to 1.
    #[default]
    Lone,
    Optional,
    Forced,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Water {
    pub level: f64,
    /// How far the heights are from the next point at which a part starts or stops changing.
    pub margin: f64,
    /// Whether the parts must keep their sum.
    pub is_full: bool,
    /// Whether any part is strictly between its bounds.
    pub is_shared: bool,
}

/// Working space.
pub type Edges = Vec<(f64, f64)>;

/// Writes the parts. The level is at least `floor`, and a closed slot has a height of −∞.
#[inline(always)]
pub fn pour(
    kind: Kind,
    (heights, upper): (&[f64], &[f64]),
    floor: f64,
    parts: &mut [f64],
    edges: &mut Edges,
) -> Water {
    if kind == Kind::Lone {
        return at_level(heights, upper, floor, parts);
    }
    let (mut top, mut first, mut second) = (0, f64::NEG_INFINITY, f64::NEG_INFINITY);
    for (slot, &height) in heights.iter().enumerate() {
        let lower = if height > first { first } else { height };
        second = if lower > second { lower } else { second };
        (top, first) = if height > first { (slot, height) } else { (top, first) };
    }
    let rival = if second > floor { second } else { floor };
    let is_taken = (first - rival >= 1.0) & (upper[top] >= 1.0);
    if !(is_taken | (first <= floor)) {
        return share((heights, upper), floor, top, parts, edges);
    }
    for (slot, part) in parts.iter_mut().enumerate() {
        *part = f64::from(is_taken & (slot == top));
    }
    let (level, margin) =
        if is_taken { (first - 1.0, first - rival - 1.0) } else { (floor, floor - first) };
    Water { level, margin, is_full: is_taken, is_shared: false }
}

#[inline(always)]
fn at_level(heights: &[f64], upper: &[f64], level: f64, parts: &mut [f64]) -> Water {
    let (mut margin, mut is_shared) = (f64::INFINITY, false);
    for ((part, &height), &most) in parts.iter_mut().zip(heights).zip(upper) {
        let above = height - level;
        *part = if above > 0.0 { if above < most { above } else { most } } else { 0.0 };
        is_shared |= (above > 0.0) & (above < most);
        let nearest = ((above - most / 2.0).abs() - most / 2.0).abs();
        margin = if nearest < margin { nearest } else { margin };
    }
    Water { level, margin, is_full: false, is_shared }
}

/// The usual case: no upper bound counts, and at most two slots are near the top.
#[inline(always)]
fn share_among_few(heights: &[f64], upper: &[f64], floor: f64, parts: &mut [f64]) -> Option<Water> {
    let ([mut first, mut second, mut third], mut is_bounded) = ([f64::NEG_INFINITY; 3], false);
    let ordered = |a: f64, b: f64| if a > b { (a, b) } else { (b, a) };
    for (&height, &most) in heights.iter().zip(upper) {
        let (lower, lowest);
        (first, lower) = ordered(first, height);
        (second, lowest) = ordered(second, lower);
        third = ordered(third, lowest).0;
        is_bounded |= (most > 0.0) & (most < 1.0);
    }
    let even = (first + second - 1.0) / 2.0;
    let (level, is_full) = (ordered(even, floor).0, even > floor);
    (!is_bounded && third <= level && level.is_finite()).then(|| {
        let water = at_level(heights, upper, level, parts);
        Water { margin: water.margin.min((even - floor).abs()), is_full, ..water }
    })
}

/// The edges are sorted, so the order of the slots does not bear on any bit.
#[inline(never)]
fn share(
    (heights, upper): (&[f64], &[f64]),
    floor: f64,
    top: usize,
    parts: &mut [f64],
    edges: &mut Edges,
) -> Water {
    if let Some(water) = share_among_few(heights, upper, floor, parts) {
        return water;
    }
    // No part is above 1, so the level is within 1 of the highest slot that can take it all.
    let open = || heights.iter().zip(upper).filter(|&(_, &most)| most > 0.0);
    let whole = open().filter(|&(_, &most)| most >= 1.0).map(|(height, _)| height - 1.0);
    let lowest = whole.fold(floor, f64::max);
    edges.clear();
    for (&height, &most) in open().filter(|&(&height, _)| height > lowest) {
        edges.push((height, 0.0));
        if height - most > lowest {
            edges.push((height - most, most));
        }
    }
    edges.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
    let (mut filled, mut sum, mut count, mut level) = (0.0, 0.0, 0.0, heights[top]);
    for &(edge, most) in &*edges {
        if filled + (sum - count * edge) >= 1.0 {
            break;
        }
        level = edge;
        if most == 0.0 {
            (sum, count) = (sum + edge, count + 1.0);
        } else {
            (filled, count) = (filled + most, count - 1.0);
            sum = if count == 0.0 { 0.0 } else { sum - (edge + most) };
        }
    }
    if count > 0.0 {
        level = (sum - (1.0 - filled)) / count;
    } else if filled < 1.0 && lowest.is_finite() {
        level = lowest;
    }
    let (water, is_full) = (at_level(heights, upper, level.max(floor), parts), level > floor);
    let to_turn = if count > 0.0 { (level - floor).abs() } else { 0.0 };
    Water { margin: water.margin.min(to_turn), is_full, ..water }
}

/// The most that a choice can make of `worths` with no sharing, and the worth at which it is full.
#[inline(always)]
pub fn greedy(kind: Kind, worths: &[f64], upper: &[f64], edges: &mut Edges) -> (f64, f64) {
    let slots = || worths.iter().copied().zip(upper.iter().copied());
    if kind == Kind::Lone {
        return (slots().map(|(worth, most)| worth.max(0.0) * most).sum(), 0.0);
    }
    let nothing = (if kind == Kind::Forced { f64::NEG_INFINITY } else { 0.0 }, 1.0);
    let better = |a: (f64, f64), b: (f64, f64)| if (b.0 > a.0) & (b.1 > 0.0) { b } else { a };
    let (best, most) = slots().fold(nothing, better);
    if most >= 1.0 {
        return if best.is_finite() { (best, best) } else { (0.0, 0.0) };
    }
    edges.clear();
    edges.extend(slots().filter(|&(worth, most)| worth > nothing.0 && most > 0.0));
    edges.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
    let (mut left, mut total) = (1.0_f64, 0.0);
    for &(worth, most) in &*edges {
        total += worth * most.min(left);
        left -= most;
        if left <= 4.0 * f64::EPSILON {
            return (total, worth);
        }
    }
    (total, 0.0)
}

//! How far to go along a step: to where the slope turns.
//!
//! The slope is a sum of changes, which keeps its digits where the function's own values would not.

use super::model::{Model, dot};
use super::water::pour;

/// A length is good if the slope there is between these parts of the first.
const STILL_FALLING: f64 = 0.2;
const RISING: f64 = -0.01;
const MOST_TRIALS: usize = 120;

/// The length, up to `longest`, of a step down a slope of `first`. None if it falls for ever.
///
/// A slope no steeper than `noise` is flat, or rounding would lead the prices far away.
pub fn search(
    model: &mut Model,
    step: &[f64],
    [first, noise]: [f64; 2],
    longest: f64,
) -> Option<f64> {
    let lines = model.lines();
    let Model { slots, response, curvature, .. } = model;
    let bend = curvature.as_ref().map_or(0.0, |square| {
        square.chunks(lines).zip(step).map(|(row, own)| own * dot(row, step)).sum()
    });
    let mut rates = vec![0.0; slots.len()];
    slots.charge(step, &mut rates);
    // Each choice that can change, with the least length at which it does.
    let mut moving = Vec::with_capacity(slots.choices.len());
    slots.choices.for_each(
        #[inline(always)]
        |choice, own| {
            let start = response.distance(choice, &rates[own]);
            moving.push((choice, if response.waters[choice].is_shared { 0.0 } else { start }));
        },
    );
    let (mut heights, mut parts) = (Vec::new(), Vec::new());
    let mut slope_at = |moving: &[(usize, f64)], length: f64| {
        let mut rise = bend * length;
        for &(choice, _) in moving.iter().filter(|&&(_, start)| start < length) {
            let (own, pace) = (slots.of(choice), length * response.gains[choice]);
            let rates = &rates[own.clone()];
            heights.clear();
            heights
                .extend(response.heights[own.clone()].iter().zip(rates).map(|(z, r)| z + pace * r));
            parts.resize(own.len(), 0.0);
            let (upper, floor) = (&slots.numbers.upper[own.clone()], response.floors[choice]);
            let water = pour(slots.kind, (&heights, upper), floor, &mut parts, &mut response.edges);
            // What all options of a full choice have in common would only add rounding.
            let is_full = water.is_full && response.waters[choice].is_full;
            let (mut common, mut sum) = (None, 0.0);
            for ((&rate, new), old) in rates.iter().zip(&parts).zip(&response.parts[own]) {
                if new != old {
                    sum += (rate - if is_full { *common.get_or_insert(rate) } else { 0.0 })
                        * (new - old);
                }
            }
            rise += slots.counts[choice] * sum;
        }
        1.0 + rise / first
    };
    // Slopes are parts of the first from here on, so they fall from 1.
    let (mut low, mut high) = ((0.0, 1.0), None::<(f64, f64)>);
    let mut length = longest.min(1.0);
    for trial in 0..MOST_TRIALS {
        let slope = slope_at(&moving, length);
        if (RISING..=STILL_FALLING.max(-noise / first)).contains(&slope)
            || (slope > 0.0 && length >= longest)
        {
            return Some(length);
        } else if slope > 0.0 {
            low = (length, slope);
        } else {
            high = Some((length, slope));
            moving.retain(|&(_, start)| start < length);
        }
        let Some(high) = high else {
            if length > 1e30 {
                return None;
            }
            length = longest.min(length * f64::from(2 << trial.min(8)));
            continue;
        };
        let part = match trial % 3 {
            2 if low.0 == 0.0 => 1.0 / 16.0,
            2 => 0.5,
            _ => ((low.1 - 0.02) / (low.1 - high.1)).clamp(0.01, 0.99),
        };
        length = low.0 + part * (high.0 - low.0);
        if !(low.0 < length && length < high.0) {
            return Some(high.0);
        }
    }
    Some(low.0)
}

//! From a wide width down to the one that is wanted, on ever fewer choices.
//!
//! At a narrow width few choices share, and their curvature says little. The prices of a wider one
//! are then a close start, and leave most choices clear of any change.

use super::interior::{self, Side};
use super::model::Model;
use super::newton::{Aims, Ending, Newton};
use super::response::Prices;

/// Each width is this part of the one before; or the second, by the interior-point method.
const NARROWING: f64 = 1.0 / 8.0;
const LEAP: f64 = 1.0 / 16384.0;
/// Below this many choices, copying out the near ones saves nothing.
const LEAST_NARROWED: usize = 64;
/// Above this many, a step of the interior-point method is far dearer than one of Newton's.
const MANY_CHOICES: usize = 8192;
/// The interior-point method looks this many units to either side of a price.
const SCOPE: f64 = 64.0;

/// Moves `prices` to those at which the model meets its aims at `width`.
pub fn descend(model: &mut Model, aims: &Aims<'_>, prices: &mut Prices, width: f64) -> Ending {
    descend_within(model, aims, prices, width, &mut 600)
}

fn descend_within(
    model: &mut Model,
    aims: &Aims<'_>,
    prices: &mut Prices,
    width: f64,
    steps: &mut usize,
) -> Ending {
    loop {
        let ending = settle(model, aims, prices, prices.width <= width, steps);
        if prices.width <= width || matches!(ending, Ending::Conflict(_)) {
            return ending;
        }
        let binding = (0..model.lines()).filter(|&line| prices.of(line) != 0.0).count();
        let is_sparse = model.sharing() < 5 * binding && width < prices.width * NARROWING;
        let near = (model.slots.choices.len() > LEAST_NARROWED
            && !matches!(ending, Ending::Stalled))
        .then(|| model.narrowed(if is_sparse { 6.0 } else { 3.0 }));
        if let Some(mut near) = near.flatten() {
            // The others are unlikely to change any more. All are asked at the end.
            let mut trial = prices.clone();
            narrow(&mut near, aims, &mut trial, width, is_sparse, steps);
            // They may be unable to meet the aims at all, which is dear to find out among many.
            let spared =
                if near.slots.choices.len() > MANY_CHOICES { steps.saturating_sub(128) } else { 0 };
            let mut own = *steps - spared;
            let ending = descend_within(&mut near, aims, &mut trial, width, &mut own);
            *steps = own + spared;
            if let Ending::Solved | Ending::Boxed = ending
                && let found @ (Ending::Solved | Ending::Boxed) =
                    Newton::new(model, aims, &mut trial).run(true, 4, steps)
            {
                *prices = trial;
                return found;
            }
        }
        narrow(model, aims, prices, width, is_sparse, steps);
    }
}

fn narrow(
    model: &mut Model,
    aims: &Aims<'_>,
    prices: &mut Prices,
    width: f64,
    leaps: bool,
    steps: &mut usize,
) {
    if leaps {
        leap(model, aims, prices, width.max(prices.width * LEAP), steps);
    } else {
        prices.width = width.max(prices.width * NARROWING);
    }
}

/// Solves at one width. Where Newton's method is slow, the other one puts it on its way.
fn settle(
    model: &mut Model,
    aims: &Aims<'_>,
    prices: &mut Prices,
    is_last: bool,
    steps: &mut usize,
) -> Ending {
    // Its steps cost only for the choices that change, and the other method's for all.
    let patience = if model.slots.choices.len() > MANY_CHOICES { 32 } else { 9 };
    let (width, mut ending) =
        (prices.width, Newton::new(model, aims, prices).run(is_last, patience, steps));
    for turn in 0..5 {
        if !matches!(ending, Ending::Stalled) || *steps == 0 {
            break;
        }
        prices.width = (width * 64.0_f64.powi(turn)).min(width.max(8.0));
        leap(model, aims, prices, width, steps);
        ending = Newton::new(model, aims, prices).run(is_last, 16, steps);
    }
    ending
}

/// Takes prices that are about right for their own width to `width`.
fn leap(model: &mut Model, aims: &Aims<'_>, prices: &mut Prices, width: f64, steps: &mut usize) {
    let units: Vec<_> = (0..model.lines()).map(|line| aims.unit(prices, line)).collect();
    let spread = prices.width / width;
    (prices.width, *steps) = (width, steps.saturating_sub(16));
    if model.curvature.is_none() {
        prices.centre();
    }
    model.response.centre(&model.slots, prices);
    model.follow(prices);
    // A price is what holds its line to the ceiling, less what holds it to the floor.
    let mut sides = Vec::new();
    for (line, unit) in units.iter().enumerate() {
        let (price, [least, most], [low, high]) =
            (prices.of(line), aims.prices[line], [aims.low[line], aims.high[line]]);
        let room = [price - least, most - price].map(|room| room.min(SCOPE * unit).max(0.0));
        let (above, below) = (price.max(0.0), (-price).max(0.0));
        let ceiling =
            (high, if low == high { room } else { [room[0].min(above), room[1] - below] });
        let floor =
            (low, if low == high { [0.0; 2] } else { [room[0] - above, room[1].min(below)] });
        let open = [ceiling, floor].into_iter().filter(|(bound, [down, up])| {
            bound.is_finite() && down.min(*up) >= 0.0 && down + up > 0.0
        });
        sides.extend(open.map(|(bound, room)| Side { line, bound, room }));
    }
    let mut is_free = vec![false; units.len()];
    for (side, (change, is_held)) in
        sides.iter().zip(interior::search(model, &sides, &units, spread))
    {
        let (line, price) = (side.line, prices.of(side.line));
        let is_ceiling = side.bound == aims.high[line];
        is_free[line] |= aims.low[line] == aims.high[line]
            || !is_held[usize::from(!is_ceiling)]
            || price.abs() > SCOPE * units[line];
        prices.fine[line] += if change.is_finite() { change } else { 0.0 };
    }
    for (line, is_free) in is_free.into_iter().enumerate() {
        let is_unbounded =
            ![aims.low[line], aims.high[line]][usize::from(prices.of(line) > 0.0)].is_finite();
        if (!is_free
            && sides.iter().any(|side| side.line == line)
            && aims.prices[line][0] <= 0.0
            && aims.prices[line][1] >= 0.0)
            || is_unbounded
        {
            prices.fine[line] = -prices.coarse[line];
        }
    }
}

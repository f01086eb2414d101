//! Bands: groups of ratios on a fixed logarithmic grid.
//!
//! The edges define the grid; logarithms only guess at it. They come from `libm`, which gives the
//! same bits on every platform.

use std::f64::consts::LN_10;

use serde::{Deserialize, Serialize};

use crate::crossing::Bracket;
use crate::error::{Error, Result};

/// Narrower bands could not be numbered in a float, so such a tolerance counts as 0.
const FINEST: f64 = 1e-13;

/// The default rule.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Bands {
    /// Only equal ratios share a group.
    Exact,
    /// This many bands per decade.
    Grid(f64),
    /// All ranked rows are one group.
    One,
}

impl Bands {
    /// Bands in which ratios differ by a factor of at most `1 + tolerance`.
    pub fn new(tolerance: f64) -> Result<Self> {
        match tolerance {
            f64::INFINITY => Ok(Self::One),
            FINEST.. => Ok(Self::Grid((LN_10 / libm::log1p(tolerance)).ceil())),
            0.0.. => Ok(Self::Exact),
            _ => Err(Error::Argument(format!(
                "tolerance is {tolerance:?}: give 0 or more, such as 0.01 for 1%"
            ))),
        }
    }

    /// The ratios that share a group with `ratio`.
    pub fn edges(self, ratio: f64) -> Bracket {
        match self {
            Self::One => Bracket::RATIOS,
            Self::Grid(per_decade) if is_on_grid(ratio) => locate(per_decade, ratio).1,
            _ => Bracket::only(ratio),
        }
    }

    /// The group ratio of `ratio`: the centre of its band.
    pub fn centre(self, ratio: f64) -> f64 {
        match self {
            Self::One if !ratio.is_nan() => 1.0,
            Self::Grid(per_decade) if is_on_grid(ratio) => {
                let (band, edges) = locate(per_decade, ratio);
                // At the ends of the floats' range, the true centre may round out of its band.
                libm::pow(10.0, band / per_decade).max(edges.low).min(edges.high)
            }
            _ => ratio,
        }
    }
}

/// Whether a row may stay in the band of `centre`, where `reach` is one more than the tolerance.
#[inline(always)]
pub fn stays(centre: f64, ratio: f64, reach: f64) -> bool {
    (centre / reach <= ratio) & (ratio <= centre * reach)
}

/// A ratio that underflowed or overflowed is in a group of its own, last or first.
#[inline(always)]
fn is_on_grid(ratio: f64) -> bool {
    (ratio > 0.0) & (ratio < f64::INFINITY)
}

/// The number and the edges of the band that holds `ratio`.
fn locate(per_decade: f64, ratio: f64) -> (f64, Bracket) {
    let floor = |band: f64| libm::pow(10.0, (band - 0.5) / per_decade);
    let mut band = (per_decade * libm::log10(ratio)).round();
    let (mut low, mut next) = (floor(band), floor(band + 1.0));
    // Subnormal edges are so coarse that many bands can be empty, hence the search.
    if ratio < low || ratio >= next {
        let mut reach = 1.0;
        while ratio < floor(band - reach) || ratio >= floor(band + reach) {
            reach *= 2.0;
        }
        band -= reach;
        while reach >= 1.0 {
            band += if ratio >= floor(band + reach) { reach } else { 0.0 };
            reach /= 2.0;
        }
        (low, next) = (floor(band), floor(band + 1.0));
    }
    (band, Bracket { low: low.max(0.0_f64.next_up()), high: next.next_down() })
}

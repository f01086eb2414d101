//! Bands: groups of ratios on a fixed logarithmic grid.
//!
//! The edges define the grid; logarithms only guess at it. They come from `libm`, which gives the
//! same bits on every platform.

use std::f64::consts::{LN_2, LN_10, LOG10_2};

use crate::bracket::Bracket;
use crate::error::{Error, Result};

/// Narrower bands could not be numbered in a float, so such a tolerance counts as 0.
const FINEST: f64 = 1e-13;
/// Band centres that are remembered. At a tolerance of 1% they span 17 decades.
const REMEMBERED: usize = 1 << 12;

/// The default rule.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    pub(crate) fn edges(self, ratio: f64) -> Bracket {
        match self {
            Self::One => Bracket::RATIOS,
            Self::Grid(per_decade) if is_on_grid(ratio) => locate(per_decade, ratio).1,
            _ => Bracket::only(ratio),
        }
    }

    /// The least range of whole groups that covers `bracket`.
    pub(crate) fn cover(self, bracket: Bracket) -> Bracket {
        Bracket { low: self.edges(bracket.low).low, high: self.edges(bracket.high).high }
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

/// Gives band centres for many ratios, at a fraction of the cost of [`Bands::centre`].
#[derive(Debug, Default)]
pub(crate) struct Centres {
    per_decade: f64,
    /// Band and centre, at the band's number modulo the length.
    known: Vec<(f64, f64)>,
}

impl Centres {
    #[inline(always)]
    pub(crate) fn fill(&mut self, bands: Bands, ratios: &[f64], centres: &mut [f64]) {
        let Bands::Grid(per_decade) = bands else {
            centres
                .iter_mut()
                .zip(ratios)
                .for_each(|(centre, &ratio)| *centre = bands.centre(ratio));
            return;
        };
        if self.per_decade != per_decade {
            *self = Self { per_decade, known: vec![(f64::NAN, 0.0); REMEMBERED] };
        }
        for (band, &ratio) in centres.iter_mut().zip(ratios) {
            *band = sure_band(per_decade, ratio);
        }
        let known = &mut self.known[..REMEMBERED];
        for (cell, &ratio) in centres.iter_mut().zip(ratios) {
            let band = *cell;
            let entry = &mut known[(band + ROUNDER).to_bits() as usize % REMEMBERED];
            *cell = if entry.0 == band {
                entry.1
            } else if band.is_nan() {
                bands.centre(ratio)
            } else {
                *entry = (band, libm::pow(10.0, band / per_decade));
                entry.1
            };
        }
    }
}

/// Adding this rounds a float to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// The band's number by a logarithm that vectorises, or NaN where that is too close to call.
#[inline(always)]
fn sure_band(per_decade: f64, ratio: f64) -> f64 {
    // ratio = 2^octave × m, with m within √2 of 1.
    let biased =
        ratio.to_bits().wrapping_add(1.0_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())
            >> 52;
    let octave = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let m = f64::from_bits(ratio.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    // ln m = 2 artanh s. With |s| < 0.172, five terms leave an error under 1e-9.
    let s = (m - 1.0) / (m + 1.0);
    let t = s * s;
    let ln_m = s * (2.0 + t * (2.0 / 3.0 + t * (2.0 / 5.0 + t * (2.0 / 7.0 + t * (2.0 / 9.0)))));
    let place = (octave + ln_m * (1.0 / LN_2)) * (per_decade * LOG10_2);
    let band = (place + ROUNDER) - ROUNDER;
    let sure =
        ((place - band).abs() < 0.5 - per_decade * 1e-9) & (ratio > 1e-300) & (ratio < 1e300);
    if sure { band } else { f64::NAN }
}

//! The centres and edges of bands for many ratios, at a fraction of the cost of working each out.

use std::f64::consts::LOG10_E;
use std::sync::Mutex;

use super::Bands;
use crate::crossing::bracket::Bracket;
use crate::machine::spare::Spare;
use crate::rules::logarithm::{ROUNDER, ln};

/// Bands that are remembered. At a tolerance of 1% they span 9 decades.
const REMEMBERED: usize = 1 << 11;

/// Each table holds a band's number and a fact about it, at that number modulo its length.
pub(crate) struct BandCache {
    bands: Bands,
    centres: Vec<(f64, f64)>,
    edges: Vec<(f64, Bracket)>,
}

static SHELF: Mutex<Vec<BandCache>> = Mutex::new(Vec::new());
thread_local!(static SPARE: Spare<BandCache> = const { Spare::new(&SHELF) });

#[inline(always)]
fn slot(band: f64) -> usize {
    (band + ROUNDER).to_bits() as usize % REMEMBERED
}

impl BandCache {
    /// This thread's cache, with what it has learned if that was about `bands`.
    #[inline]
    pub(crate) fn borrow(bands: Bands) -> Self {
        SPARE.with(Spare::take).filter(|cache| cache.bands == bands).unwrap_or_else(|| {
            let size = if matches!(bands, Bands::Grid(_)) { REMEMBERED } else { 0 };
            Self {
                bands,
                centres: vec![(f64::NAN, 0.0); size],
                edges: vec![(f64::NAN, Bracket::EMPTY); size],
            }
        })
    }

    #[inline]
    pub(crate) fn give_back(self) {
        SPARE.with(|spare| spare.put(self));
    }

    pub(crate) fn bands(&self) -> Bands {
        self.bands
    }

    /// As [`Bands::edges`].
    #[inline(always)]
    pub(crate) fn edges(&mut self, ratio: f64) -> Bracket {
        let Bands::Grid(per_decade) = self.bands else { return self.bands.edges(ratio) };
        let band = sure_band(per_decade, ratio);
        let entry = &mut self.edges[slot(band)];
        if entry.0 != band {
            *entry = (band, self.bands.edges(ratio));
        }
        entry.1
    }

    /// As [`Bands::centre`], for each of `ratios`.
    #[inline(always)]
    pub(crate) fn centres(&mut self, ratios: &[f64], centres: &mut [f64]) {
        let bands = self.bands;
        let Bands::Grid(per_decade) = bands else {
            centres
                .iter_mut()
                .zip(ratios)
                .for_each(|(centre, &ratio)| *centre = bands.centre(ratio));
            return;
        };
        for (band, &ratio) in centres.iter_mut().zip(ratios) {
            *band = sure_band(per_decade, ratio);
        }
        let known = &mut self.centres[..REMEMBERED];
        for (cell, &ratio) in centres.iter_mut().zip(ratios) {
            let band = *cell;
            let entry = &mut known[slot(band)];
            *cell = if entry.0 == band {
                entry.1
            } else if ratio.is_nan() {
                ratio
            } else if band.is_nan() {
                bands.centre(ratio)
            } else {
                *entry = (band, libm::pow(10.0, band / per_decade));
                entry.1
            };
        }
    }
}

/// The band's number by a logarithm that vectorises, or NaN where that is too close to call.
#[inline(always)]
fn sure_band(per_decade: f64, ratio: f64) -> f64 {
    let place = ln::<5>(ratio) * (per_decade * LOG10_E);
    let band = (place + ROUNDER) - ROUNDER;
    let sure =
        ((place - band).abs() < 0.5 - per_decade * 1e-9) & (ratio > 1e-300) & (ratio < 1e300);
    if sure { band } else { f64::NAN }
}

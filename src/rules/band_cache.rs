//! The centres and edges of bands for many ratios, at a fraction of the cost of working each out.

use std::f64::consts::LOG10_E;

use super::bands::Bands;
use crate::crossing::Bracket;
use crate::machine::{ROUNDER, Spare, ln, spare};

/// Bands that are remembered. At a tolerance of 1% they span 9 decades.
const REMEMBERED: usize = 1 << 11;
/// Ratios that agree above this bit form a slice, which is at most 2^-7 wide: less than a 1% band.
const SLICE_BIT: u32 = 52 - 7;
/// Slices that are remembered. They span 9 decades too.
const SLICES: usize = 1 << 12;
/// With more bands than this to a decade, a slice may hold two edges.
const MOST_SLICED: f64 = 290.0;

/// A range of ratios that holds at most one edge.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Slice {
    number: u64,
    /// The greatest ratio of the lower band.
    edge: f64,
    centres: [f64; 2],
}

/// Each table holds a number and a fact about it, at that number modulo its length.
pub struct BandCache {
    /// Empty if the bands are too narrow.
    slices: Vec<Slice>,
    known: Known,
}

/// Facts by the number of the band.
struct Known {
    bands: Bands,
    centres: Vec<(f64, f64)>,
    edges: Vec<(f64, Bracket)>,
}

spare!(SPARE: BandCache);

#[inline(always)]
fn slot(band: f64) -> usize {
    (band + ROUNDER).to_bits() as usize % REMEMBERED
}

impl BandCache {
    /// This thread's cache, with what it has learned if that was about `bands`.
    #[inline]
    pub fn borrow(bands: Bands) -> Self {
        SPARE.with(Spare::take).filter(|cache| cache.bands() == bands).unwrap_or_else(|| {
            let size = if matches!(bands, Bands::Grid(_)) { REMEMBERED } else { 0 };
            let is_sliced = matches!(bands, Bands::Grid(per_decade) if per_decade <= MOST_SLICED);
            let unknown = Slice { number: u64::MAX, edge: 0.0, centres: [0.0; 2] };
            let slices = vec![unknown; if is_sliced { SLICES } else { 0 }];
            let centres = vec![(f64::NAN, 0.0); size];
            let edges = vec![(f64::NAN, Bracket::default()); size];
            Self { slices, known: Known { bands, centres, edges } }
        })
    }

    #[inline]
    pub fn give_back(self) {
        SPARE.with(|spare| spare.put(self));
    }

    pub fn bands(&self) -> Bands {
        self.known.bands
    }

    /// As [`Bands::edges`].
    #[inline(always)]
    pub fn edges(&mut self, ratio: f64) -> Bracket {
        match self.bands() {
            Bands::Grid(per_decade) => self.known.edges(per_decade, ratio),
            bands => bands.edges(ratio),
        }
    }

    /// As [`Bands::centre`], for each of `ratios`.
    #[inline(always)]
    pub fn centres(&mut self, ratios: &[f64], centres: &mut [f64]) {
        let bands = self.bands();
        let Bands::Grid(per_decade) = bands else {
            for (centre, &ratio) in centres.iter_mut().zip(ratios) {
                *centre = bands.centre(ratio);
            }
            return;
        };
        let Some(slices) = self.slices.first_chunk_mut::<SLICES>() else {
            for (band, &ratio) in centres.iter_mut().zip(ratios) {
                *band = sure_band(per_decade, ratio);
            }
            for (cell, &ratio) in centres.iter_mut().zip(ratios) {
                *cell = self.known.centre(per_decade, *cell, ratio);
            }
            return;
        };
        for (centre, &ratio) in centres.iter_mut().zip(ratios) {
            let number = ratio.to_bits() >> SLICE_BIT;
            let slice = &mut slices[number as usize % SLICES];
            *centre = if slice.number == number {
                slice.centres[usize::from(ratio > slice.edge)]
            } else {
                self.known.learn(slice, ratio)
            };
        }
    }
}

impl Known {
    #[inline(always)]
    fn edges(&mut self, per_decade: f64, ratio: f64) -> Bracket {
        let band = sure_band(per_decade, ratio);
        let entry = &mut self.edges[slot(band)];
        if entry.0 != band {
            *entry = (band, self.bands.edges(ratio));
        }
        entry.1
    }

    #[inline(always)]
    fn centre(&mut self, per_decade: f64, band: f64, ratio: f64) -> f64 {
        let entry = &mut self.centres[slot(band)];
        if entry.0 != band {
            if band.is_nan() {
                return self.bands.centre(ratio);
            }
            *entry = (band, libm::pow(10.0, band / per_decade));
        }
        entry.1
    }

    /// Gives the centre for `ratio`, and makes `slice` the one that holds it.
    #[cold]
    fn learn(&mut self, slice: &mut Slice, ratio: f64) -> f64 {
        let number = ratio.to_bits() >> SLICE_BIT;
        let ends = [0, (1 << SLICE_BIT) - 1].map(|rest| f64::from_bits(number << SLICE_BIT | rest));
        match self.bands {
            Bands::Grid(per_decade) if ends[0].is_normal() || ends[0].is_nan() => {
                let centres =
                    ends.map(|end| self.centre(per_decade, sure_band(per_decade, end), end));
                *slice = Slice { number, edge: self.edges(per_decade, ends[0]).high, centres };
                centres[usize::from(ratio > slice.edge)]
            }
            bands => bands.centre(ratio),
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

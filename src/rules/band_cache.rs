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
struct Slice {
    /// The bits of the least ratio of the upper band, less the width of a slice.
    origin: u64,
    centres: [f64; 2],
}

impl Slice {
    /// One that holds none of the ratios that belong at this place.
    fn unknown(place: usize) -> Self {
        Self { origin: ((place + SLICES / 2) as u64) << SLICE_BIT, centres: [0.0; 2] }
    }

    /// One subtraction picks the band, and shows if the ratio is of another slice at this place.
    #[inline(always)]
    fn centre(&self, ratio: f64) -> Option<&f64> {
        self.centres.get((ratio.to_bits().wrapping_sub(self.origin) >> SLICE_BIT) as usize)
    }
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
            let slices = (0..if is_sliced { SLICES } else { 0 }).map(Slice::unknown).collect();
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
        self.edges_of([ratio])[0]
    }

    /// The same for several, whose logarithms then share vectors. One below zero is on its own.
    #[inline(always)]
    pub fn edges_of<const N: usize>(&mut self, ratios: [f64; N]) -> [Bracket; N] {
        let (bands, mut edges) = (self.bands(), ratios.map(Bracket::only));
        let mut numbers = [f64::NAN; N];
        if let Bands::Grid(per_decade) = bands {
            for (band, ratio) in numbers.iter_mut().zip(ratios) {
                *band = sure_band(per_decade, ratio);
            }
        }
        for ((edges, ratio), band) in edges.iter_mut().zip(ratios).zip(numbers) {
            match bands {
                Bands::Grid(_) if ratio >= 0.0 => *edges = self.known.edges(band, ratio),
                Bands::One if ratio >= 0.0 => *edges = bands.edges(ratio),
                _ => {}
            }
        }
        edges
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
        let mut find = |ratio: f64| {
            let slice = &mut slices[(ratio.to_bits() >> SLICE_BIT) as usize % SLICES];
            slice.centre(ratio).copied().unwrap_or_else(|| self.known.learn(slice, ratio))
        };
        let len = centres.len().min(ratios.len());
        let ((fours, rest), given) =
            (centres[..len].as_chunks_mut::<4>(), ratios[..len].as_chunks::<4>());
        for (own, ratios) in fours.iter_mut().zip(given.0) {
            for (centre, &ratio) in own.iter_mut().zip(ratios) {
                *centre = find(ratio);
            }
        }
        rest.iter_mut().zip(given.1).for_each(|(centre, &ratio)| *centre = find(ratio));
    }
}

impl Known {
    #[inline(always)]
    fn edges(&mut self, band: f64, ratio: f64) -> Bracket {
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
    #[inline(never)]
    fn learn(&mut self, slice: &mut Slice, ratio: f64) -> f64 {
        let number = ratio.to_bits() >> SLICE_BIT;
        let ends = [0, (1 << SLICE_BIT) - 1].map(|rest| f64::from_bits(number << SLICE_BIT | rest));
        match self.bands {
            Bands::Grid(per_decade)
                if (ends[0].is_normal() && ends[0] > 0.0) || ends[0].is_nan() =>
            {
                let centres =
                    ends.map(|end| self.centre(per_decade, sure_band(per_decade, end), end));
                let edge = self.edges(sure_band(per_decade, ends[0]), ends[0]).high;
                let lower = if edge < ends[1] { edge } else { ends[1] };
                let origin = lower.to_bits().wrapping_sub((1 << SLICE_BIT) - 1);
                *slice = Slice { origin, centres };
                centres[usize::from(ratio > edge)]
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

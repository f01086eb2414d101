//! A logarithm that vectorises, and has the same bits everywhere.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// Adding this rounds a float to an integer, and leaves that integer in the low bits.
pub const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// ln x for a normal float. Five terms leave an error under 1e-9, and eleven only rounding.
#[inline(always)]
pub fn ln<const TERMS: usize>(x: f64) -> f64 {
    // x = 2^octave × m, with m within √2 of 1.
    let biased = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let octave = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    // ln m = 2 artanh s, with |s| < 0.172.
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 2.0 / (2 * TERMS - 1) as f64;
    for term in (0..TERMS - 1).rev() {
        series = series * (s * s) + 2.0 / (2 * term + 1) as f64;
    }
    octave * LN_2 + s * series
}

//! Exact sums against big integers.

use num_bigint::BigInt;
use num_traits::{Float, Signed};

use super::patterns::Random;
use crate::exact::{Bins, Exact};
use crate::machine::instruction_sets;

/// A float in units of 2^-1075.
fn units(x: f64) -> BigInt {
    let (mantissa, exponent, sign) = x.integer_decode();
    (BigInt::from(mantissa) * sign) << (exponent + 1075)
}

fn assert_nearest(rounded: f64, exact: &BigInt) {
    let error = |x: f64| (units(x) - exact).abs();
    for neighbour in [rounded.next_up(), rounded.next_down()] {
        let tie_to_even = error(rounded) == error(neighbour) && rounded.to_bits() & 1 == 0;
        assert!(error(rounded) < error(neighbour) || tie_to_even, "{rounded:e} is not the nearest");
    }
}

#[test]
fn sums_are_correctly_rounded_at_every_length_and_spread() {
    let mut random = Random(1);
    for (_, instructions) in instruction_sets() {
        for len in 0..300 {
            for (least, spread) in [(1000, 3), (960, 120), (0, 60), (0, 2020)] {
                let terms: Vec<f64> = (0..len)
                    .map(|_| {
                        random.bits() & !(0x7ff << 52)
                            | ((least + random.below(spread)) as u64) << 52
                    })
                    .map(f64::from_bits)
                    .collect();
                let (mut by_block, mut one_by_one) = (Exact::default(), Exact::default());
                instructions.dispatch(
                    #[inline(always)]
                    || by_block.add_block(terms.iter().copied()),
                );
                for &term in &terms {
                    one_by_one += term;
                }
                assert!((&by_block - &one_by_one).sign().is_eq());
                assert_nearest(by_block.round(), &terms.iter().map(|&term| units(term)).sum());
            }
        }
    }
}

#[test]
fn halfway_rounds_to_even_unless_a_speck_tips_it() {
    let sum =
        |terms: &[f64]| terms.iter().fold(Exact::default(), |sum, &x| &sum + &x.into()).round();
    let half = f64::EPSILON / 2.0;
    assert_eq!(sum(&[1.0, half]), 1.0);
    assert_eq!(sum(&[1.0, half, 5e-324]), 1.0_f64.next_up());
    assert_eq!(sum(&[1e300, 1.0_f64.next_up(), half, -1e300]), 1.0_f64.next_up().next_up());
    assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
}

#[test]
fn products_and_quotients_round_like_floats() {
    let mut random = Random(2);
    for _ in 0..10_000 {
        let [a, b] =
            [0; 2].map(|_| random.between(-1.0, 1.0) * 10_f64.powf(random.between(-170.0, 100.0)));
        assert_eq!(Exact::from(a).times(b).round(), a * b);
        assert_eq!(Exact::from(a).times(7.0).over(&Exact::from(b).times(7.0)), a / b);
    }
}

#[test]
fn bins_hold_sums_that_outgrow_their_integers() {
    // Each term leaves the same large remainder on the fine grid, so those never cancel.
    let (mut random, mut bins) = (Random(4), Bins::default());
    let mut expected = vec![[Exact::default(), Exact::default()]; 3];
    for block in 0..400 {
        let places: Vec<i64> =
            (0..256).map(|_| random.below(40).saturating_sub(37) as i64).collect();
        let size = if block < 300 { 1.0 } else { 1e6 };
        let terms = [[size * (1.0 + 2_f64.powi(-43)).next_down(); 256], [size * 1e-30; 256]];
        bins.add(&places, 3, [&terms[0], &terms[1]], [size; 2].map(|size| 1.5 * size));
        for &place in &places {
            expected[place as usize][0] += terms[0][0];
            expected[place as usize][1] += terms[1][0];
        }
    }
    let mut merged = Bins::default();
    merged.merge(bins);
    assert_eq!(merged.into_sums(), expected);
}

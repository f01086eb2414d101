//! Selection is right, and its work stays linear on hostile keys.

use super::patterns::Random;
use crate::crossing::{Goal, Point, Totals, select};

/// Selects the point of rank `rank` among unit weights, and gives the comparisons per point.
fn work_per_point(keys: &[f64], rank: usize) -> f64 {
    let mut points: Vec<_> =
        keys.iter().map(|&key| Point { key, weight: 1.0, extra: 0.0 }).collect();
    let mut work = 0;
    let crossing =
        select(&mut points, Totals::default(), &Goal::exceed((rank as f64).into()), &mut work)
            .unwrap();
    let count = |wanted: fn(&f64, &f64) -> bool| {
        keys.iter().filter(|key| wanted(key, &crossing.key)).count()
    };
    assert!(count(f64::gt) <= rank && rank < count(f64::ge));
    assert_eq!(crossing.above.weight.round(), count(f64::gt) as f64);
    assert_eq!(crossing.at.weight.round(), count(f64::eq) as f64);
    work as f64 / keys.len() as f64
}

/// Keys for which every cheap pivot is among the highest left: quadratic without the fallback.
fn pivot_killer(len: usize) -> Vec<f64> {
    let mut keys = vec![0.0; len];
    let mut order: Vec<usize> = (0..len).collect();
    let (mut start, mut next) = (0, 2.0 * len as f64);
    while len - start > 8 {
        let open = &mut order[start..];
        for quarter in [1, 2] {
            keys[open[open.len() * quarter / 4]] = next;
            next -= 1.0;
        }
        let mut moved = 0;
        for i in 0..open.len() {
            let taken = keys[open[i]] > 0.0;
            open.swap(i, moved);
            moved += usize::from(taken);
        }
        start += moved;
    }
    keys
}

#[test]
fn work_is_linear_on_hostile_patterns() {
    let mut random = Random(4);
    for len in [1_000, 10_000, 200_000] {
        let patterns: [&mut dyn FnMut(usize) -> usize; 7] = [
            &mut |i| i,
            &mut |i| len - i,
            &mut |i| i.min(len - i),
            &mut |i| i % 100,
            &mut |i| i % 2 * i,
            &mut |_| 7,
            &mut |_| random.below(len),
        ];
        for pattern in patterns {
            let keys: Vec<f64> = (0..len).map(|i| pattern(i) as f64).collect();
            for rank in [0, len / 3, len / 2, len - 1] {
                assert!(work_per_point(&keys, rank) < 20.0);
            }
        }
    }
}

#[test]
fn the_fallback_bounds_keys_that_are_built_against_the_pivot() {
    for len in [2_000, 20_000] {
        let work = work_per_point(&pivot_killer(len), len - 1);
        assert!(work > 6.0, "the keys no longer defeat the cheap pivot");
        assert!(work < 20.0, "{work} comparisons per point");
    }
}

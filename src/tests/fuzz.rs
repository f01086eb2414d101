//! Instances of arbitrary bits through every rule. `FUZZ_SECONDS` and `FUZZ_SEED` make a long run.

use std::time::{Duration, Instant};

use super::patterns::{Random, in_whole_units};
use crate::instances::one::Instance;
use crate::rows::Choosing;
use crate::rules::{Bands, Method, Quantiles};
use crate::*;

fn cell(random: &mut Random, kind: usize, earlier: &[f64]) -> f64 {
    let size = match (kind + random.below(2)) % 6 {
        0 => random.below(5) as f64,
        1 => random.between(0.0, 100.0),
        2 if !earlier.is_empty() => {
            f64::from_bits(earlier[random.below(earlier.len())].to_bits() ^ random.bits() >> 62)
        }
        3 => random.among(&[0.0, 5e-324, f64::MIN_POSITIVE, 1e-162, 1e-17, 0.1, 2e16, 1e150]),
        4 => 10_f64.powf(random.between(-330.0, 150.0)),
        _ => 10_f64.powf(random.between(-20.0, 20.0)),
    };
    if random.below(20_000) == 0 { f64::from_bits(random.bits()) } else { size.min(1e150) }
}

fn method(random: &mut Random) -> Method {
    let tolerance = random.among(&[0.0, 1e-13, 1e-9, 0.01, 0.3, 1e5, 1e308, f64::INFINITY]);
    let (count, share) = (
        1 + (random.bits() >> (11 + random.below(53))),
        [Share::Level, Share::Proportional][random.below(2)],
    );
    let rule = match random.below(7) {
        0 => Rule::Quantiles(Quantiles::Groups(count)),
        1 => Rule::Quantiles(Quantiles::Size(count)),
        2 => Rule::Tagged,
        3 => Method::smooth(tolerance).unwrap().rule,
        _ => Rule::Bands(Bands::new(tolerance).unwrap()),
    };
    Method { whole_units: random.below(5) == 0, ..Method::new(rule, share) }
}

/// Stops, and minimums, weights and choices, of which each is absent more often than not.
fn richer(random: &mut Random, method: Method, caps: &[f64]) -> (Method, Reader, [Vec<f64>; 3]) {
    let (mut method, mut reader) = (method, Reader::default());
    let (len, kind) = (caps.len(), random.below(6));
    let mut more: [Vec<f64>; 3] = Default::default();
    if random.below(4) == 0 {
        let part = |cap: &f64| cap * random.among(&[0.0, 0.0, 0.0, 1e-17, 0.1, 1.0 - 1e-16, 1.0]);
        more[0] = caps.iter().map(part).collect();
    }
    if random.below(3) == 0 && method.rule != Rule::Tagged {
        let count = 1 + random.below(len + 1);
        more[2] = (0..len).map(|_| f64::from_bits(random.below(count) as u64)).collect();
        let must_choose = random.below(3) == 0;
        (method.share, reader.choosing) =
            (Share::Proportional, Choosing { must_choose, ..reader.choosing });
    } else if random.below(3) == 0
        && method.share == Share::Level
        && !matches!(method.rule, Rule::Smooth(_))
    {
        more[1] = (0..len)
            .map(|_| cell(random, kind, &[]))
            .map(|x| if x < 1e-150 { 0.0 } else { x })
            .collect();
    }
    method.is_best = method.whole_units && len < 12 && random.below(2) == 0;
    reader.choosing.takes_any = method.is_best;
    reader.min_ratio =
        if random.below(5) == 0 { cell(random, kind, &[]).abs().min(1e150) } else { 0.0 };
    method.target = (random.below(4) == 0).then(|| cell(random, kind, &[]).abs().min(1e150));
    (method, reader, more)
}

fn try_one(seed: u64) {
    let random = &mut Random(seed);
    let (most, signed) =
        ([4, 12, 300, 3000][random.below(10).saturating_sub(6)], random.below(2) == 0);
    let len = random.below(most);
    let mut columns = [signed, signed, false].map(|signed| {
        let (kind, mut cells) = (random.below(6), Vec::new());
        for _ in 0..len {
            cells.push(
                cell(random, kind, &cells).abs()
                    * if signed && random.below(3) == 0 { -1.0 } else { 1.0 },
            );
        }
        cells
    });
    let (method, kind) = (method(random), random.below(6));
    let budget =
        [Budget::Amount(cell(random, kind, &[])), Budget::Fraction(random.between(0.0, 1.1))]
            [random.below(2)];
    let mut labels: Vec<_> = (0..len).map(|_| random.below(9) as i64 - i64::from(signed)).collect();
    let mut hashes: Vec<_> = (0..len).map(|_| random.bits()).collect();

    let (method, reader, mut more) = richer(random, method, &columns[2]);
    let is_plain = more.iter().all(Vec::is_empty) && method.target.is_none();

    let mut results = Vec::new();
    for reversed in [false, true] {
        let [value, cost, cap] = columns.each_ref().map(|cells| Column::Each(cells));
        let rows = Rows::new(value, cost, cap).unwrap();
        let labelled = rows.with_tags(Tags::Labels, Column::of(&labels));
        let rows = if method.rule == Rule::Tagged { labelled } else { rows };
        let rows = if method.whole_units { in_whole_units(rows, &hashes) } else { rows };
        let [minimum, weight, choice] = more.each_ref().map(|cells| Column::Each(cells));
        let option = if choice.is_absent() { Column::default() } else { rows.columns.hash };
        let hash = if option.is_absent() { rows.columns.hash } else { choice };
        let rows = Rows {
            columns: rows::Columns { hash, minimum, weight, choice, option, ..rows.columns },
            ..rows
        };
        // Two parts also take the other route for a small instance.
        let parts = if reversed && choice.is_absent() {
            vec![rows.slice(0..len / 2), rows.slice(len / 2..len)]
        } else {
            vec![rows]
        };
        let instance = Instance { parts: &parts, method: &method, reader };
        let (mut units, mut groups) = (vec![f64::NAN; len], vec![0.0; len]);
        let outputs =
            Outputs { allocation: Some(&mut units), costs: None, groups: Some(&mut groups) };
        let outcome = match instance.allocate(budget, outputs) {
            Err(Error::Cell(_) | Error::Argument(_) | Error::Infeasible(_)) => return,
            other => Outcome::of(&other.unwrap()),
        };
        let mut spent = crate::exact::Exact::default();
        for (i, &units) in units.iter().enumerate() {
            assert!(
                more[0].get(i).copied().unwrap_or(0.0) <= units
                    && units <= columns[2][i]
                    && (!method.whole_units || units.fract() == 0.0)
            );
            spent += columns[1][i] * units;
        }
        assert!(
            spent.round() == outcome.spent
                && outcome.spent <= outcome.budget
                && outcome.value <= outcome.optimum
        );
        if is_plain && !method.whole_units {
            instance.audit(budget).unwrap();
        }
        if !method.whole_units {
            instance.curve(&[budget, Budget::Fraction(0.5)]).unwrap();
        }
        if reversed {
            units.reverse();
        }
        results.push((units, outcome));
        for cells in columns.iter_mut().chain(&mut more) {
            cells.reverse();
        }
        labels.reverse();
        hashes.reverse();
    }
    assert_eq!(results[0], results[1]);
}

#[test]
fn arbitrary_instances_keep_the_promises() {
    let setting = |name| std::env::var(name).map_or(0, |text| text.parse().unwrap());
    let (first, end) =
        (setting("FUZZ_SEED"), Instant::now() + Duration::from_secs(setting("FUZZ_SECONDS")));
    let seeds = (first..).take_while(|seed| seed - first < 5_000 || Instant::now() < end);
    let mut tried = 0;
    let failed: Vec<_> = seeds
        .inspect(|_| tried += 1)
        .filter(|&seed| std::panic::catch_unwind(|| try_one(seed)).is_err())
        .take(5)
        .collect();
    println!("{tried} instances");
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

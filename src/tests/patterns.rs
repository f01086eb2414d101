//! Seeded inputs, and a solver that sorts.

use crate::rules::Bands;
use crate::{Column, Rows};

pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ self.0 >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        (x ^ x >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.bits() >> 32) as usize % limit
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn among(&mut self, choices: &[f64]) -> f64 {
        choices[self.below(choices.len())]
    }
}

/// The same rows, with `hashes` of their keys for the lottery.
pub fn in_whole_units<'a>(mut rows: Rows<'a>, hashes: &'a [u64]) -> Rows<'a> {
    rows.columns.hash = Column::of(hashes);
    rows
}

pub const PATTERNS: [&str; 10] = [
    "uniform",
    "signed",
    "ties",
    "wide",
    "extreme",
    "sorted",
    "periodic",
    "one heavy",
    "equal",
    "two ratios",
];

pub struct Instance {
    pub value: Vec<f64>,
    pub cost: Vec<f64>,
    pub cap: Vec<f64>,
}

impl Instance {
    pub fn new(pattern: &str, len: usize, random: &mut Random) -> Self {
        let mut instance = Self { value: Vec::new(), cost: Vec::new(), cap: Vec::new() };
        let extremes = [0.0, -0.0, 5e-324, 1e-310, 1e-200, 1e-35, 1.0, 3.0, 1e150];
        for i in 0..len {
            let (v, w, u) =
                (random.between(1.0, 100.0), random.between(1.0, 100.0), random.between(0.0, 1.0));
            let mut sign = || random.among(&[1.0, 1.0, 1.0, -1.0, 0.0]);
            let signs = (sign(), sign());
            let (v, w, u) = match pattern {
                "signed" => (signs.0 * v, signs.1 * w, u),
                "ties" => ((v / 25.0).round(), (w / 25.0).round(), (u * 3.0).round()),
                "wide" => {
                    (10_f64.powf(v - 50.0), 10_f64.powf(w - 50.0), 10_f64.powf(u * 40.0 - 20.0))
                }
                "extreme" => (
                    signs.0 * random.among(&extremes),
                    signs.1 * random.among(&extremes),
                    random.among(&extremes),
                ),
                "sorted" => (w * (len - i) as f64, w, u),
                "periodic" => (1.0 + (i % 16) as f64, 1.0, if i % 16 == 3 { 1e3 * u } else { u }),
                "one heavy" => (v, w, if i == len / 3 { 3.0 * len as f64 } else { u }),
                "equal" => (2.0 * w, w, u),
                "two ratios" => (1.0 + (i % 2) as f64, 1.0, 1.0),
                _ => (v, w, u),
            };
            instance.value.push(v);
            instance.cost.push(w);
            instance.cap.push(u);
        }
        instance
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows::new(Column::Each(&self.value), Column::Each(&self.cost), Column::Each(&self.cap))
            .unwrap()
    }

    /// The allocation by sorting and bisection, in plain floats.
    pub fn naive(&self, budget: f64, bands: Bands) -> Vec<f64> {
        let Self { value, cost, cap } = self;
        let all = 0..value.len();
        let starts_full = |i: usize| cost[i] < 0.0 || (cost[i] == 0.0 && value[i] > 0.0);
        let mut given: Vec<f64> =
            all.clone().map(|i| if starts_full(i) { cap[i] } else { 0.0 }).collect();
        let mut left = budget - all.clone().map(|i| cost[i] * given[i]).sum::<f64>();
        let mut ranked: Vec<_> = all
            .filter(|&i| value[i] * cost[i] > 0.0)
            .map(|i| (bands.centre(value[i] / cost[i]), i))
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        for group in ranked.chunk_by(|a, b| a.0 == b.0) {
            let spend = |level: f64| {
                group.iter().map(|&(_, i)| cost[i].abs() * cap[i].min(level)).sum::<f64>()
            };
            let (mut low, mut high) = (0.0, 1e9);
            if spend(high) <= left {
                low = high;
            }
            while high - low > 1e-13 * high.max(1.0) {
                let middle = f64::midpoint(low, high);
                *(if spend(middle) <= left { &mut low } else { &mut high }) = middle;
            }
            for &(_, i) in group {
                given[i] = (given[i] - cap[i].min(low)).abs();
            }
            left = (left - spend(f64::INFINITY)).max(0.0);
        }
        given
    }
}

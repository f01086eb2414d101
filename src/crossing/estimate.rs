//! A bracket from a sample: very likely to hold the crossing, and narrow.

use super::bracket::{Bracket, ordinal};
use super::chart::{Bar, Chart};
use super::goal::RoughGoal;
use super::point::Point;

/// The margin, in standard errors. On well-behaved data about one bracket in a thousand misses,
/// which costs less than wider brackets would.
const MARGIN: f64 = 3.3;

/// The points of a sample of rows.
pub struct Estimate {
    /// Highest key first.
    points: Vec<Point>,
    /// How many rows were drawn, with a point or not.
    drawn: f64,
    /// How many rows of the source each one stands for.
    scale: f64,
}

impl Estimate {
    pub fn new(points: &[Point], drawn: usize, scale: f64) -> Self {
        Self { points: sorted(points), drawn: drawn as f64, scale }
    }

    /// The part of `within` where the sample cannot tell whether `goal` is passed.
    pub fn bracket(&self, goal: RoughGoal, within: Bracket) -> Bracket {
        let slope = goal.slope.map(|slope| slope / self.scale);
        let goal = RoughGoal { target: goal.target / self.scale, slope, ..goal };
        // A floor under the error, for when few points lie above: some heavy row may be unseen.
        let floor = self.points.iter().map(|point| point.weight.abs()).fold(0.0, f64::max);
        let mut bracket = within;
        let (mut weight, mut extra, mut squares) = (0.0, 0.0, [0.0; 3]);
        for tied in self.points.chunk_by(|a, b| a.key == b.key) {
            let key = tied[0].key;
            for point in tied {
                weight += point.weight;
                extra += point.extra;
                // On a flat goal, a weight below zero takes back an earlier one, and its doubt too.
                let size = if goal.slope.is_some() { point.weight } else { point.weight.abs() };
                let terms = [point.weight * size, point.weight * point.extra, point.extra.powi(2)];
                squares = [0, 1, 2].map(|i| squares[i] + terms[i]);
            }
            // The sample's part of the running total is the sum of weight + lean × extra.
            let lean = if goal.slope.is_some() { key } else { 0.0 };
            let square_sum = squares[0] + 2.0 * lean * squares[1] + lean * lean * squares[2];
            let variance = square_sum - (weight + lean * extra).powi(2) / self.drawn;
            let doubt = MARGIN * (variance.max(0.0).sqrt() + floor);
            let surplus = goal.surplus(key, weight, extra);
            if surplus > doubt {
                bracket.low = key;
                // A key that the sample drew many times is a tie that settles the crossing alone.
                let before = surplus - tied.iter().map(|point| point.weight).sum::<f64>();
                if goal.slope.is_none() && before < -doubt {
                    bracket.high = key;
                }
                break;
            }
            if surplus < -doubt && key > within.low {
                bracket.high = key.next_down();
            }
        }
        bracket
    }
}

/// Highest key first. One thread sorts while the others wait, so a round of counting goes ahead.
fn sorted(points: &[Point]) -> Vec<Point> {
    let place = |point: &Point| !ordinal(point.key);
    let (Some(least), Some(most)) =
        (points.iter().map(place).min(), points.iter().map(place).max())
    else {
        return Vec::new();
    };
    let shift = ((most - least) / points.len() as u64).checked_ilog2().unwrap_or(0);
    let bucket = |point: &Point| ((place(point) - least) >> shift) as usize;
    let (mut next, mut sorted) = (vec![0; ((most - least) >> shift) as usize + 1], points.to_vec());
    for point in points {
        next[bucket(point)] += 1;
    }
    next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    for point in points {
        sorted[next[bucket(point)]] = *point;
        next[bucket(point)] += 1;
    }
    next.into_iter().fold(0, |start, end| {
        sorted[start..end].sort_unstable_by_key(place);
        end
    });
    sorted
}

impl Chart for Estimate {
    fn bars(&self) -> impl DoubleEndedIterator<Item = Bar> {
        self.points.iter().map(|point| Bar {
            keys: Bracket::only(point.key),
            weight: point.weight * self.scale,
            count: self.scale,
        })
    }
}

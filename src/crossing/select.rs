//! Weighted-median selection: the crossing among points in memory, in linear time.
//!
//! Each round splits the points around a pivot into greater, equal and lesser keys, and goes on
//! with one side. Plain float sums pick the side wherever their error bound allows; exact sums
//! settle the close calls, and give the totals at the end.

use std::ops::Range;

use super::goal::{Goal, RoughGoal};
use super::point::{Point, Totals};

/// Cheap pivots may handle this many times the points in all. Random data needs under 3 on
/// average; past the limit, true medians halve what is left in every round.
const CHEAP_WORK: usize = 4;

/// Where a goal is first passed, from the highest key down.
#[derive(Clone, Debug)]
pub struct Crossing {
    /// The key. For a sloped goal, which can be passed between points, only `above` is definite.
    pub key: f64,
    /// The totals of the points that come before the crossing.
    pub above: Totals,
    /// The totals of the points at `key`.
    pub at: Totals,
}

impl Crossing {
    /// The same, with the weights as the extras.
    pub fn swapped(self) -> Self {
        let swap = |Totals { weight, extra }| Totals { weight: extra, extra: weight };
        Self { key: self.key, above: swap(self.above), at: swap(self.at) }
    }
}

/// The highest key among `points` at which `goal` is passed, after the points summed in `before`.
///
/// Without one, the totals of `before` and all of the points come back. `work` counts the
/// comparisons of keys.
pub fn select(
    points: &mut [Point],
    before: Totals,
    goal: &Goal,
    work: &mut usize,
) -> Result<Crossing, Totals> {
    if let [point] = *points {
        // The usual case in a small instance, where the judge would cost more than it saves.
        let mut at = Totals::default();
        at.add(point);
        let all = Totals { weight: &before.weight + &at.weight, extra: &before.extra + &at.extra };
        *work += 1;
        let key = point.key;
        return if goal.passed(key, &all) {
            Ok(Crossing { key, above: before, at })
        } else {
            Err(all)
        };
    }
    let mut judge = Judge::new(points, before, goal);
    let (mut start, mut end) = (0, points.len());
    let mut sums = [0.0; 2];
    // The run of equal keys that passed most recently; it begins at `end`.
    let mut passing = 0;
    let limit = *work + CHEAP_WORK * points.len();
    while start < end {
        let open = &mut points[start..end];
        let pivot = if *work < limit { cheap_pivot(open) } else { median(open, work) };
        let (at_least, [weight, extra]) = move_to_front(open, |key| key >= pivot);
        *work += open.len();
        let through = [sums[0] + weight, sums[1] + extra];
        if judge.passed(pivot, through, points, start..start + at_least) {
            let (greater, _) =
                move_to_front(&mut points[start..start + at_least], |key| key > pivot);
            *work += at_least;
            (end, passing) = (start + greater, at_least - greater);
        } else {
            (start, sums) = (start + at_least, through);
        }
    }
    judge.settle(points, start);
    if passing == 0 {
        return Err(judge.settled);
    }
    let mut at = Totals::default();
    at.add_all(&points[start..start + passing]);
    Ok(Crossing { key: points[start].key, above: judge.settled, at })
}

/// Decides whether a prefix of the points passes the goal.
struct Judge<'a> {
    goal: &'a Goal,
    rough: RoughGoal,
    /// Bounds on the error of float sums of weights and of extras.
    slack: [f64; 2],
    /// The exact totals up to `settled_to`. Each point is added once, which keeps the work linear.
    settled: Totals,
    settled_to: usize,
}

impl<'a> Judge<'a> {
    fn new(points: &[Point], before: Totals, goal: &'a Goal) -> Self {
        let rough = goal.rough(&before);
        let mut sizes = [rough.target.abs(), rough.slope.unwrap_or(0.0).abs()];
        for point in points {
            sizes = [sizes[0] + point.weight.abs(), sizes[1] + point.extra.abs()];
        }
        let slack =
            sizes.map(|size| size * (points.len() + 8) as f64 * f64::EPSILON + f64::MIN_POSITIVE);
        Self { goal, rough, slack, settled: before, settled_to: 0 }
    }

    fn settle(&mut self, points: &[Point], to: usize) {
        self.settled.add_all(&points[self.settled_to..to]);
        self.settled_to = to;
    }

    /// Tests `points[..open.end]`, whose float sums are `sums`. Those before `open` stay in place.
    fn passed(&mut self, key: f64, sums: [f64; 2], points: &[Point], open: Range<usize>) -> bool {
        let surplus = self.rough.surplus(key, sums[0], sums[1]);
        let doubt = self.slack[0] + self.rough.slope.map_or(0.0, |_| key.abs() * self.slack[1]);
        if surplus.abs() > doubt {
            return surplus > 0.0;
        }
        self.settle(points, open.start);
        let mut totals = self.settled.clone();
        totals.add_all(&points[open]);
        self.goal.passed(key, &totals)
    }
}

/// Partitions without branching; gives the count and the float sums of the points moved.
#[inline(always)]
fn move_to_front(points: &mut [Point], wanted: impl Fn(f64) -> bool) -> (usize, [f64; 2]) {
    let (mut count, mut sums) = (0, [0.0; 2]);
    for i in 0..points.len() {
        let point = points[i];
        let taken = wanted(point.key);
        points[i] = points[count];
        points[count] = point;
        count += usize::from(taken);
        let factor = f64::from(u8::from(taken));
        sums = [sums[0] + factor * point.weight, sums[1] + factor * point.extra];
    }
    (count, sums)
}

fn cheap_pivot(points: &[Point]) -> f64 {
    let [a, b, c] = [1, 2, 3].map(|quarter| points[points.len() * quarter / 4].key);
    a.min(b).max(a.max(b).min(c))
}

/// The standard library's selection is linear in the worst case, by median of medians.
fn median(points: &mut [Point], work: &mut usize) -> f64 {
    let compare = |a: &Point, b: &Point| {
        *work += 1;
        a.key.total_cmp(&b.key)
    };
    points.select_nth_unstable_by(points.len() / 2, compare).1.key
}

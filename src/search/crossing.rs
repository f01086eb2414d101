//! A crossing among all of a source's rows.
//!
//! A sample or a histogram suggests a bracket. A pass sums what lies above it, exactly, and keeps
//! what lies inside. Selection finishes on what was kept. Suggestions only affect the time taken.

use crate::crossing::{Chart, Crossing, Goal, Histogram, Totals, select};
use crate::error::{Error, Result};
use crate::passes::{Inside, Measure, Room, Sift};
use crate::source::Source;

/// A histogram narrows 64 bits of key to one in five rounds. If rounding has misled it for this
/// many, every second round halves the buckets, or else the keys, in doubt instead, which
/// bounds the passes.
const TRUSTED_ROUNDS: usize = 8;

/// Where `goal` is first passed along `measure`, if it ever is.
pub fn find_crossing(
    source: &mut impl Source,
    measure: &Measure,
    goal: &Goal,
) -> Result<Option<Crossing>> {
    let range = measure.range();
    let mut doubtful = range;
    let mut bracket = match source.sample() {
        Some(sample) => sample.estimate(measure)?.bracket(goal.rough(&Totals::default()), range),
        None => range,
    };
    let mut chart: Option<Box<Histogram>> = None;
    for round in 1.. {
        let room = Room::new(source.room());
        let sifted = source.run(&Sift { measure: measure.clone(), bracket, room })?;
        let above = sifted.above;
        let mut suggested = None;
        if bracket.high < range.high && goal.passed(bracket.high.next_up(), &above) {
            doubtful.low = bracket.high.next_up();
        } else {
            let through = match sifted.inside {
                Inside::Kept(mut points) => {
                    let selected = select(&mut points, above, goal, &mut 0);
                    Inside::recycle(points);
                    match selected {
                        Ok(crossing) => return Ok(Some(crossing)),
                        Err(above) if goal.passed(bracket.low, &above) => {
                            let at = Totals::default();
                            return Ok(Some(Crossing { key: bracket.low, above, at }));
                        }
                        Err(_) => false,
                    }
                }
                Inside::Summed(at, histogram) => {
                    let mut totals = above.clone();
                    totals += &at;
                    let passed = goal.passed(bracket.low, &totals);
                    if passed && bracket.low == bracket.high {
                        return Ok(Some(Crossing { key: bracket.low, above, at }));
                    }
                    if let Some(histogram) = histogram.filter(|_| passed) {
                        suggested = Some(histogram.bracket(goal.rough(&above), bracket));
                        chart = Some(histogram);
                    }
                    passed
                }
            };
            if through {
                doubtful = bracket;
            } else if bracket.low == range.low {
                break;
            } else {
                doubtful.high = bracket.low.next_down();
            }
        }
        if doubtful.low > doubtful.high {
            return Err(Error::Invariant("a bracket lost its crossing"));
        }
        bracket = if round >= TRUSTED_ROUNDS && round % 2 == 0 {
            let buckets = chart.as_ref().and_then(|chart| chart.upper_half(doubtful));
            buckets.unwrap_or(doubtful.upper_half())
        } else {
            suggested.unwrap_or(doubtful)
        };
    }
    Ok(None)
}

//! The one primitive: find where a running total of weights crosses a target.
//!
//! A sample or a histogram suggests a bracket. A pass sums what lies above it, exactly, and keeps
//! what lies inside. Selection finishes on what was kept. Suggestions only affect the time taken.

pub(crate) mod bracket;
mod chart;
mod goal;
mod histogram;
mod measure;
mod point;
mod sample;
mod scan;
mod select;

pub(crate) use chart::{Bar, Chart};
pub use goal::Goal;
pub(crate) use goal::RoughGoal;
pub use histogram::Histogram;
pub use measure::Measure;
pub(crate) use measure::{cap_point, demand_points};
pub(crate) use point::Points;
pub use point::{Point, Totals};
pub(crate) use sample::Estimate;
pub(crate) use scan::scan_bracket;
pub(crate) use select::select;

use crate::error::{Error, Result};
use crate::passes::{Inside, Room, Sift};
use crate::source::{Sample, Source};

/// A histogram narrows 64 bits of key to one in five rounds. If rounding has misled it for this
/// many, every second round halves the buckets, or else the keys, in doubt instead, which bounds the passes.
const TRUSTED_ROUNDS: usize = 8;

/// Where a goal is first passed, from the highest key down.
#[derive(Clone, Debug)]
pub(crate) struct Crossing {
    /// The key. For a sloped goal, which can be passed between points, only `above` is definite.
    pub(crate) key: f64,
    /// The totals of the points that come before the crossing.
    pub(crate) above: Totals,
    /// The totals of the points at `key`.
    pub(crate) at: Totals,
}

impl Sample {
    /// The sample as `measure` sees it.
    pub(crate) fn estimate(&self, measure: &Measure) -> Result<Estimate> {
        let sift = Sift {
            measure: measure.clone(),
            bracket: measure.range(),
            room: Room::new(usize::MAX),
        };
        let points = match self.scan(&sift)?.inside {
            Inside::Kept(points) => points,
            Inside::Summed(..) => Vec::new(),
        };
        Ok(Estimate::new(points, self.len(), self.scale()))
    }
}

/// Where `goal` is first passed along `measure`, if it ever is.
pub(crate) fn find(
    source: &mut impl Source,
    measure: &Measure,
    goal: &Goal,
) -> Result<Option<Crossing>> {
    let range = measure.range();
    let mut doubtful = range;
    let mut bracket = match source.sample()? {
        Some(sample) => sample.estimate(measure)?.bracket(goal.rough(&Totals::default()), range),
        None => range,
    };
    let mut chart: Option<Box<Histogram>> = None;
    for round in 1.. {
        let room = Room::new(source.room());
        let sifted = source.scan(&Sift { measure: measure.clone(), bracket, room })?;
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
                            return Ok(Some(Crossing {
                                key: bracket.low,
                                above,
                                at: Totals::default(),
                            }));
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
                    chart = histogram
                        .filter(|_| passed)
                        .inspect(|histogram| {
                            suggested = Some(histogram.bracket(goal.rough(&above), bracket));
                        })
                        .or(chart);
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
            return Err(Error::Changed);
        }
        let halve = round >= TRUSTED_ROUNDS && round % 2 == 0;
        bracket = if halve {
            chart
                .as_ref()
                .and_then(|chart| chart.upper_half(doubtful))
                .unwrap_or(doubtful.upper_half())
        } else {
            suggested.unwrap_or(doubtful)
        };
    }
    Ok(None)
}

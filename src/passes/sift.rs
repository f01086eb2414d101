//! The pass that sums the points above a bracket and keeps those inside.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use super::measure::Measure;
use super::pass::Pass;
use super::room::Room;
use crate::crossing::{Bracket, Histogram, Point, Points, Totals};
use crate::machine::BLOCK;
use crate::rows::{Block, Lanes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sift {
    pub measure: Measure,
    pub bracket: Bracket,
    pub room: Room,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Sifted {
    pub above: Totals,
    pub inside: Inside,
    credit: usize,
}

/// The points inside the bracket.
#[derive(Debug, Serialize, Deserialize)]
pub enum Inside {
    /// All of them.
    Kept(Vec<Point>),
    /// Their totals and, unless they all have one key, a chart: there was no room for them.
    Summed(Totals, Option<Box<Histogram>>),
}

thread_local!(static SPARE: Cell<Vec<Point>> = const { Cell::new(Vec::new()) });

impl Default for Inside {
    fn default() -> Self {
        Self::Kept(SPARE.take())
    }
}

impl Inside {
    /// Hands a small buffer on to this thread's next pass, so that small instances allocate nothing.
    pub fn recycle(mut points: Vec<Point>) {
        if points.capacity() <= 64 * BLOCK {
            points.clear();
            SPARE.set(points);
        }
    }
}

impl Sift {
    #[inline(always)]
    fn take(&self, block: &Block<'_>, points: Points<'_>, summary: &mut Sifted) {
        let bracket = self.bracket;
        block.fetch_ahead(0..BLOCK / 2);
        if bracket.high < self.measure.range().high {
            summary.above.add_where(points, |key| key > bracket.high);
        }
        block.fetch_ahead(BLOCK / 2..BLOCK);
        if bracket.low == bracket.high {
            // One key is never kept or charted.
            return self.summed(&mut summary.inside).0.add_where(points, |key| key == bracket.low);
        }
        let picked = bracket.pick(points.key);
        match &mut summary.inside {
            _ if picked.len() == 0 => {}
            Inside::Kept(kept) if self.room.claim(&mut summary.credit, picked.len()) => {
                kept.reserve(picked.len());
                picked.for_each(|i| kept.push(points.get(i)));
            }
            inside => {
                let (totals, histogram) = self.summed(inside);
                totals.add_where(points, |key| bracket.holds(key));
                if let Some(histogram) = histogram {
                    histogram.add_some(points, &picked);
                }
            }
        }
    }

    /// Gives up keeping points.
    #[inline]
    fn summed<'a>(&self, inside: &'a mut Inside) -> (&'a mut Totals, Option<&'a mut Histogram>) {
        match inside {
            Inside::Summed(totals, histogram) => (totals, histogram.as_deref_mut()),
            Inside::Kept(points) => {
                let mut totals = Totals::default();
                totals.add_all(points);
                let mut histogram =
                    (self.bracket.low < self.bracket.high).then(Box::<Histogram>::default);
                if let Some(histogram) = &mut histogram {
                    for &point in points.iter() {
                        histogram.add(point);
                    }
                }
                *inside = Inside::Summed(totals, histogram);
                self.summed(inside)
            }
        }
    }
}

impl Pass for Sift {
    type Summary = Sifted;
    const NAME: &str = "sift";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, _: &mut [f64], summary: &mut Sifted) {
        for layer in 0..self.measure.layers(block) {
            self.take(block, self.measure.points(layer, block, lanes), summary);
        }
    }

    fn reads_tags(&self) -> bool {
        !matches!(self.measure, Measure::Ratios { edges: Bracket::RATIOS })
    }

    fn reads_hashes(&self) -> bool {
        matches!(self.measure, Measure::Tickets { .. })
    }

    fn room(&self) -> Option<&Room> {
        Some(&self.room)
    }

    fn merge(&self, summary: &mut Sifted, mut other: Sifted) {
        summary.above += &other.above;
        if let (Inside::Kept(kept), Inside::Kept(more)) = (&mut summary.inside, &mut other.inside) {
            kept.append(more);
            return;
        }
        let (totals, histogram) = self.summed(&mut summary.inside);
        let (more, chart) = self.summed(&mut other.inside);
        *totals += more;
        if let (Some(histogram), Some(chart)) = (histogram, chart) {
            histogram.merge(chart);
        }
    }
}

//! The pass that looks into many ranges of ratio at once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::measure::demand_points;
use super::pass::Pass;
use crate::crossing::{Bracket, Point, Totals, ordinal};
use crate::rows::{Axis, Block, Lanes};

/// What is wanted of a range.
#[derive(Clone, Copy, Debug)]
pub enum Request {
    /// Totals for each distinct ratio.
    Keep,
    /// Totals for at most this many parts.
    Split(usize),
}

/// The rows in a range of ratios: their least and greatest, count, demand and value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stretch {
    pub keys: Bracket,
    pub rows: u64,
    pub totals: Totals,
}

/// A point, and whether it is the one that stands for its row in the count.
type Counted = (Point, bool);

impl Stretch {
    #[inline(always)]
    fn add(&mut self, (point, is_row): Counted) {
        self.keys.include(Bracket::only(point.key));
        self.rows += u64::from(is_row);
        self.totals.add(point);
    }

    pub fn absorb(&mut self, other: &Self) {
        self.keys.include(other.keys);
        self.rows += other.rows;
        self.totals += &other.totals;
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Span {
    keys: Bracket,
    /// Its parts among all stretches; none if its points are kept.
    parts: std::ops::Range<usize>,
    /// Each part is 2^shift floats wide.
    shift: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spans(Arc<[Span]>);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Spanned {
    stretches: Vec<Stretch>,
    kept: Vec<Counted>,
}

impl Spans {
    /// The ranges must be disjoint, and highest first.
    pub fn new(requests: Vec<(Bracket, Request)>) -> Self {
        let mut end = 0;
        let span = |(keys, request): (Bracket, Request)| {
            let count = if let Request::Split(count) = request { count } else { 0 };
            let part = (ordinal(keys.high) - ordinal(keys.low)) / count.max(1) as u64;
            end += count;
            Span { keys, parts: end - count..end, shift: u64::BITS - part.leading_zeros() }
        };
        Self(requests.into_iter().map(span).collect())
    }

    /// For each range, its occupied stretches, highest first.
    pub fn stretches(
        &self,
        mut found: Spanned,
    ) -> impl Iterator<Item = impl Iterator<Item = Stretch>> {
        found.kept.sort_unstable_by_key(|(point, _)| !ordinal(point.key));
        let kept: Arc<[Counted]> = found.kept.into();
        let mut next = 0;
        // A range has either parts or points that were kept.
        self.0.iter().map(move |span| {
            let parts = found.stretches.get(span.parts.clone()).unwrap_or_default();
            let occupied: Vec<_> =
                parts.iter().filter(|part| part.keys != Bracket::default()).cloned().collect();
            let (kept, mut at) = (kept.clone(), next);
            next += kept[next..].partition_point(|(point, _)| point.key >= span.keys.low);
            let end = next;
            occupied.into_iter().chain(std::iter::from_fn(move || {
                let equal = kept[at..end].chunk_by(|a, b| a.0.key == b.0.key).next()?;
                at += equal.len();
                let mut stretch = Stretch::default();
                for &point in equal {
                    stretch.add(point);
                }
                Some(stretch)
            }))
        })
    }

    fn reserve(&self, found: &mut Spanned) {
        let count = self.0.last().map_or(0, |span| span.parts.end);
        found.stretches.resize_with(count, Stretch::default);
    }
}

impl Pass for Spans {
    type Summary = Spanned;
    const NAME: &str = "spans";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, _: &mut [f64], found: &mut Spanned) {
        self.reserve(found);
        let [weights, extras, _] = lanes;
        for side in 0..block.sides() {
            let points = demand_points(block, side, Axis::Spend, weights, extras);
            for (i, &key) in points.key.iter().enumerate() {
                let span = self.0.get(self.0.partition_point(|span| span.keys.low > key));
                let Some(span) = span.filter(|span| span.keys.holds(key)) else { continue };
                if span.parts.is_empty() {
                    found.kept.push((points.get(i), side == 0));
                } else {
                    let part = span.parts.start
                        + ((ordinal(span.keys.high) - ordinal(key)) >> span.shift) as usize;
                    found.stretches[part].add((points.get(i), side == 0));
                }
            }
        }
    }

    fn merge(&self, found: &mut Spanned, mut other: Spanned) {
        self.reserve(found);
        found.stretches.iter_mut().zip(&other.stretches).for_each(|(own, more)| own.absorb(more));
        found.kept.append(&mut other.kept);
    }
}

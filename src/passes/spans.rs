//! The pass that looks into many ranges of ratio at once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::measure::Measure;
use super::pass::Pass;
use crate::crossing::{Bracket, Point, Totals, ordinal};
use crate::rows::{Block, Lanes};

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

impl Stretch {
    #[inline(always)]
    fn add(&mut self, point: Point) {
        self.keys.include(Bracket::only(point.key));
        self.rows += 1;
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
    kept: Vec<Point>,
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
        found.kept.sort_unstable_by_key(|point| !ordinal(point.key));
        let kept: Arc<[Point]> = found.kept.into();
        let mut next = 0;
        // A range has either parts or points that were kept.
        self.0.iter().map(move |span| {
            let parts = found.stretches.get(span.parts.clone()).unwrap_or_default();
            let occupied: Vec<_> = parts.iter().filter(|part| part.rows > 0).cloned().collect();
            let (kept, mut at) = (kept.clone(), next);
            next += kept[next..].partition_point(|point| point.key >= span.keys.low);
            let end = next;
            occupied.into_iter().chain(std::iter::from_fn(move || {
                let equal = kept[at..end].chunk_by(|a, b| a.key == b.key).next()?;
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
        let points = Measure::Demand.points(0, block, lanes);
        for (i, &key) in points.key.iter().enumerate() {
            let span = self.0.get(self.0.partition_point(|span| span.keys.low > key));
            let Some(span) = span.filter(|span| span.keys.holds(key)) else { continue };
            if span.parts.is_empty() {
                found.kept.push(points.get(i));
            } else {
                let part = (ordinal(span.keys.high) - ordinal(key)) >> span.shift;
                found.stretches[span.parts.start + part as usize].add(points.get(i));
            }
        }
    }

    fn merge(&self, found: &mut Spanned, mut other: Spanned) {
        self.reserve(found);
        found.stretches.iter_mut().zip(&other.stretches).for_each(|(own, more)| own.absorb(more));
        found.kept.append(&mut other.kept);
    }
}

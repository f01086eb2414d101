//! A rough chart of weight along the keys, of bounded size, that merges.
//!
//! Buckets are aligned ranges of 2^shift floats. When the keys seen outgrow the chart, the buckets
//! double in width. Its float sums depend on order, so it only ever suggests a bracket.

use std::hint::select_unpredictable as select;

use serde::{Deserialize, Serialize};

use super::bracket::{Bracket, ordinal};
use super::chart::{Bar, Chart};
use super::goal::RoughGoal;
use super::point::{Point, Points};
use crate::rows::Picked;

/// Enough to cut everyday ratios into buckets of under 0.4%, and small enough for the cache.
const BUCKETS: usize = 1 << 13;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bucket {
    low: f64,
    high: f64,
    weight: f64,
    extra: f64,
    count: u64,
}

impl Bucket {
    const EMPTY: Self =
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY, weight: 0.0, extra: 0.0, count: 0 };

    #[inline(always)]
    fn of(Point { key, weight, extra }: Point) -> Self {
        Self { low: key, high: key, weight, extra, count: 1 }
    }

    #[inline(always)]
    fn take(&mut self, new: Self) {
        *self = Self {
            low: select(self.low < new.low, self.low, new.low),
            high: select(self.high > new.high, self.high, new.high),
            weight: self.weight + new.weight,
            extra: self.extra + new.extra,
            count: self.count + new.count,
        };
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "(u32, Vec<Bucket>)", into = "(u32, Vec<Bucket>)")]
pub struct Histogram {
    /// A ring, so that the range can grow at either end in place.
    buckets: Vec<Bucket>,
    shift: u32,
    /// The least and greatest ordinals seen.
    seen: (u64, u64),
}

impl Default for Histogram {
    fn default() -> Self {
        Self { buckets: vec![Bucket::EMPTY; BUCKETS], shift: 0, seen: (u64::MAX, 0) }
    }
}

/// Only the occupied buckets travel.
impl From<Histogram> for (u32, Vec<Bucket>) {
    fn from(histogram: Histogram) -> Self {
        (histogram.shift, histogram.occupied().copied().collect())
    }
}

impl From<(u32, Vec<Bucket>)> for Histogram {
    fn from((shift, buckets): (u32, Vec<Bucket>)) -> Self {
        let mut histogram = Self { shift: shift.min(63), ..Self::default() };
        for bucket in buckets {
            histogram.put(bucket);
        }
        histogram
    }
}

impl Histogram {
    #[inline(always)]
    pub fn add(&mut self, point: Point) {
        self.put(Bucket::of(point));
    }

    /// The same for some of a block's points.
    #[inline(always)]
    pub fn add_some(&mut self, points: Points<'_>, picked: &Picked) {
        let listed = picked.listed();
        let mut rest = listed.places();
        while let Some((&first, others)) = rest.split_first() {
            self.add(points.get(first.into()));
            // While no key is beyond those seen, all but the buckets stays in registers.
            let (shift, (least, most)) = (self.shift, self.seen);
            let Some(buckets) = self.buckets.first_chunk_mut::<BUCKETS>() else { return };
            rest = others;
            while let Some((&next, others)) = rest.split_first() {
                let point = points.get(next.into());
                let place = ordinal(point.key);
                if place.wrapping_sub(least) > most - least {
                    break;
                }
                buckets[(place >> shift) as usize % BUCKETS].take(Bucket::of(point));
                rest = others;
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.widen(other.shift);
        other.occupied().for_each(|bucket| self.put(*bucket));
    }

    #[inline(always)]
    fn put(&mut self, new: Bucket) {
        let place = ordinal(new.low);
        if place < self.seen.0 || place > self.seen.1 {
            self.cover(place);
        }
        self.buckets[(place >> self.shift) as usize % BUCKETS].take(new);
    }

    fn cover(&mut self, place: u64) {
        self.seen = (self.seen.0.min(place), self.seen.1.max(place));
        let mut shift = self.shift;
        while (self.seen.1 >> shift) - (self.seen.0 >> shift) >= BUCKETS as u64 {
            shift += 1;
        }
        self.widen(shift);
    }

    fn widen(&mut self, shift: u32) {
        if shift > self.shift {
            let old = std::mem::replace(self, Self { shift, seen: self.seen, ..Self::default() });
            old.occupied().for_each(|bucket| self.put(*bucket));
        }
    }

    /// Each bucket's least and greatest key, weight, extra and count, highest keys first.
    pub fn rows(&self) -> impl Iterator<Item = [f64; 5]> {
        self.descending().map(|b| [b.low, b.high, b.weight, b.extra, b.count as f64])
    }

    fn occupied(&self) -> impl Iterator<Item = &Bucket> {
        self.buckets.iter().filter(|bucket| bucket.count > 0)
    }

    fn descending(&self) -> impl DoubleEndedIterator<Item = &Bucket> {
        let (least, greatest) = (self.seen.0 >> self.shift, self.seen.1 >> self.shift);
        let buckets = (least..=greatest).rev().map(|id| &self.buckets[id as usize % BUCKETS]);
        buckets.filter(|bucket| bucket.count > 0)
    }

    /// The part of `within` where `goal` seems to be passed: one bucket or, for a sloped goal,
    /// a gap between two. A flat goal that seems never to be passed gets the last bucket.
    pub fn bracket(&self, goal: RoughGoal, within: Bracket) -> Bracket {
        let (mut weight, mut extra, mut rest, mut last) = (0.0, 0.0, within, within);
        for bucket in self.descending().filter(|bucket| within.holds(bucket.low)) {
            let gap = Bracket { low: bucket.high.next_up(), high: rest.high };
            if goal.slope.is_some()
                && gap.low <= gap.high
                && goal.surplus(gap.low, weight, extra) > 0.0
            {
                return gap;
            }
            weight += bucket.weight;
            extra += bucket.extra;
            last = Bracket { low: bucket.low, high: bucket.high.min(within.high) };
            let surplus = goal.surplus(bucket.low, weight, extra);
            if surplus > 0.0 || (surplus == 0.0 && goal.inclusive) || bucket.low == within.low {
                return last;
            }
            rest.high = bucket.low.next_down();
        }
        if goal.slope.is_some() { rest } else { last }
    }
}

impl Chart for Histogram {
    fn bars(&self) -> impl DoubleEndedIterator<Item = Bar> {
        self.descending().map(|b| Bar {
            keys: Bracket { low: b.low, high: b.high },
            weight: b.weight,
            count: b.count as f64,
        })
    }
}

//! All the groups of a quantile rule, found in bounded memory beside the groups themselves.
//!
//! The ratios are cut into stretches with exact totals. A stretch that lies within one group is
//! done; the others are cut finer or, once they are small, read row by row.

use serde::{Deserialize, Serialize};

use super::Quantiles;
use crate::crossing::bracket::Bracket;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Request, Spans, Stretch};
use crate::source::Source;

/// The most stretches that one pass cuts, at about 100 bytes each for each thread.
const CUTS: usize = 1 << 16;
/// A stretch with no more rows than this for each group in it is not worth cutting.
const ROWS_PER_GROUP: u64 = 1 << 11;

/// Group ratios as a step function of the ratio.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Steps {
    /// The least ratio of each group, highest first.
    pub(crate) floors: Vec<f64>,
    /// Value over demand for each group.
    pub(crate) ratios: Vec<f64>,
}

/// A stretch, and what comes before it.
struct Placed {
    stretch: Stretch,
    rows_above: u64,
    demand_above: Exact,
}

impl Steps {
    /// The group ratio for `ratio`. One that lies below all steps is on the last.
    #[inline]
    pub(crate) fn at(&self, ratio: f64) -> f64 {
        let step = self.floors.partition_point(|&floor| floor > ratio);
        if ratio.is_nan() {
            ratio
        } else {
            *self.ratios.get(step).or(self.ratios.last()).unwrap_or(&ratio)
        }
    }

    pub(super) fn find(source: &mut impl Source, quantiles: Quantiles) -> Result<Self> {
        let whole = Spans::new(vec![(Bracket::RATIOS, Request::Cut(1))]);
        let Some(all) = whole.stretches(source.scan(&whole)?).flatten().next() else {
            return Ok(Self::default());
        };
        let demand = all.totals.weight.clone();
        let group = |rows, above: &Exact| quantiles.group(rows, above, &demand);

        let mut open = vec![Placed { stretch: all, rows_above: 0, demand_above: Exact::default() }];
        let mut done: Vec<(u64, Stretch)> = Vec::new();
        while !open.is_empty() {
            let groups_in = |placed: &Placed| {
                let end = &placed.demand_above + &placed.stretch.totals.weight;
                group(placed.rows_above + placed.stretch.rows, &end)
                    - group(placed.rows_above, &placed.demand_above)
            };
            let (asked, spans) = ask(&mut open, source.room(), groups_in);
            for (placed, parts) in asked.into_iter().zip(spans.stretches(source.scan(&spans)?)) {
                let Placed { stretch: whole, mut rows_above, mut demand_above } = placed;
                let end = rows_above + whole.rows;
                let mut first = group(rows_above, &demand_above);
                for stretch in parts {
                    let (rows, above) =
                        (rows_above + stretch.rows, &demand_above + &stretch.totals.weight);
                    let next = group(rows, &above);
                    if next != first && stretch.keys.low < stretch.keys.high {
                        open.push(Placed { stretch, rows_above, demand_above });
                    } else {
                        match done.last_mut() {
                            Some((number, last)) if *number == first => last.absorb(&stretch),
                            _ => done.push((first, stretch)),
                        }
                    }
                    (rows_above, demand_above, first) = (rows, above, next);
                }
                if rows_above != end {
                    return Err(Error::Changed);
                }
            }
        }
        Ok(Self::of(done))
    }

    fn of(mut done: Vec<(u64, Stretch)>) -> Self {
        done.sort_by_key(|&(number, _)| number);
        let mut steps = Self::default();
        for parts in done.chunk_by(|a, b| a.0 == b.0) {
            let mut group = Stretch::default();
            for (_, part) in parts {
                group.absorb(part);
            }
            // Rounding must not carry a group's ratio into its neighbour's range.
            let ratio = group.totals.extra.round() / group.totals.weight.round();
            steps.ratios.push(ratio.max(group.keys.low).min(group.keys.high));
            steps.floors.push(group.keys.low);
        }
        steps
    }
}

/// Takes as many open stretches as one pass can handle, and says what to do with each.
fn ask(
    open: &mut Vec<Placed>,
    room: usize,
    groups_in: impl Fn(&Placed) -> u64,
) -> (Vec<Placed>, Spans) {
    open.sort_by(|a, b| b.stretch.keys.low.total_cmp(&a.stretch.keys.low));
    let (mut rows_left, mut cuts_left) = (room as u64, CUTS);
    let most_cuts = (CUTS / open.len()).max(16);
    let mut requests = Vec::new();
    let asked = open.extract_if(.., |placed| {
        let Stretch { keys, rows, .. } = placed.stretch;
        let request = if rows <= room as u64 && rows / ROWS_PER_GROUP <= groups_in(placed) {
            let Some(left) = rows_left.checked_sub(rows) else { return false };
            rows_left = left;
            Request::Keep
        } else {
            let cuts = most_cuts.min(rows as usize / 16).max(16);
            let Some(left) = cuts_left.checked_sub(cuts) else { return false };
            cuts_left = left;
            Request::Cut(cuts)
        };
        requests.push((keys, request));
        true
    });
    (asked.collect(), Spans::new(requests))
}

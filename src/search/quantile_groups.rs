//! All the groups of a quantile rule, found in bounded memory beside the groups themselves.
//!
//! The ratios are split into stretches with exact totals. A stretch that lies within one group is
//! done; the others are split finer or, once they are small, read row by row.

use crate::crossing::Bracket;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::passes::{Request, Spans, Stretch};
use crate::rules::{QuantileGroups, Quantiles};
use crate::source::Source;

/// The most stretches that one pass makes, at about 100 bytes each for each thread.
const PARTS: usize = 1 << 16;
/// A stretch with no more rows than this for each group in it is not worth splitting.
const ROWS_PER_GROUP: u64 = 1 << 11;

/// A stretch, and what comes before it.
struct Placed {
    stretch: Stretch,
    rows_above: u64,
    demand_above: Exact,
}

pub(super) fn find(source: &mut impl Source, quantiles: Quantiles) -> Result<QuantileGroups> {
    let whole = Spans::new(vec![(Bracket::RATIOS, Request::Split(1))]);
    let Some(all) = whole.stretches(source.run(&whole)?).flatten().next() else {
        return Ok(QuantileGroups::default());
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
        for (placed, parts) in asked.into_iter().zip(spans.stretches(source.run(&spans)?)) {
            let Placed { stretch: whole, mut rows_above, mut demand_above } = placed;
            let end = rows_above + whole.rows;
            let mut first = group(rows_above, &demand_above);
            for stretch in parts {
                let (rows, above) =
                    (rows_above + stretch.rows, &demand_above + &stretch.totals.weight);
                let next = group(rows, &above);
                if next != first && stretch.keys.low < stretch.keys.high {
                    open.push(Placed { stretch, rows_above, demand_above });
                } else if let Some((_, last)) = done.last_mut().filter(|last| last.0 == first) {
                    last.absorb(&stretch);
                } else {
                    done.push((first, stretch));
                }
                (rows_above, demand_above, first) = (rows, above, next);
            }
            if rows_above != end {
                return Err(Error::Invariant("a quantile lost or gained rows"));
            }
        }
    }
    Ok(join(done))
}

fn join(mut done: Vec<(u64, Stretch)>) -> QuantileGroups {
    done.sort_by_key(|&(number, _)| number);
    let mut groups = QuantileGroups::default();
    for parts in done.chunk_by(|a, b| a.0 == b.0) {
        let mut group = Stretch::default();
        for (_, part) in parts {
            group.absorb(part);
        }
        // Rounding must not carry a group's ratio into its neighbour's range.
        let ratio = group.totals.extra.round() / group.totals.weight.round();
        groups.ratios.push(ratio.max(group.keys.low).min(group.keys.high));
        groups.floors.push(group.keys.low);
    }
    groups
}

/// Takes as many open stretches as one pass can handle, and says what to do with each.
fn ask(
    open: &mut Vec<Placed>,
    room: usize,
    groups_in: impl Fn(&Placed) -> u64,
) -> (Vec<Placed>, Spans) {
    open.sort_by(|a, b| b.stretch.keys.low.total_cmp(&a.stretch.keys.low));
    let (mut rows_left, mut parts_left) = (room as u64, PARTS);
    let most_parts = (PARTS / open.len()).max(16);
    let mut requests = Vec::new();
    let asked = open.extract_if(.., |placed| {
        let Stretch { keys, rows, .. } = placed.stretch;
        let request = if rows <= room as u64 && rows / ROWS_PER_GROUP <= groups_in(placed) {
            let Some(left) = rows_left.checked_sub(rows) else { return false };
            rows_left = left;
            Request::Keep
        } else {
            let parts = most_parts.min(rows as usize / 16).max(16);
            let Some(left) = parts_left.checked_sub(parts) else { return false };
            parts_left = left;
            Request::Split(parts)
        };
        requests.push((keys, request));
        true
    });
    (asked.collect(), Spans::new(requests))
}

//! Many budgets on many rows. A histogram brackets each budget, and one pass keeps the rows in the
//! brackets and adds up those in between. Each budget is then solved on its bracket alone.

use serde::{Deserialize, Serialize};

use crate::crossing::{Bracket, Chart, Histogram, Totals};
use crate::cut::{Aim, overspending};
use crate::error::Result;
use crate::exact::Bins;
use crate::machine::{BLOCK, distribute, fetch_line};
use crate::passes::{Measure, Pass, Tally};
use crate::rows::{Axis, Block, Column, Lanes, Rows};
use crate::rules::{Bands, Method, Rule};
use crate::search::{Boundary, Focus, Optimum, find_crossing, level};
use crate::source::{Memory, Source};

/// Ratios are looked up by their leading bits, in a table of at most this many entries.
const ENTRIES: u64 = 1 << 13;

/// Where budgets share their brackets, and would solve each row more often, one sort is quicker.
const MOST_WORK: f64 = 3.0;

/// The pass. Segments are counted from the lowest ratios up, and the odd ones are brackets.
#[derive(Clone, Serialize)]
struct Segments {
    /// The least ratio of each segment after the first, and then NaN.
    starts: Vec<f64>,
    /// For each entry from `first` on, the segment of its least ratio.
    table: Vec<u32>,
    first: u64,
    shift: u32,
    /// About how many rows each thread will keep for each bracket.
    sizes: Vec<usize>,
}

#[derive(Default, Serialize, Deserialize)]
struct Segmented {
    /// Demand and value.
    sums: Bins,
    /// For each thread and each bracket: each row's value, cost and cap, without signs.
    kept: Vec<Vec<Vec<[f64; 3]>>>,
}

impl Segments {
    fn new(brackets: &[Bracket], sizes: Vec<usize>) -> Self {
        let mut starts: Vec<_> =
            brackets.iter().flat_map(|own| [own.low, own.high.next_up()]).collect();
        starts.pop_if(|last| last.is_infinite());
        let mut usual =
            starts.iter().filter(|start| start.is_normal()).map(|start| start.to_bits());
        let low = usual.next().unwrap_or(0);
        let high = usual.next_back().unwrap_or(low);
        let shift =
            (0..63).find(|shift| (high >> shift) - (low >> shift) + 2 < ENTRIES).unwrap_or(63);
        let first = (low >> shift).saturating_sub(1);
        let least = |entry: u64| if entry == first { 0.0 } else { f64::from_bits(entry << shift) };
        let segment = |entry| starts.partition_point(|&start| start <= least(entry)) as u32;
        let table = (first..=high >> shift).map(segment).collect();
        starts.push(f64::NAN);
        Self { starts, table, first, shift, sizes }
    }
}

impl Pass for Segments {
    type Summary = Segmented;
    const NAME: &str = "segments";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, _: &mut [f64], found: &mut Segmented) {
        let (n, [demands, values, _], count) = (block.cap.len(), lanes, self.starts.len() + 1);
        let (demands, values) = (&mut demands.0[..n], &mut values.0[..n]);
        let (ratio, value, cost, span) =
            (&block.ratio[..n], &block.value[..n], &block.cost[..n], &block.span[..n]);
        for i in 0..n {
            let units = if ratio[i].is_nan() { 0.0 } else { span[i] };
            (demands[i], values[i]) = (cost[i].abs() * units, value[i].abs() * units);
        }
        block.fetch_ahead(0..BLOCK);
        const { assert!(BLOCK <= 1 << u8::BITS) };
        let (mut segments, mut inside, mut kept) = ([0_i64; BLOCK], [0_u8; BLOCK + 1], 0);
        for (i, (own, &ratio)) in segments.iter_mut().zip(ratio).enumerate() {
            let entry = (ratio.to_bits() >> self.shift).saturating_sub(self.first) as usize;
            let mut segment = self.table[entry.min(self.table.len() - 1)] as usize;
            // Few entries hold more than one start, so the loop is seldom entered.
            segment += usize::from(ratio >= self.starts[segment]);
            while ratio >= self.starts[segment] {
                segment += 1;
            }
            (*own, inside[kept]) = (segment as i64, i as u8);
            kept += segment & usize::from(!ratio.is_nan());
        }
        found.sums.add(
            &segments[..n],
            count,
            [demands, values],
            [block.most_demand, block.most_worth],
        );
        if found.kept.is_empty() {
            found.kept.push(self.sizes.iter().map(|&size| Vec::with_capacity(size)).collect());
        }
        for i in inside[..kept].iter().map(|&i| usize::from(i)) {
            let rows = &mut found.kept[0][segments[i] as usize / 2];
            // There are too many brackets for the processor to see where each goes on.
            fetch_line(rows, rows.len() + 5);
            rows.push([value[i].abs(), cost[i].abs(), span[i]]);
        }
    }

    fn merge(&self, found: &mut Segmented, other: Segmented) {
        found.sums.merge(other.sums);
        found.kept.extend(other.kept);
    }
}

/// The value, the optimum and the price for each budget, unless its bracket misses.
pub fn solve(
    source: &mut impl Source,
    histogram: &Histogram,
    budgets: &[f64],
    start: &Tally,
    method: &Method,
) -> Result<Vec<Option<[f64; 3]>>> {
    let around = |&budget: &f64| {
        let goal = overspending(budget, &start.spent).rough(&Totals::default());
        method.rule.cover(histogram.bracket(goal, Bracket::RATIOS), histogram)
    };
    let own: Vec<_> = budgets.iter().map(around).collect();
    let mut brackets = own.clone();
    brackets.sort_by(|a, b| a.low.total_cmp(&b.low));
    brackets.dedup_by(|next, last| (next.low <= last.high).then(|| last.include(*next)).is_some());
    let place = |bracket: &Bracket| brackets.partition_point(|own| own.high < bracket.low);
    let sizes: Vec<_> = brackets.iter().map(|&own| histogram.count(own)).collect();
    let work: f64 = own.iter().map(|bracket| sizes[place(bracket)]).sum();
    if work > MOST_WORK * histogram.count(Bracket::RATIOS) {
        return Ok(vec![None; budgets.len()]);
    }
    let threads = source.reader().threads_for(histogram.count(Bracket::RATIOS) as usize);
    let shares = sizes.iter().map(|size| (1.2 * size) as usize / threads).collect();
    let Segmented { sums, kept } = source.run(&Segments::new(&brackets, shares))?;
    let (mut above, mut total) = (vec![start.clone(); brackets.len()], start.clone());
    for (segment, [weight, extra]) in sums.into_sums().into_iter().enumerate().rev() {
        above
            .get_mut(segment / 2)
            .filter(|_| segment % 2 == 1)
            .into_iter()
            .for_each(|own| *own = total.clone());
        total = total.plus(&Totals { weight, extra });
    }
    let (reader, mut found) = (source.reader(), vec![None; budgets.len()]);
    distribute(reader.machine.threads, found.iter_mut().zip(budgets).zip(&own), |tasks| {
        let mut columns = <[Vec<f64>; 3]>::default();
        for ((found, &budget), bracket) in tasks {
            let place = place(bracket);
            for (i, cells) in columns.iter_mut().enumerate() {
                cells.clear();
                for own in &kept {
                    cells.extend(own[place].iter().map(|row| row[i]));
                }
            }
            let [value, cost, cap] = columns.each_ref().map(|cells| Column::Each(cells));
            let parts: Vec<_> = Rows::new(value, cost, cap).into_iter().collect();
            let rows = &mut Memory::new(&parts, None, reader.with_threads(1));
            *found = point(rows, brackets[place], budget, [start, &above[place]], method);
        }
    });
    Ok(found)
}

/// One budget's figures from the rows of a `bracket`, on top of the `base` of those above.
fn point(
    rows: &mut Memory<'_>,
    bracket: Bracket,
    budget: f64,
    [start, base]: [&Tally; 2],
    method: &Method,
) -> Option<[f64; 3]> {
    let (goal, Rule::Bands(bands)) = (overspending(budget, &base.spent), method.rule) else {
        return None;
    };
    if goal.passed(bracket.high, &Totals::default()) {
        return None;
    }
    let crossing = find_crossing(rows, &Measure::Demand(Axis::Spend), &goal).ok()??;
    let (best, edges) = (Optimum::new(budget, start, base, &crossing), bands.edges(crossing.key));
    if !(bracket.holds(edges.low) && bracket.holds(edges.high)) {
        return None;
    }
    let (focus, boundary) =
        (&mut Focus::new(rows, base.clone()), Boundary { crossing, edges, sums: None });
    let value =
        level::find(focus, &boundary, method, Aim::budget(budget), start).ok()?.1.value.round();
    let (price, optimum) = Optimum::reported(Some(&best), value, bands == Bands::Exact);
    Some([value, optimum, price])
}

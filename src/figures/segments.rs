//! Many budgets on many rows. A histogram brackets each budget, and one pass keeps the rows in the
//! brackets and adds up those in between. Each budget is then solved on its bracket alone.

use serde::{Deserialize, Serialize};

use crate::crossing::{Bracket, Chart, Histogram, Totals};
use crate::cut::{Budget, overspending};
use crate::error::Result;
use crate::exact::{Bins, Exact};
use crate::machine::{BLOCK, distribute};
use crate::passes::{Measure, Pass, Tally};
use crate::rows::{Block, Column, Lanes, Rows};
use crate::rules::Method;
use crate::search::{Optimum, find_crossing};
use crate::solve::solve as solve_one;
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
}

#[derive(Default, Serialize, Deserialize)]
struct Segmented {
    /// Demand and value.
    sums: Bins,
    /// For each thread and each bracket: the values, costs and caps, without their signs.
    kept: Vec<Vec<[Vec<f64>; 3]>>,
}

impl Segments {
    fn new(brackets: &[Bracket]) -> Self {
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
        Self { starts, table, first, shift }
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
        found.kept.resize_with(found.kept.len().max(1), || vec![Default::default(); count / 2]);
        for i in inside[..kept].iter().map(|&i| usize::from(i)) {
            let columns = found.kept[0][segments[i] as usize / 2].iter_mut();
            columns
                .zip([value[i].abs(), cost[i].abs(), span[i]])
                .for_each(|(cells, cell)| cells.push(cell));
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
    let Segmented { sums, kept } = source.run(&Segments::new(&brackets))?;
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
    let solve = |budget: f64, bracket: &Bracket| {
        let place = place(bracket);
        let (base, columns) =
            (&above[place], kept.iter().map(|own| own[place].each_ref().map(|x| Column::Each(x))));
        let parts: Vec<_> =
            columns.filter_map(|[value, cost, cap]| Rows::new(value, cost, cap).ok()).collect();
        let own = &mut Memory::new(&parts, None, reader.with_threads(1));
        let left = Budget::Amount((&Exact::from(budget) - &base.spent).round());
        let solved = solve_one(own, left, method).ok()?;
        let value = (&base.value + &solved.ledger.end.value).round();
        // What is left was rounded, which would move the price where a row just fits.
        let ratios = Measure::Ratios { edges: Bracket::RATIOS };
        let price = find_crossing(own, &ratios, &overspending(budget, &base.spent)).ok()??;
        let best = Optimum::new(budget, start, base, &price);
        let (price, optimum) = Optimum::reported(Some(&best), value, solved.is_optimal);
        Some([value, optimum, price])
    };
    distribute(reader.machine.threads, found.iter_mut().zip(budgets).zip(&own), |tasks| {
        tasks.for_each(|((found, &budget), bracket)| *found = solve(budget, bracket));
    });
    Ok(found)
}

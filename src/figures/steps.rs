//! Allocated rows as plain ones, for the pictures and the sentences that know no others.

use serde::Serialize;

use crate::choices::Tile;
use crate::error::Result;
use crate::passes::Pass;
use crate::rows::{Block, Lanes, NEVER, Reader, Rows, named_set, starts_full};

named_set! {
    /// A step as a row, and the units of it that are funded. A row with no step has zeros.
    Step { value, cost, cap, units, }
}

/// Each row's step: above its minimum, or up to its option from the one before.
///
/// A step up to taking nothing is on the row where its choice starts.
pub fn steps(rows: &Rows<'_>, allocation: &[f64], reader: Reader) -> Result<Step<Vec<f64>>> {
    let pass = Steps { allocation: allocation.into(), first: rows.first };
    let mut columns = Step::<Vec<f64>>::default();
    for step in reader.with_threads(1).run(&pass, &[rows.untagged()], None)? {
        columns.each_mut().zip(step).map(|(cells, cell)| cells.push(cell));
    }
    Ok(columns)
}

/// The pass, which must meet the rows in order.
#[derive(Clone, Serialize)]
struct Steps {
    allocation: std::sync::Arc<[f64]>,
    first: u64,
}

impl Steps {
    #[inline(never)]
    fn visit_plain(&self, block: &Block<'_>, steps: &mut Vec<Step<f64>>) {
        let allocation = &self.allocation[(block.first - self.first) as usize..];
        for (i, &units) in allocation.iter().enumerate().take(block.cap.len()) {
            let (value, cost, cap) = (block.value[i], block.cost[i], block.span[i]);
            let is_step = !block.has_choices()
                && (!block.ratio[i].is_nan() || starts_full(value, cost) && cost * value <= 0.0);
            let step = Step { value, cost, cap, units: units - block.least(i) };
            steps.push(if is_step { step } else { Step::default() });
        }
    }
}

impl Pass for Steps {
    type Summary = Vec<Step<f64>>;
    const NAME: &str = "steps";

    fn visit(&self, block: &Block<'_>, _: &mut Lanes, _: &mut [f64], steps: &mut Self::Summary) {
        self.visit_plain(block, steps);
    }

    fn visit_choices(&self, tile: &Tile<'_>, _: &[f64], steps: &mut Self::Summary) {
        let (own, first) = (&tile.rows.columns, (tile.rows.first - self.first) as usize);
        let (steps, allocation, mut corners) =
            (&mut steps[first..], &self.allocation[first..], vec![]);
        for rows in tile.choices() {
            corners.clear();
            corners.extend(rows.clone().filter(|&row| own.enter.get(row) != NEVER));
            // The start's NaN is above every ratio.
            corners.sort_by(|&a, &b| own.enter.get(b).total_cmp(&own.enter.get(a)));
            let total = |rows: &[usize], units: &dyn Fn(usize) -> f64| {
                let above = |row| units(row) - own.minimum.get_or(row, 0.0);
                [own.value, own.cost]
                    .map(|x| rows.iter().map(|&row| x.get(row) * above(row)).sum::<f64>())
            };
            let taken: Vec<_> = rows.filter(|&row| allocation[row] > 0.0).collect();
            let spent = total(&taken, &|row| allocation[row])[1];
            let mut put = |row: usize, from: [f64; 2], to: [f64; 2]| {
                let (value, cost) = (to[0] - from[0], to[1] - from[1]);
                steps[row] = Step {
                    value,
                    cost,
                    cap: 1.0,
                    units: ((spent - from[1]) / cost).clamp(0.0, 1.0),
                };
            };
            // The option before, and the ratio of the step on from it.
            let (mut from, mut leave) = ([0.0; 2], f64::NAN);
            let same =
                |a: &usize, b: &usize| own.enter.get(*a).to_bits() == own.enter.get(*b).to_bits();
            for twins in corners.chunk_by(same) {
                let (to, enter) =
                    (total(twins, &|row| own.reach.get(row)), own.enter.get(twins[0]));
                if !leave.is_nan() && leave != enter {
                    put(corners[0], std::mem::take(&mut from), [0.0; 2]);
                }
                if !enter.is_nan() {
                    put(twins[0], from, to);
                }
                (from, leave) = (to, own.leave.get(twins[0]));
            }
            if !leave.is_nan() {
                put(corners[0], from, [0.0; 2]);
            }
        }
    }

    fn merge(&self, steps: &mut Self::Summary, mut other: Self::Summary) {
        steps.append(&mut other);
    }
}

//! The pass that adds up demand and value for each label.

use serde::{Deserialize, Serialize};

use super::{Pass, Portable};
use crate::exact::Bins;
use crate::rows::Tags;
use crate::rows::block::{BLOCK, Block, Lane};

/// Reads [`Tags::Labels`], which must be small numbers from 0 up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LabelTotals;

/// The totals, by label.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Totalled {
    demand: Bins,
    value: Bins,
}

impl Totalled {
    /// Value over demand for each label. A label with no caps is ranked last.
    pub fn ratios(self) -> Vec<f64> {
        let totals = self.value.into_sums().into_iter().zip(self.demand.into_sums());
        totals.map(|(value, demand)| (value.round() / demand.round()).max(0.0)).collect()
    }
}

impl Pass for LabelTotals {
    type Summary = Totalled;
    const WRITES: bool = false;

    #[inline(always)]
    fn visit(
        &self,
        block: &Block<'_>,
        _: &mut [Lane; 3],
        terms: &mut [f64],
        totals: &mut Totalled,
    ) {
        let Tags::Labels(labels) = block.tags else { return };
        let count = labels.iter().fold(0, |most, &label| (label as u32).max(most)) as usize + 1;
        // A value never underflows to 0, so that a group too small to cost anything comes first.
        let sums = [
            (&mut totals.demand, block.cost, block.most_demand, 0.0),
            (&mut totals.value, block.value, block.most_worth, 5e-324),
        ];
        for (half, (bins, per_unit, bound, least)) in sums.into_iter().enumerate() {
            for (((term, &ratio), &x), &cap) in
                terms.iter_mut().zip(block.ratio).zip(per_unit).zip(block.cap)
            {
                let least = if cap > 0.0 { least } else { 0.0 };
                let amount = x.abs() * cap;
                *term = if ratio.is_nan() {
                    0.0
                } else if amount < least {
                    least
                } else {
                    amount
                };
            }
            block.fetch_ahead(half * BLOCK / 2..(half + 1) * BLOCK / 2);
            bins.add(labels, count, terms, bound);
        }
    }

    fn portable(&self) -> Option<Portable> {
        Some(Portable::LabelTotals(self.clone()))
    }

    fn merge(&self, totals: &mut Totalled, other: Totalled) {
        totals.demand.merge(other.demand);
        totals.value.merge(other.value);
    }
}

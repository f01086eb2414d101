//! The pass that adds up demand and value for each label.

use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::exact::Bins;
use crate::machine::BLOCK;
use crate::rows::{Block, Lanes};

/// Reads labels, which must be small numbers from 0 up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SumLabels;

/// Demand and value, by label.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct LabelSums(Bins);

impl LabelSums {
    /// Value over demand for each label. A label with no caps is ranked last.
    pub fn ratios(self) -> Vec<f64> {
        let sums = self.0.into_sums().into_iter();
        sums.map(|[demand, value]| (value.round() / demand.round()).max(0.0)).collect()
    }
}

impl Pass for SumLabels {
    type Summary = LabelSums;
    const NAME: &str = "sum labels";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, _: &mut [f64], sums: &mut LabelSums) {
        let labels @ [_, ..] = block.labels else { return };
        let count = labels.iter().fold(0, |most, &label| (label as u32).max(most)) as usize + 1;
        let (n, [demands, values, _]) = (labels.len(), lanes);
        let (demands, values) = (&mut demands.0[..n], &mut values.0[..n]);
        let [value, cost, cap, ratio] =
            [&block.value[..n], &block.cost[..n], &block.span[..n], &block.ratio[..n]];
        block.fetch_ahead(0..BLOCK / 2);
        for i in 0..n {
            // A value never underflows to 0, so that a group too small to cost anything comes first.
            let (worth, least) = (value[i].abs() * cap[i], if cap[i] > 0.0 { 5e-324 } else { 0.0 });
            let worth = if worth < least { least } else { worth };
            demands[i] = if ratio[i].is_nan() { 0.0 } else { cost[i].abs() * cap[i] };
            values[i] = if ratio[i].is_nan() { 0.0 } else { worth };
        }
        block.fetch_ahead(BLOCK / 2..BLOCK);
        sums.0.add(labels, count, [demands, values], [block.most_demand, block.most_worth]);
    }

    fn merge(&self, sums: &mut LabelSums, other: LabelSums) {
        sums.0.merge(other.0);
    }
}

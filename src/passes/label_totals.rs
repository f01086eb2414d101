//! The pass that adds up demand and value for each label.

use super::Pass;
use crate::block::{Block, Lane};
use crate::crossing::{Measure, Totals};
use crate::rows::Tags;

/// Reads [`Tags::Labels`], which must be small numbers from 0 up.
#[derive(Clone, Debug)]
pub struct LabelTotals;

/// The totals, by label.
#[derive(Debug, Default)]
pub struct Totalled(Vec<Totals>);

impl Totalled {
    /// Value over demand for each label. A label with neither is ranked last.
    pub fn ratios(&self) -> Vec<f64> {
        self.0
            .iter()
            .map(|totals| (totals.extra.round() / totals.weight.round()).max(0.0))
            .collect()
    }
}

impl Pass for LabelTotals {
    type Summary = Totalled;
    const WRITES: bool = false;

    #[inline(always)]
    fn visit(
        &self,
        block: &Block<'_>,
        lanes: &mut [Lane; 3],
        _: &mut [f64],
        Totalled(totals): &mut Totalled,
    ) {
        let Tags::Labels(labels) = block.tags else { return };
        let points = Measure::Demand.points(block, lanes);
        for (i, &label) in labels.iter().enumerate() {
            if i % 8 == 0 {
                block.fetch_ahead(i..i + 8);
            }
            if points.key[i].is_nan() {
                continue;
            }
            let label = label as u32 as usize;
            if label >= totals.len() {
                totals.resize_with(label + 1, Totals::default);
            }
            totals[label].weight += points.weight[i];
            totals[label].extra += points.extra[i];
        }
    }

    fn merge(&self, Totalled(totals): &mut Totalled, Totalled(mut other): Totalled) {
        if other.len() > totals.len() {
            std::mem::swap(totals, &mut other);
        }
        totals.iter_mut().zip(&other).for_each(|(own, more)| *own += more);
    }
}

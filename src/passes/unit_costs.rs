//! What is to be known of the costs of whole units before any are bought.

use serde::{Deserialize, Serialize};

use crate::crossing::Bracket;
use crate::rows::Block;

/// Costs with more decimals than this add up as floats.
const MOST_PLACES: u8 = 9;
/// A cost of more grains than this is beyond any budget that adds up as a decimal.
const HUGE: f64 = (1_u64 << 49) as f64;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct UnitCosts {
    /// The sizes of the costs of ranked units; or the costs of whole options, and 0.
    range: Bracket,
    /// The decimals that the costs have, or more than the most if they are not decimals.
    /// None until there are whole units.
    places: Option<u8>,
}

fn scale(places: u8) -> f64 {
    10_u32.pow(places.into()).into()
}

impl UnitCosts {
    #[inline(never)]
    pub fn add(&mut self, block: &Block<'_>) {
        block.machine.vectorised(
            #[inline(always)]
            || self.add_costs(block),
        );
    }

    #[inline(always)]
    fn add_costs(&mut self, block: &Block<'_>) {
        // Sizes are ordered like their bits, and only integers have a least that vectorises.
        let (mut low, mut high) = (f64::INFINITY.to_bits(), 0);
        if block.has_choices() {
            let mut refund = 0;
            for (&cost, &top) in block.cost.iter().zip(block.top) {
                let size = (cost * top).abs().to_bits();
                high = high.max(if cost > 0.0 { size } else { 0 });
                refund = refund.max(if cost < 0.0 { size } else { 0 });
            }
            low = (-f64::from_bits(refund)).to_bits();
        } else {
            for ((&cost, &ratio), &span) in block.cost.iter().zip(block.ratio).zip(block.span) {
                let (size, is_open) = (cost.abs().to_bits(), !ratio.is_nan() & (span > 0.0));
                low = low.min(if is_open { size } else { u64::MAX });
                high = high.max(if is_open { size } else { 0 });
            }
        }
        self.range.include(Bracket { low: f64::from_bits(low), high: f64::from_bits(high) });
        let places = self.places.get_or_insert(0);
        if !block.is_decimal {
            *places = MOST_PLACES + 1;
        }
        while *places <= MOST_PLACES {
            let (scale, mut are_all_on) = (scale(*places), true);
            for &cost in block.cost {
                let grains = cost * scale;
                are_all_on &= (grains.round_ties_even() / scale == cost) | (grains.abs() > HUGE);
            }
            if are_all_on {
                break;
            }
            *places += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.range.include(other.range);
        self.places = self.places.max(other.places);
    }

    /// No unit, and no change of option, costs less than this.
    pub fn least(&self) -> f64 {
        self.range.low
    }

    /// Nor more than this.
    pub fn most(&self) -> f64 {
        self.range.high - self.range.low.min(0.0)
    }

    /// If the costs are decimals, how many of their last digit make 1.
    pub fn scale(&self) -> Option<f64> {
        self.places.filter(|&places| places <= MOST_PLACES).map(scale)
    }
}

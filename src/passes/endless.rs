//! The pass that finds a row whose cap is too large for what the cut does with it.

use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::cut::{Cut, Share};
use crate::error::{BadCell, Fault};
use crate::rows::{Block, COUNTABLE, Lanes, NO_CAP, starts_full};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Endless {
    pub cut: Cut,
    /// Whether the cut was found from the demand of all rows.
    pub needs_demand: bool,
}

impl Endless {
    /// The first such row of a block that `cut` has filled.
    #[inline(never)]
    fn find(
        cut: &Cut,
        needs_demand: bool,
        block: &Block<'_>,
        allocation: &[f64],
    ) -> Option<BadCell> {
        allocation.iter().enumerate().find_map(|(i, &units)| {
            let (is_endless, is_funded) = (block.span[i] >= NO_CAP / 2.0, units > block.least(i));
            let is_endless = is_endless && block.is_uncapped && block.cap[i] == NO_CAP;
            let starts_full = starts_full(block.value[i], block.cost[i]);
            // Any part of an infinite cap is all of it.
            let gets_all = units >= NO_CAP || (is_funded && cut.share == Share::Proportional);
            let fault = match is_endless {
                true if needs_demand && !block.ratio[i].is_nan() => Fault::EndlessDemand,
                true if starts_full || gets_all => Fault::Endless,
                _ if block.is_whole() && units > COUNTABLE => Fault::Uncountable,
                _ => return None,
            };
            let cap = if is_endless { f64::INFINITY } else { block.cap[i] };
            Some(BadCell::number("cap", block.first + i as u64, cap, fault))
        })
    }
}

/// What is found leaves as an error, and so never travels.
#[derive(Default, Serialize, Deserialize)]
pub struct Found {
    #[serde(skip)]
    cell: Option<BadCell>,
}

impl Pass for Endless {
    type Summary = Found;
    const NAME: &str = "endless";

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], found: &mut Found) {
        if found.cell.is_none() && block.is_vast() {
            self.cut.fill(block, out);
            found.cell = Self::find(&self.cut, self.needs_demand, block, out);
        }
    }

    fn fault(&self, found: &mut Found) -> Option<BadCell> {
        found.cell.take()
    }

    fn merge(&self, _: &mut Found, _: Found) {}
}

//! What allocated rows come to.

use std::ops::{AddAssign, Range};

use serde::{Deserialize, Serialize};

use super::unit_costs::UnitCosts;
use crate::crossing::Totals;
use crate::cut::Cut;
use crate::exact::Exact;
use crate::machine::BLOCK;
use crate::rows::{Axis, Block, Lane};

/// The next block is fetched a part at a time, between the sums of this one.
const QUARTER: usize = BLOCK / 4;

/// Sums over allocated rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub spent: Exact,
    pub value: Exact,
    /// Rows with an allocation above zero.
    pub funded: i64,
    /// Those of them that are below their cap.
    pub shared: i64,
}

impl Tally {
    pub fn along(&self, axis: Axis) -> &Exact {
        if axis == Axis::Spend { &self.spent } else { &self.value }
    }

    /// With the demand and value of some more rows, and no counts.
    #[inline(always)]
    pub fn plus(&self, Totals { weight, extra }: &Totals) -> Self {
        Self { spent: &self.spent + weight, value: &self.value + extra, funded: 0, shared: 0 }
    }

    #[inline(never)]
    fn add_block(&mut self, block: &Block<'_>, allocation: &[f64]) {
        block.machine.vectorised(
            #[inline(always)]
            || self.add_sums(block, allocation, |_| ()),
        );
    }

    /// Takes in a block's allocations, within the caller's kernel.
    #[inline(always)]
    pub fn add_inlined(&mut self, block: &Block<'_>, allocation: &[f64]) {
        self.add_sums(
            block,
            allocation,
            #[inline(always)]
            |rows| block.fetch_ahead(rows),
        );
    }

    #[inline(always)]
    fn add_sums(&mut self, block: &Block<'_>, allocation: &[f64], fetch: impl Fn(Range<usize>)) {
        let (mut most_demand, mut most_worth) = (block.most_demand, block.most_worth);
        if block.is_uncapped {
            // A bound that is far off would leave all terms to the slow way.
            let most = f64::from_bits(allocation.iter().fold(0, |most, z| z.to_bits().max(most)));
            (most_demand, most_worth) = (block.most_cost * most, block.most_value * most);
        }
        fetch(0..QUARTER);
        self.spent.add_bounded(most_demand, block.cost.iter().zip(allocation).map(|(w, z)| w * z));
        fetch(QUARTER..2 * QUARTER);
        self.value.add_bounded(most_worth, block.value.iter().zip(allocation).map(|(v, z)| v * z));
        fetch(2 * QUARTER..3 * QUARTER);
        self.count(block.cap, allocation);
        fetch(3 * QUARTER..BLOCK);
    }

    #[inline(always)]
    pub fn count(&mut self, caps: &[f64], allocation: &[f64]) {
        let (mut funded, mut shared) = (0, 0);
        for (&z, &cap) in allocation.iter().zip(caps) {
            funded += i64::from(z > 0.0);
            shared += i64::from((z > 0.0) & (z < cap));
        }
        self.funded += funded;
        self.shared += shared;
    }
}

impl AddAssign<&Tally> for Tally {
    fn add_assign(&mut self, other: &Tally) {
        self.spent += &other.spent;
        self.value += &other.value;
        self.funded += other.funded;
        self.shared += other.shared;
    }
}

/// The rows that were filled, and what they come to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub rows: u64,
    pub skipped: u64,
    /// The tally before any money is spent.
    pub start: Tally,
    /// The tally under the cut.
    pub end: Tally,
    /// Whether any cap is infinite, or more whole units than can be counted.
    pub is_vast: bool,
    /// For whole units.
    pub unit_costs: UnitCosts,
}

impl Ledger {
    #[inline(always)]
    pub fn add_block(&mut self, block: &Block<'_>, lane: &mut Lane, allocation: &[f64]) {
        self.end.add_inlined(block, allocation);
        self.add_start(block, lane);
    }

    /// Takes in all but the allocations.
    #[inline(always)]
    pub fn add_start(&mut self, block: &Block<'_>, lane: &mut Lane) {
        self.rows += block.cap.len() as u64;
        self.skipped += block.skipped;
        self.is_vast |= block.is_vast();
        if block.is_whole() {
            self.unit_costs.add(block);
        }
        if !block.starts_empty() {
            self.start.add_block(block, Cut::start(block, lane));
        }
    }

    /// What the cut adds to the start.
    pub fn added(&self) -> Tally {
        let Self { start, end, .. } = self;
        let (funded, shared) = (end.funded - start.funded, end.shared - start.shared);
        Tally { spent: &end.spent - &start.spent, value: &end.value - &start.value, funded, shared }
    }
}

impl AddAssign<&Ledger> for Ledger {
    fn add_assign(&mut self, other: &Ledger) {
        self.rows += other.rows;
        self.skipped += other.skipped;
        self.start += &other.start;
        self.end += &other.end;
        self.is_vast |= other.is_vast;
        self.unit_costs.merge(&other.unit_costs);
    }
}

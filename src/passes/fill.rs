//! The pass that gives every row its allocation, and adds up what that costs and brings.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::pass::Pass;
use crate::crossing::Totals;
use crate::cut::Cut;
use crate::exact::Exact;
use crate::machine::BLOCK;
use crate::rows::{self, Block, Lane, Lanes};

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
    /// With the demand and value of some more rows, and no counts.
    #[inline(always)]
    pub fn plus(&self, Totals { weight, extra }: &Totals) -> Self {
        Self { spent: &self.spent + weight, value: &self.value + extra, funded: 0, shared: 0 }
    }

    #[inline(always)]
    fn add_block(&mut self, block: &Block<'_>, allocation: &[f64]) {
        block.fetch_ahead(0..QUARTER);
        self.spent
            .add_bounded(block.most_demand, block.cost.iter().zip(allocation).map(|(w, z)| w * z));
        block.fetch_ahead(QUARTER..2 * QUARTER);
        self.value
            .add_bounded(block.most_worth, block.value.iter().zip(allocation).map(|(v, z)| v * z));
        block.fetch_ahead(2 * QUARTER..3 * QUARTER);
        self.count(block, allocation);
        block.fetch_ahead(3 * QUARTER..BLOCK);
    }

    #[inline(always)]
    pub fn count(&mut self, block: &Block<'_>, allocation: &[f64]) {
        let (mut funded, mut shared) = (0, 0);
        for (&z, &cap) in allocation.iter().zip(block.cap) {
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fill(pub Cut);

/// The rows that were filled, and what they come to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub rows: u64,
    pub skipped: u64,
    /// The tally before any money is spent.
    pub start: Tally,
    /// The tally under the cut.
    pub end: Tally,
}

impl Ledger {
    #[inline(always)]
    pub fn add_block(&mut self, block: &Block<'_>, lane: &mut Lane, allocation: &[f64]) {
        self.end.add_block(block, allocation);
        self.add_start(block, lane);
    }

    /// Takes in all but the allocations.
    #[inline(always)]
    pub fn add_start(&mut self, block: &Block<'_>, lane: &mut Lane) {
        self.rows += block.cap.len() as u64;
        self.skipped += block.skipped;
        if !block.costs_positive {
            let start = &mut lane.0[..block.cap.len()];
            for (((z, &v), &w), &u) in
                start.iter_mut().zip(block.value).zip(block.cost).zip(block.cap)
            {
                *z = rows::allocation(v, w, u, 0.0);
            }
            self.start.add_block(block, start);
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
    }
}

impl Pass for Fill {
    type Summary = Ledger;
    const NAME: &str = "fill";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], ledger: &mut Ledger) {
        self.0.fill(block, out);
        ledger.add_block(block, &mut lanes[0], out);
    }

    fn merge(&self, ledger: &mut Ledger, other: Ledger) {
        *ledger += &other;
    }
}

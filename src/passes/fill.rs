//! The pass that gives every row its allocation, and adds up what that costs and brings.

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::pass::Pass;
use crate::cut::Cut;
use crate::rows::{Block, Lanes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fill(pub Cut);

impl Pass for Fill {
    type Summary = Ledger;
    const NAME: &str = "fill";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], ledger: &mut Ledger) {
        self.0.fill(block, out);
        ledger.add_block(block, &mut lanes[0], out);
    }

    fn reads_hashes(&self) -> bool {
        self.0.reads_hashes()
    }

    fn merge(&self, ledger: &mut Ledger, other: Ledger) {
        *ledger += &other;
    }
}

//! The pass that writes each row's group ratio.

use std::cell::RefCell;

use super::Pass;
use crate::block::{Block, Lane};
use crate::rules::{Bands, Centres};

/// Writes NaN for a row that is in no group.
#[derive(Clone, Debug)]
pub struct GroupRatios(pub Bands);

impl Pass for GroupRatios {
    type Summary = ();
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut [Lane; 3], out: &mut [f64], (): &mut ()) {
        thread_local!(static CENTRES: RefCell<Centres> = RefCell::default());
        let mut centres = CENTRES.take();
        centres.fill(self.0, block.ratio, out);
        CENTRES.set(centres);
    }

    fn merge(&self, (): &mut (), (): ()) {}
}

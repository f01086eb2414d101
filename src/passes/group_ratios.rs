//! The pass that writes each row's group ratio.

use super::pass::Pass;
use crate::rows::{Block, Lanes};
use crate::rules::{BandCache, Grouping};

/// Writes NaN for a row that is in no group.
impl Pass for Grouping {
    type Summary = ();
    const NAME: &str = "group ratios";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], (): &mut ()) {
        match self {
            Self::Bands(bands) => {
                let mut cache = BandCache::borrow(*bands);
                cache.centres(block.ratio, out);
                cache.give_back();
            }
            Self::Quantiles(groups) => {
                out.iter_mut().zip(block.ratio).for_each(|(out, &ratio)| *out = groups.at(ratio));
            }
            Self::None => out.fill(f64::NAN),
            Self::Tagged => out.copy_from_slice(block.group),
        }
    }

    fn merge(&self, (): &mut (), (): ()) {}
}

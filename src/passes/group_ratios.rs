//! The pass that writes each row's group ratio.

use super::pass::Pass;
use crate::machine::BLOCK;
use crate::rows::{Block, Lanes};
use crate::rules::{BandCache, Grouping};

impl Grouping {
    /// The group ratios of steps, which have `tags` if the groups come from those.
    #[inline(always)]
    pub fn of_ratios(&self, ratios: &[f64], tags: &[f64], out: &mut [f64]) {
        match self {
            Self::Bands(bands) => {
                let mut cache = BandCache::borrow(*bands);
                cache.centres(ratios, out);
                cache.give_back();
            }
            Self::Quantiles(groups) => {
                out.iter_mut().zip(ratios).for_each(|(out, &ratio)| *out = groups.at(ratio));
            }
            Self::None => out.fill(f64::NAN),
            Self::Tagged => out.copy_from_slice(tags),
        }
    }
}

/// Writes NaN for a row that is in no group. An option is in that of the step up to it.
impl Pass for Grouping {
    type Summary = ();
    const NAME: &str = "group ratios";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, _: &mut Lanes, out: &mut [f64], (): &mut ()) {
        block.fetch_ahead(0..BLOCK);
        self.of_ratios(block.ratio, block.group, out);
    }

    fn reads_hashes(&self) -> bool {
        false
    }

    fn merge(&self, (): &mut (), (): ()) {}
}

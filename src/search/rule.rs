//! What each rule has to look up in the rows.

use std::sync::Arc;

use super::window::Window;
use super::{quantile_groups, quantiles};
use crate::crossing::{Bracket, Crossing};
use crate::error::Result;
use crate::rules::{Grouping, Rule};
use crate::source::Source;

impl Rule {
    /// The group that holds `crossing`, unless it reaches out of `window`, whose rows `source` has.
    pub fn edges(
        self,
        source: &mut impl Source,
        window: &Window,
        crossing: &Crossing,
    ) -> Result<Option<Bracket>> {
        match self {
            Self::Bands(bands) => Ok(Some(bands.edges(crossing.key))),
            Self::Quantiles(quantiles) => quantiles::edges(quantiles, source, window, crossing),
            Self::Smooth(smooth) => Ok(Some(smooth.reach(Bracket::only(crossing.key)))),
            Self::Tagged => Ok(Some(Bracket::only(crossing.key))),
        }
    }

    /// The most rows worth keeping around the boundary.
    pub fn room(self, source: &impl Source) -> usize {
        // These take several more passes, which repays keeping more where memory allows.
        let takes_more = matches!(self, Self::Quantiles(_) | Self::Smooth(_));
        source.room() * if takes_more && !source.is_slow() { 3 } else { 1 }
    }

    /// Learns from `source` what it takes to group single rows.
    pub fn grouping(self, source: &mut impl Source) -> Result<Grouping> {
        Ok(match self {
            Self::Bands(bands) => Grouping::Bands(bands),
            Self::Quantiles(quantiles) => {
                Grouping::Quantiles(Arc::new(quantile_groups::find(source, quantiles)?))
            }
            Self::Smooth(_) => Grouping::None,
            Self::Tagged => Grouping::Tagged,
        })
    }
}

//! Rules give each row a group ratio.
//!
//! Bands and quantiles are runs of ratios, so the solver finds their boundary without grouping the
//! other rows. Labels, cells and remembered bands reach it as a group ratio on each row.

mod band_cache;
mod bands;
mod cells;
pub(crate) mod dictionary;
mod labels;
pub(crate) mod logarithm;
mod nearest;
mod quantiles;
mod smooth;
mod steps;
mod sticky;

pub(crate) use band_cache::BandCache;
pub use bands::Bands;
pub use cells::Cells;
pub use labels::LabelRatios;
pub(crate) use labels::LabelTable;
pub use quantiles::Quantiles;
pub use smooth::{Ramp, Smooth};
pub use steps::Steps;
pub use sticky::Sticky;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::crossing::bracket::Bracket;
use crate::crossing::{Chart, Crossing};
use crate::error::Result;
use crate::exact::Exact;
use crate::source::Source;

/// How rows are grouped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// By a fixed grid of ratios.
    Bands(Bands),
    /// By equal parts of the demand or of the rows.
    Quantiles(Quantiles),
    /// Not at all.
    Smooth(Smooth),
    /// By the rows' tags.
    Tagged,
}

/// A rule with all that it needs to group any one row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Grouping {
    /// The centre of the ratio's band.
    Bands(Bands),
    /// The step that the ratio is on.
    Steps(Arc<Steps>),
    /// No row has a group.
    None,
    /// What the row's tag says.
    Tagged,
}

/// The rows whose groups lie in a bracket, and what is known of the others.
pub(crate) struct Window {
    pub(crate) bracket: Bracket,
    pub(crate) rows_above: u64,
    pub(crate) demand_above: Exact,
    /// Of all ranked rows.
    pub(crate) demand: Exact,
}

impl Window {
    pub(crate) fn whole(demand: Exact) -> Self {
        Self { bracket: Bracket::RATIOS, rows_above: 0, demand_above: Exact::default(), demand }
    }
}

impl Rule {
    /// Widens a bracket to whole groups, as far as `chart` can tell.
    pub(crate) fn cover(self, bracket: Bracket, chart: &impl Chart) -> Bracket {
        match self {
            Self::Bands(bands) => bands.cover(bracket),
            Self::Quantiles(quantiles) => quantiles.cover(bracket, chart),
            Self::Smooth(smooth) => smooth.reach(bracket),
            Self::Tagged => bracket,
        }
    }

    /// The group that holds `crossing`, unless it reaches out of `window`, whose rows `source` has.
    pub(crate) fn edges(
        self,
        source: &mut impl Source,
        window: &Window,
        crossing: &Crossing,
    ) -> Result<Option<Bracket>> {
        match self {
            Self::Bands(bands) => Ok(Some(bands.edges(crossing.key))),
            Self::Quantiles(quantiles) => quantiles.edges(source, window, crossing),
            Self::Smooth(smooth) => Ok(Some(smooth.reach(Bracket::only(crossing.key)))),
            Self::Tagged => Ok(Some(Bracket::only(crossing.key))),
        }
    }

    /// The most rows worth keeping around the boundary.
    pub(crate) fn room(self, source: &impl Source) -> usize {
        // These take several more passes, which repays keeping more where memory allows.
        source.room()
            * if matches!(self, Self::Quantiles(_) | Self::Smooth(_)) && !source.is_slow() {
                3
            } else {
                1
            }
    }

    /// Learns from `source` what it takes to group single rows.
    pub fn fit(self, source: &mut impl Source) -> Result<Grouping> {
        Ok(match self {
            Self::Bands(bands) => Grouping::Bands(bands),
            Self::Quantiles(quantiles) => {
                Grouping::Steps(Arc::new(Steps::find(source, quantiles)?))
            }
            Self::Smooth(_) => Grouping::None,
            Self::Tagged => Grouping::Tagged,
        })
    }
}

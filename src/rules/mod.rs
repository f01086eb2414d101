//! Rules give each row a group ratio.
//!
//! Bands and quantiles are ranges of ratios, so the solver finds their boundary without grouping
//! the other rows. Labels, cells and previous bands reach it as a group ratio on each row.

mod band_cache;
mod bands;
mod labels;
mod limits;
mod quantiles;
mod smooth;

pub use band_cache::BandCache;
pub use bands::{Bands, stays};
pub use labels::LabelRatios;
pub use limits::{Limit, Limits};
pub use quantiles::{QuantileGroups, Quantiles};
pub use smooth::Smooth;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::crossing::{Bracket, Chart};
use crate::cut::Share;
use crate::error::Result;

/// How rows are grouped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Bands(Bands),
    Quantiles(Quantiles),
    Smooth(Smooth),
    Tagged,
}

/// A rule with all that it needs to group any one row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Grouping {
    Bands(Bands),
    Quantiles(Arc<QuantileGroups>),
    /// No row has a group.
    None,
    Tagged,
}

impl Rule {
    /// Widens a bracket to whole groups, as far as `chart` can tell.
    pub fn cover(self, bracket: Bracket, chart: &impl Chart) -> Bracket {
        match self {
            Self::Bands(bands) => {
                Bracket { low: bands.edges(bracket.low).low, high: bands.edges(bracket.high).high }
            }
            Self::Quantiles(quantiles) => quantiles.cover(bracket, chart),
            Self::Smooth(smooth) => smooth.reach(bracket),
            Self::Tagged => bracket,
        }
    }
}

/// The choices that decide an allocation.
#[derive(Clone, Debug)]
pub struct Method {
    pub rule: Rule,
    pub share: Share,
    /// Whether allocations are integers. The rows must then be in whole units.
    pub whole_units: bool,
    /// Whether they are then the best there are, rather than drawn.
    pub is_best: bool,
    /// The value at which to stop.
    pub target: Option<f64>,
    /// What is asked beside the budget, if anything.
    pub limits: Option<Arc<Limits>>,
}

impl Method {
    /// For divisible units.
    pub fn new(rule: Rule, share: Share) -> Self {
        Self { rule, share, whole_units: false, is_best: false, target: None, limits: None }
    }

    /// If so, prices take the place of the rule.
    pub fn has_limits(&self) -> bool {
        self.limits.as_ref().is_some_and(|limits| !limits.each.is_empty())
    }

    /// The smooth rule. At its extremes it is the exact optimum, or one fraction for all.
    pub fn smooth(tolerance: f64) -> Result<Self> {
        let rule = match Bands::new(tolerance)? {
            Bands::Grid(_) => Rule::Smooth(Smooth(tolerance)),
            extreme => Rule::Bands(extreme),
        };
        Ok(Self::new(rule, Share::Proportional))
    }
}

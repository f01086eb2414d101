//! Labels: the caller's own groups.

use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

/// One instance's group ratio for each label.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LabelRatios {
    /// In order. Empty where the labels are the places of their ratios.
    pub labels: Vec<i64>,
    pub ratios: Vec<f64>,
}

impl LabelRatios {
    /// For labels from 0 up.
    pub fn dense(ratios: Vec<f64>) -> Self {
        Self { labels: Vec::new(), ratios }
    }

    /// Whether two labels that have caps share a ratio.
    pub fn has_ties(&self) -> bool {
        let mut seen = HashSet::new();
        self.ratios.iter().any(|&ratio| ratio > 0.0 && !seen.insert(ratio.to_bits()))
    }

    /// A label that the instance did not have is ranked last.
    #[inline]
    pub fn of(&self, label: i64) -> f64 {
        let place = if self.labels.is_empty() {
            Some(label as usize)
        } else {
            self.labels.binary_search(&label).ok()
        };
        place.and_then(|place| self.ratios.get(place)).copied().unwrap_or(0.0)
    }
}

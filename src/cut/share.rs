//! The ways in which a boundary can share.

use serde::{Deserialize, Serialize};

/// How the boundary shares what is left of the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Share {
    /// Each row gets the same number of units, up to its cap: water-filling.
    Level,
    /// Each row gets the same fraction of its cap.
    Proportional,
}

impl Share {
    /// The units funded for a row of the boundary.
    #[inline(always)]
    pub fn of(self, cap: f64, level: f64) -> f64 {
        match self {
            Self::Level if cap < level => cap,
            Self::Level => level,
            Self::Proportional => cap * level,
        }
    }
}

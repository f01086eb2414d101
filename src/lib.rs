//! Divides a budget over rows of (value, cost, cap).
//!
//! Data goes one way: rows → group ratio → cut → fill. [`solve`] tells the whole story.

mod crossing;
mod cut;
mod error;
mod exact;
mod figures;
mod fill;
mod instance;
mod machine;
mod many;
pub mod passes;
#[cfg(feature = "python")]
mod python;
mod rows;
mod rules;
mod short;
mod solve;
mod source;
#[cfg(test)]
mod tests;
mod water_level;

pub use crossing::bracket::Bracket;
pub use cut::budget::Budget;
pub use cut::lottery::hash_key;
pub use cut::{Cut, Share};
pub use error::{BadCell, Error, Fault, Result};
pub use figures::audit::{Audit, audit};
pub use figures::curve::{CurvePoint, curve};
pub use figures::movement::{Movement, gain};
pub use figures::outcome::{Outcome, Solution};
pub use figures::profile::Profile;
pub use fill::fitted::{Fit, Fits};
pub use instance::{Instance, Outputs};
pub use machine::{InstructionSet, Machine};
pub use many::{Allocated, Budgets, Layout, Many, one_budget};
pub use rows::block::OnMissing;
pub use rows::{Column, Rows, Tags};
pub use rules::dictionary::Dictionary;
pub use rules::{Bands, Cells, Grouping, LabelRatios, Quantiles, Rule, Smooth, Sticky};
pub use solve::{Method, solve};
pub use source::{Memory, Reader, Sample, Source};
pub use water_level::water_level;

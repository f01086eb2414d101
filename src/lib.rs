//! Divides a budget over rows of (value, cost, cap).
//!
//! Data goes one way: rows → group ratio → cut → fill. [`solve`] tells the whole story.
//!
//! ```
//! use evenfill::{Bands, Budget, Column, Memory, Method, Reader, Rows, Rule, Share, solve};
//!
//! let rows = [Rows::new(Column::Each(&[9.0, 5.0, 5.01]), Column::All(1.0), Column::All(1.0))?];
//! let mut allocation = [0.0; 3];
//! let method = Method::new(Rule::Bands(Bands::new(0.05)?), Share::Level);
//! solve(&mut Memory::new(&rows, Some(&mut allocation), Reader::default()), Budget::Amount(2.0), &method)?;
//! assert_eq!(allocation, [1.0, 0.5, 0.5]);
//! # Ok::<(), evenfill::Error>(())
//! ```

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

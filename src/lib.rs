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

mod audit;
mod block;
mod boundary;
mod bracket;
mod budget;
mod buffer;
mod crossing;
mod curve;
mod cut;
mod dictionary;
mod error;
mod exact;
mod fitted;
mod focus;
mod instance;
mod kept;
mod level;
mod logarithm;
mod lottery;
mod machine;
mod many;
mod memory;
mod movement;
mod optimum;
pub mod passes;
mod profile;
#[cfg(feature = "python")]
mod python;
mod rows;
mod rules;
mod short;
mod solve;
mod source;
mod spare;
#[cfg(test)]
mod tests;

pub use audit::{Audit, audit};
pub use block::OnMissing;
pub use bracket::Bracket;
pub use budget::Budget;
pub use curve::{CurvePoint, curve};
pub use cut::{Cut, Share};
pub use dictionary::Dictionary;
pub use error::{BadCell, Error, Fault, Result};
pub use fitted::{Fit, Fits};
pub use instance::{Instance, Outputs};
pub use lottery::hash_key;
pub use machine::{InstructionSet, Machine};
pub use many::{Budgets, Layout, Many, one_budget};
pub use memory::{Memory, Reader};
pub use movement::{Movement, gain};
pub use profile::Profile;
pub use rows::{Column, Rows, Tags};
pub use rules::{Bands, Cells, Grouping, LabelRatios, Quantiles, Rule, Smooth, Sticky};
pub use solve::{Method, Outcome, Solution, solve, water_level};
pub use source::{Sample, Source};

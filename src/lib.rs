//! Divides a budget over rows of (value, cost, cap).
//!
//! Data goes one way: rows → group ratio → cut → fill. [`solve`] tells the whole story.
//!
//! The modules are layers, and each imports only from those after it: `python`, `instances`,
//! `figures`, `solve`, `search`, `source`, `passes`, `prepare`, `rules`, `cut`, `crossing`, `rows`,
//! `exact`, `machine`, `error`. `tests/layers.rs` checks that.

mod crossing;
mod cut;
mod error;
mod exact;
mod figures;
mod instances;
mod machine;
pub mod passes;
#[cfg(feature = "python")]
mod prepare;
#[cfg(feature = "python")]
mod python;
mod rows;
mod rules;
mod search;
mod solve;
mod source;
#[cfg(test)]
mod tests;

pub use crossing::Bracket;
pub use cut::{Budget, Cut, Share, hash_key};
pub use error::{BadCell, Content, Error, Fault, Result};
pub use figures::{Audit, CurvePoint, Movement, Outcome, Profile, audit, curve, gain};
pub use instances::{
    Allocated, Budgets, Instance, InstancePlan, Layout, Many, Outputs, PerOutput, Plan, one_budget,
    water_level,
};
pub use machine::{InstructionSet, Machine};
pub use rows::{Column, Columns, OnMissing, Reader, Rows, Tags};
pub use rules::{Bands, Grouping, LabelRatios, Method, Quantiles, Rule, Smooth};
pub use solve::{Solution, solve};
pub use source::{Memory, Sample, Source};

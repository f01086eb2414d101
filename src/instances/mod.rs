//! Instances in memory, one or many, from their rows to their outputs.

#[cfg(feature = "python")]
mod call;
mod label_table;
mod many;
pub mod one;
mod outputs;
mod plan;
mod small;
mod water_level;

pub use many::{Budgets, Failures, Layout, Many, one_budget};
pub use outputs::Outputs;
pub use plan::{InstancePlan, Plan};
pub use water_level::water_level;

//! Instances in memory, one or many, from their rows to their outputs.

mod arranged;
#[cfg(feature = "python")]
mod call;
mod deal;
mod label_table;
mod layout;
mod many;
mod near;
pub mod one;
mod outputs;
mod plan;
mod small;
mod spans;
mod water_level;

pub use arranged::{Sheet, by_choice};
pub use layout::Layout;
pub use many::{Budgets, Failures, Many, Report, one_budget};
pub use outputs::Outputs;
pub use plan::{InstancePlan, Plan};
pub use water_level::water_level;

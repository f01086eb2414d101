//! Instances in memory, one or many, from their rows to their outputs.

mod arranged;
#[cfg(feature = "python")]
mod call;
mod label_table;
mod layout;
mod many;
pub mod one;
mod outputs;
mod plan;
mod small;
mod water_level;

pub use arranged::by_choice;
pub use layout::Layout;
pub use many::{Budgets, Failures, Many, one_budget};
pub use outputs::Outputs;
pub use plan::{InstancePlan, Plan};
pub use water_level::water_level;

//! Instances in memory, one or many, from their rows to their outputs.

#[cfg(feature = "python")]
mod call;
mod label_table;
mod many;
mod one;
mod outputs;
mod plan;
mod small;
mod water_level;

#[cfg(feature = "python")]
pub use call::Notes;
pub use many::{Allocated, Budgets, Layout, Many, one_budget};
pub use one::Instance;
pub use outputs::{Outputs, PerOutput};
pub use plan::{InstancePlan, Plan};
pub use water_level::water_level;

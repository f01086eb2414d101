//! The input: columns of value, cost and cap, and the blocks in which kernels read them.

mod block;
mod columns;
mod input;
mod kept;
mod loader;
mod picked;
mod ranking;
mod reader;

pub use block::{Block, LANE, Lane, Lanes};
pub(crate) use columns::named_set;
pub use columns::{Column, Columns, Tags, look_up};
pub use input::{LARGEST, Rows, count_rows, unequal_lengths};
pub use kept::Kept;
pub use loader::Scratch;
pub use picked::Picked;
pub use ranking::{allocation, ratio};
pub use reader::{OnMissing, Reader};

//! The input: columns of value, cost and cap, and the blocks in which kernels read them.

mod block;
mod input;
mod kept;
mod loader;
mod picked;
mod ranking;
mod reader;

pub use block::{Block, LANE, Lane};
pub use input::{Column, LARGEST, Rows, Tags, count_rows, look_up, unequal_lengths};
pub use kept::Kept;
pub use loader::Scratch;
pub use picked::Picked;
pub use ranking::{allocation, ratio};
pub use reader::{OnMissing, Reader};

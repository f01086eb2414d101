//! The input: columns of value, cost and cap, and the blocks in which kernels read them.

mod amounts;
mod block;
mod cells;
mod columns;
mod input;
mod kept;
mod loader;
mod picked;
mod ranking;
mod reader;
mod sides;
mod tags;

pub use amounts::{Amounts, Key, LimitColumns};
pub use block::{Block, COUNTABLE, LANE, Lane, Lanes};
pub(crate) use columns::named_set;
pub use columns::{Column, Columns, NEVER, look_up, mix};
pub use input::{LARGEST, NO_CAP, Rows, count_rows, unequal_lengths};
pub use kept::Kept;
pub use loader::{Loader, Scratch, above_high_word, high_word};
pub use picked::{Listed, Picked, room_for};
pub use ranking::{allocated_cost, allocation, allocation_above, held_within, ratio, starts_full};
pub use reader::{Choosing, OnMissing, Reader, Scope, Stage};
pub use sides::Axis;
pub use tags::Tags;

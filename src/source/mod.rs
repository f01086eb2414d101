//! Where rows come from: anything that can run a pass over them, as often as asked.

mod driver;
mod interface;
mod memory;
mod sample;

pub use interface::Source;
pub use memory::Memory;
pub use sample::Sample;

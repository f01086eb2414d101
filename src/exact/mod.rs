//! Sums without rounding, so that no result depends on the order of the rows.

mod bins;
mod number;
mod split;
mod wide;

pub use bins::Bins;
pub use number::Exact;

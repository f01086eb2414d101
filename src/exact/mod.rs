//! Sums without rounding, so that no result depends on the order of the rows.

mod bins;
mod carried;
mod number;
mod paired;
mod split;
mod wide;

pub use bins::Bins;
pub use carried::{Carried, Span};
pub use number::{Exact, binade, quotient};
pub use paired::{Pair, Pairing};

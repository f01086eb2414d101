//! The exact core of the best whole units: a few moves, of which some are to be made. It is pure.

mod front;
mod grain;

pub use front::{Knapsack, Move, Stage};
pub use grain::Grain;

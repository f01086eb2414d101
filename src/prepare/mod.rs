//! Turns the caller's columns into what the solver reads: codes, labels and group ratios.

mod cells;
mod dictionary;
mod nearest;
mod previous;

pub use cells::Cells;
pub use dictionary::Dictionary;
pub use previous::Previous;

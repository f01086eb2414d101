//! From the caller's columns to the rows that the solver reads, once for every interface.

mod batch;
mod cells;
mod groups;
pub mod keys;
mod limits;
mod nearest;
mod options;
mod preparer;
mod previous;

pub use batch::{Batch, Input};
pub use groups::{Names, RatioFunction, Tagger};
pub use options::Settings;
pub use preparer::{Notes, Prepared, Preparer};

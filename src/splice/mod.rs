//! Parquet files made of other files' column chunks, copied byte for byte, and some new columns.

mod encoder;
mod footer;
mod splicer;

pub use footer::{Footer, ReadAt};
pub use splicer::Splicer;

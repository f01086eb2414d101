//! Columns that name things: labels, instances and rows. Only here is it said what is the same key.
//!
//! Within one type, keys are compared as they are. Across types, files and plans, they are
//! compared as text.

mod catalogue;
mod cell;
mod coder;
mod columns;
mod dictionary;
mod hashes;
mod stretches;
mod text;

pub use catalogue::Catalogue;
pub use coder::KeyCoder;
pub use columns::{Keys, Texts};
pub use dictionary::Dictionary;
pub use text::Form;

//! Staying put: inertia for what rows held, and a bound on what is taken from them.

mod fold;
mod story;

pub use fold::Fold;
pub use story::{Funded, Steadied, solve};

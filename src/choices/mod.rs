//! Choices become steps: the edges of the upper convex hull of their options' costs and values.
//!
//! Each option is then a row like any other. It knows the ratios of the steps up to it and on from
//! it, and its allocation follows from those and the cut alone.

mod checks;
mod hull;
mod narrow;
mod splitter;
mod stepper;

pub use checks::{after_minimums, bad, no_option};
pub use splitter::{Loaded, Splitter};
pub use stepper::{Stepper, TILE, Tile};

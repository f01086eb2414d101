//! The one primitive: find where a running total of weights crosses a target.

mod abreast;
mod bisect;
mod bracket;
mod chart;
mod estimate;
mod goal;
mod histogram;
mod point;
mod select;

pub use abreast::{ABREAST, Abreast};
pub use bisect::Bisector;
pub use bracket::{Bracket, ordinal};
pub use chart::{Bar, Chart};
pub use estimate::Estimate;
pub use goal::{Goal, RoughGoal};
pub use histogram::Histogram;
pub use point::{Point, Points, Totals};
pub use select::{Crossing, select};

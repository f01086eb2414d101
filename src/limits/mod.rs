//! Several limits at once: rows → slots → prices → fill. `story.rs` tells the whole of it.

mod charge;
mod chase;
mod conflict;
mod lots;
mod margins;
mod picked;
mod problem;
mod rounding;
mod screen;
mod seen;
mod story;
mod stride;
mod survey;
mod tariff;
mod tile;

pub use charge::Charge;
pub use story::{Limited, Solved, solve};
pub use survey::Survey;
pub use tariff::{Book, Heading, Tariff};

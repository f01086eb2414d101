//! Finding the cut, by passes over a source.

pub mod best;
pub mod boundary;
mod crossing;
mod focus;
pub mod level;
pub mod lottery;
mod optimum;
mod quantile_groups;
mod quantiles;
mod rule;
mod smooth;
mod window;

pub use boundary::{Boundary, Narrowed};
pub use crossing::find_crossing;
pub use focus::Focus;
pub use optimum::Optimum;

//! Several limits at once: the search for one price for each. It is pure.
//!
//! At given prices each choice decides alone, by value − Σ price × amount, and near-equal options
//! share. What is used of each limit is then continuous in the prices, and the right ones are the
//! lowest point of a convex function that is quadratic in pieces. Newton's method finds it.

mod curvature;
mod descent;
mod factors;
mod interior;
mod line;
mod model;
mod newton;
mod reservoir;
mod response;
mod slots;
mod spans;
mod step;
mod water;

pub use curvature::Curvature;
pub use descent::descend;
pub use model::{Anchor, Model, NOISE, Ray};
pub use newton::{Aims, Ending};
pub use reservoir::{MOST_CELLS, Rank, Reservoir};
pub use response::{LEAST_SCALE, Objective, Prices, Response, largest};
pub use slots::{Slot, Slots, Use, add_sizes, charge, gather};
pub use spans::Spans;
pub use water::{Kind, Water};

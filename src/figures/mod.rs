//! What an allocation did and what it cost: figures that are reported, and decide nothing.

mod audit;
mod curve;
mod holding;
mod movement;
mod outcome;
mod profile;
mod segments;
mod steps;

pub use audit::{Audit, audit};
pub use curve::{CurvePoint, curve};
pub use holding::{Holding, Runs};
pub use movement::{Movement, gain};
pub use outcome::{Cells, Outcome};
pub use profile::Profile;
pub use steps::steps;

//! Passes: one look at every row, leaving a summary that merges.
//!
//! Summaries of any parts of the rows add up, in any order, to the summary of the whole. Threads,
//! batches and files differ only in who runs the pass.

mod endless;
mod extents;
mod fill;
mod group_ratios;
mod ledger;
mod measure;
mod moves;
mod pass;
mod room;
mod screen;
mod sift;
mod skim;
mod skimming;
mod spans;
mod sum_labels;
mod sweep;
mod thinning;
mod unit_costs;

pub use endless::Endless;
pub use extents::{Extent, Extents};
pub use fill::Fill;
pub use ledger::{Ledger, Tally};
pub use measure::{Measure, cap_point, demand_points};
pub use moves::{Core, Item, Leftover, Moves, Piece, Scales};
pub use pass::Pass;
pub use room::Room;
pub use screen::{Screen, Screened};
pub use sift::{Inside, Sift};
pub use spans::{Request, Spans, Stretch};
pub use sum_labels::SumLabels;
pub use thinning::Thinning;

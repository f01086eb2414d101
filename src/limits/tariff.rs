//! The tariff: the prices, and all else that it takes to decide one choice alone.

use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::cut::Changes;
use crate::prices::{Objective, Prices};

/// A limit's lines.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Heading {
    pub first: usize,
    /// If it has keys, each one's line by its hash.
    pub keys: Option<HashMap<u64, usize>>,
    /// A row with no cap, and nothing else to bound it, is taken to reach this much of the limit.
    pub far: f64,
}

/// How rows become slots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Book {
    /// The budget's, each limit's and, under `max_moved`, one for what rows keep.
    ///
    /// Empty until the rows have been surveyed.
    pub headings: Vec<Heading>,
    /// For each line, an amount that no one row can reach. Empty if no cap is far beyond that.
    pub rooms: Vec<f64>,
    pub has_held: bool,
    pub counts_kept: bool,
    /// Whether an option's inertia is spread over all of it, rather than on the part that it held.
    pub spreads_inertia: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tariff {
    pub book: Arc<Book>,
    pub objective: Objective,
    pub prices: Prices,
    /// A part this close to one of its bounds is put on it.
    pub dust: f64,
    /// For whole units: the few choices that do not end as their lots fall.
    pub changes: Option<Arc<Changes>>,
}

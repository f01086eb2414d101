//! What a search may take for granted about the rows that it does not see.

use crate::crossing::Bracket;
use crate::exact::Exact;

/// The rows whose groups lie in a bracket, and what is known of the others.
pub(crate) struct Window {
    pub(crate) bracket: Bracket,
    pub(crate) rows_above: u64,
    pub(crate) demand_above: Exact,
    /// Of all ranked rows.
    pub(crate) demand: Exact,
}

impl Window {
    pub(crate) fn whole(demand: Exact) -> Self {
        Self { bracket: Bracket::RATIOS, rows_above: 0, demand_above: Exact::default(), demand }
    }
}

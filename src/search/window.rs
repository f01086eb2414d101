//! What a search may take for granted about the rows that it does not see.

use crate::crossing::Bracket;
use crate::exact::Exact;

/// The rows whose groups lie in a bracket, and what is known of the others.
#[derive(Default)]
pub struct Window {
    pub bracket: Bracket,
    pub rows_above: u64,
    pub demand_above: Exact,
    /// Of all ranked rows.
    pub demand: Exact,
}

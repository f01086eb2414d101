//! What every pass has.

use serde::{Serialize, de::DeserializeOwned};

use super::room::Room;
use crate::rows::{Block, Lanes};

/// Work that is done block by block.
pub trait Pass: Clone + Send + Sync + Serialize + 'static {
    /// What is known after some blocks.
    type Summary: Default + Send + Sync + Serialize + DeserializeOwned + 'static;
    /// Tells another process which pass it was sent.
    const NAME: &'static str;
    /// Whether `visit` writes a number for each row.
    const WRITES: bool = false;

    /// Takes in a block. Implementations are `#[inline(always)]`, to be compiled per instruction set.
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], sum: &mut Self::Summary);

    /// Adds the summary of other rows.
    fn merge(&self, sum: &mut Self::Summary, other: Self::Summary);

    /// Whether the rows' tags matter. If not, they are not read.
    fn reads_tags(&self) -> bool {
        true
    }

    /// The limit on the rows that it keeps, if it keeps any.
    fn room(&self) -> Option<&Room> {
        None
    }
}

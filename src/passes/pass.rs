//! What every pass has.

use serde::{Serialize, de::DeserializeOwned};

use super::room::Room;
use crate::choices::Tile;
use crate::error::BadCell;
use crate::rows::{Block, Lanes};

/// Work that is done block by block.
pub trait Pass: Clone + Send + Sync + Serialize + 'static {
    /// What is known after some blocks.
    type Summary: Default + Send + Sync + Serialize + DeserializeOwned + 'static;
    /// Tells another process which pass it was sent.
    const NAME: &'static str;
    /// Whether `visit` writes a number for each row.
    const WRITES: bool = false;
    /// Whether it is most of a plain call, and so gets a kernel of its own for plain rows.
    const IS_MAIN: bool = false;

    /// Takes in a block. Implementations are `#[inline(always)]`, to be compiled per instruction set.
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], sum: &mut Self::Summary);

    /// Takes in whole choices, after their blocks and with what was written for those.
    fn visit_choices(&self, _tile: &Tile<'_>, _out: &[f64], _sum: &mut Self::Summary) {}

    /// A cell that the rows so far have shown to be bad, which ends the pass.
    fn fault(&self, _sum: &mut Self::Summary) -> Option<BadCell> {
        None
    }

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

//! What every pass has.

use std::ops::Range;

use serde::{Serialize, de::DeserializeOwned};

use super::ledger::Ledger;
use super::room::Room;
use crate::choices::Tile;
use crate::crossing::Bracket;
use crate::error::BadCell;
use crate::rows::{Block, Lanes, Reader, Rows, Scratch};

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
    /// Whether it takes the rows as they are, in `visit_rows`, rather than as blocks of steps.
    const IS_RAW: bool = false;

    /// Takes in a block. Implementations are `#[inline(always)]`, to be compiled per instruction set.
    fn visit(&self, _block: &Block<'_>, _: &mut Lanes, _out: &mut [f64], _: &mut Self::Summary) {}

    /// May take in some of the first rows in a quicker way. Gives those that are to be visited next.
    fn skim(
        &self,
        rows: &Rows<'_>,
        _: &Reader,
        _out: Option<&mut [f64]>,
        _: &mut Scratch,
        _: &mut Self::Summary,
    ) -> Range<usize> {
        0..rows.len
    }

    /// If it needs no more than the sums of steps outside some bracket, those above being funded.
    fn settles(&self) -> Option<Bracket> {
        None
    }

    /// Takes in those sums.
    fn add_settled(&self, _sum: &mut Self::Summary, _settled: &Ledger) {}

    /// Takes in whole choices that have not been checked.
    fn visit_rows(
        &self,
        _rows: &Rows<'_>,
        _reader: &Reader,
        _out: Option<&mut [f64]>,
        _sum: &mut Self::Summary,
    ) -> Result<(), BadCell> {
        Ok(())
    }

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

    /// Whether the rows' hashes matter. If not, keys may stand in their place.
    fn reads_hashes(&self) -> bool {
        true
    }

    /// The limit on the rows that it keeps, if it keeps any.
    fn room(&self) -> Option<&Room> {
        None
    }
}

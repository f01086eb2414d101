//! What the solver asks of a source.

use super::sample::Sample;
use crate::cut::Cut;
use crate::error::Result;
use crate::passes::Pass;
use crate::rows::{Kept, Reader, Scope};

/// The rows of one instance.
pub trait Source {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary>;

    /// A few rows that stand for all of them, if that is worth having.
    fn sample(&mut self) -> Option<Sample>;

    /// The most rows that a pass may keep.
    fn room(&self) -> usize;

    /// How rows that were kept are to be read.
    fn reader(&self) -> Reader;

    /// Has later passes, and the reader, see the rows so.
    fn rescope(&mut self, scope: Scope);

    /// Whether reading the rows costs much more than the arithmetic on them.
    fn is_slow(&self) -> bool {
        false
    }

    /// For a source that stores what passes write: corrects the rows that the last one kept.
    fn amend(&mut self, _kept: &Kept, _cut: &Cut) -> Result<()> {
        Ok(())
    }
}

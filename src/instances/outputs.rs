//! What each row gets back.

use std::ops::Range;

use crate::rows::named_set;

named_set! {
    PerOutput {
        /// Units.
        allocation,
        /// Cost × allocation. Written only beside the allocation.
        costs,
        /// The group ratio, or NaN.
        groups,
    }
}

/// Where each row's results go, for those that are wanted.
pub type Outputs<'a> = PerOutput<Option<&'a mut [f64]>>;

impl Outputs<'_> {
    pub fn reborrow(&mut self) -> Outputs<'_> {
        self.each_mut().map(Option::as_deref_mut)
    }

    pub fn slice(&mut self, rows: Range<usize>) -> Outputs<'_> {
        self.each_mut().map(|cells| Some(&mut cells.as_mut()?[rows.clone()]))
    }

    /// Takes the places of the first `rows` rows.
    pub fn split_off(&mut self, rows: usize) -> Self {
        self.each_mut().map(|cells| cells.as_mut()?.split_off_mut(..rows))
    }
}

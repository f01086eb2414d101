//! What each row gets back.

/// Where each row's results go, for those that are wanted.
#[derive(Default)]
pub struct Outputs<'a> {
    /// Units.
    pub allocation: Option<&'a mut [f64]>,
    /// Cost × allocation. Written only beside the allocation.
    pub costs: Option<&'a mut [f64]>,
    /// The group ratio, or NaN.
    pub groups: Option<&'a mut [f64]>,
}

impl<'a> Outputs<'a> {
    pub(crate) fn from_columns([allocation, costs, groups]: [Option<&'a mut [f64]>; 3]) -> Self {
        Self { allocation, costs, groups }
    }

    pub(crate) fn into_columns(self) -> [Option<&'a mut [f64]>; 3] {
        [self.allocation, self.costs, self.groups]
    }

    pub(crate) fn reborrow(&mut self) -> Outputs<'_> {
        Outputs::from_columns(
            [&mut self.allocation, &mut self.costs, &mut self.groups].map(Option::as_deref_mut),
        )
    }

    /// Takes the places of the first `rows` rows.
    pub(crate) fn split_off(&mut self, rows: usize) -> Self {
        let columns = [&mut self.allocation, &mut self.costs, &mut self.groups];
        Self::from_columns(columns.map(|cells| cells.as_mut()?.split_off_mut(..rows)))
    }
}

//! Rows as kernels see them: a few hundred at a time, checked, with their ratios.

use std::cell::Cell;

use crate::error::{BadCell, Fault};
use crate::rows::{self, Column, LARGEST, Rows};

/// Rows per block: few enough that a kernel's arrays stay in the first-level cache.
pub(crate) const BLOCK: usize = 256;

/// One number for each row of a block.
#[derive(Clone)]
#[repr(align(64))]
pub struct Lane(pub(crate) [f64; BLOCK]);

impl Default for Lane {
    fn default() -> Self {
        Self([0.0; BLOCK])
    }
}

/// What to do with a row that holds a null or NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnMissing {
    /// Stop with an error.
    #[default]
    Error,
    /// Give it nothing, and count it.
    Skip,
}

/// Valid rows. All slices have one length.
pub struct Block<'a> {
    pub(crate) value: &'a [f64],
    pub(crate) cost: &'a [f64],
    pub(crate) cap: &'a [f64],
    /// NaN for a row that is not ranked.
    pub(crate) ratio: &'a [f64],
    pub(crate) first: u64,
    /// Rows that had a missing cell. They appear here as zeros.
    pub(crate) skipped: u64,
    /// Whether all costs are above zero, so that no row starts at its cap.
    pub(crate) costs_positive: bool,
}

/// Where a block's columns go when they cannot be borrowed from the input.
#[derive(Default)]
pub(crate) struct Loader {
    cells: [Lane; 3],
    ratio: Lane,
}

/// Working space for one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    pub(crate) loader: Loader,
    pub(crate) lanes: [Lane; 3],
    /// Stands in for the output when nobody wants it.
    pub(crate) unwanted: Lane,
}

impl Scratch {
    /// Lends this thread's scratch, so that small instances do not each pay to set one up.
    #[inline]
    pub(crate) fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SPARE: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });
        let mut scratch = SPARE.take().unwrap_or_default();
        let result = task(&mut scratch);
        SPARE.set(Some(scratch));
        result
    }
}

impl Loader {
    /// Checks at most [`BLOCK`] rows and works out their ratios.
    #[inline(always)]
    pub(crate) fn load<'a>(&'a mut self, rows: &Rows<'a>, on_missing: OnMissing) -> Result<Block<'a>, BadCell> {
        let n = rows.len;
        let columns = [rows.value, rows.cost, rows.cap];
        for (column, lane) in columns.iter().zip(&mut self.cells) {
            if let Column::All(cell) = column {
                lane.0[..n].fill(*cell);
            }
        }
        let ratio = &mut self.ratio.0[..n];
        let mut state = rank(view(columns, &self.cells, n), ratio);
        let mut skipped = 0;
        let mut from = columns;
        if state == State::Suspect {
            skipped = mend(rows, on_missing, &mut self.cells)?;
            from = [Column::All(0.0); 3];
            state = rank(view(from, &self.cells, n), ratio);
        }
        let [value, cost, cap] = view(from, &self.cells, n);
        let costs_positive = state == State::Positive;
        Ok(Block { value, cost, cap, ratio, first: rows.first, skipped, costs_positive })
    }
}

#[inline(always)]
fn view<'a>(columns: [Column<'a>; 3], lanes: &'a [Lane; 3], n: usize) -> [&'a [f64]; 3] {
    let pick = |i: usize| match columns[i] {
        Column::Each(cells) => &cells[..n],
        Column::All(_) => &lanes[i].0[..n],
    };
    [pick(0), pick(1), pick(2)]
}

#[derive(PartialEq)]
enum State {
    Positive,
    Valid,
    Suspect,
}

#[inline(always)]
fn rank([value, cost, cap]: [&[f64]; 3], ratio: &mut [f64]) -> State {
    let (mut invalid, mut signed) = (0_u64, 0_u64);
    for (((&v, &w), &u), r) in value.iter().zip(cost).zip(cap).zip(ratio) {
        let valid = (v.abs() <= LARGEST) & (w.abs() <= LARGEST) & (u >= 0.0) & (u <= LARGEST);
        invalid |= if valid { 0 } else { u64::MAX };
        signed |= if w > 0.0 { 0 } else { u64::MAX };
        *r = rows::ratio(v, w);
    }
    match (invalid, signed) {
        (0, 0) => State::Positive,
        (0, _) => State::Valid,
        _ => State::Suspect,
    }
}

/// Copies the rows to `lanes` with skipped ones zeroed and counted, or finds the first bad cell.
#[cold]
fn mend(rows: &Rows<'_>, on_missing: OnMissing, lanes: &mut [Lane; 3]) -> Result<u64, BadCell> {
    let mut skipped = 0;
    for i in 0..rows.len {
        let cells = [rows.value.get(i), rows.cost.get(i), rows.cap.get(i)];
        let mut missing = false;
        for (column, content) in ["value", "cost", "cap"].into_iter().zip(cells) {
            let fault = match content {
                _ if content.is_nan() && on_missing == OnMissing::Skip => {
                    missing = true;
                    continue;
                }
                _ if content.is_nan() => Fault::Missing,
                _ if content.abs() > LARGEST => Fault::TooLarge,
                _ if column == "cap" && content < 0.0 => Fault::NegativeCap,
                _ => continue,
            };
            return Err(BadCell { column, row: rows.first + i as u64, content, fault });
        }
        skipped += u64::from(missing);
        for (lane, cell) in lanes.iter_mut().zip(cells) {
            lane.0[i] = if missing { 0.0 } else { cell };
        }
    }
    Ok(skipped)
}

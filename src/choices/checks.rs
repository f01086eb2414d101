//! What a choice must have before anything is decided.

use std::ops::Range;

use crate::error::{BadCell, Fault};
use crate::exact::Exact;
use crate::rows::{Columns, Rows};

/// Minimums that fill a choice may add up to this much more or less, by rounding.
const FULL: f64 = 8.0 * f64::EPSILON;

/// The part of a choice that its minimums leave; and, in whole units, the option that they force.
#[inline(always)]
pub fn after_minimums(
    rows: &Rows<'_>,
    choice: Range<usize>,
    caps: &[f64],
) -> Result<(f64, Option<usize>), BadCell> {
    let Columns { minimum, hash, .. } = rows.columns;
    if minimum.is_absent() {
        return Ok((1.0, None));
    }
    let (mut left, mut last, is_whole) = (Exact::from(1.0), None, !hash.is_absent());
    for row in choice.filter(|&row| minimum.get(row) > 0.0 && minimum.get(row) <= caps[row]) {
        left += if is_whole { -1.0 } else { -minimum.get(row) / caps[row] };
        if left.round() < -FULL {
            return Err(bad(rows, "minimum", row, minimum.get(row), Fault::Overfull));
        }
        last = Some(row);
    }
    let left = if left.round() > FULL { left.round() } else { 0.0 };
    Ok(if is_whole { (1.0, last) } else { (left, None) })
}

#[cold]
pub fn bad(rows: &Rows<'_>, column: &str, row: usize, content: f64, fault: Fault) -> BadCell {
    BadCell::number(column, rows.first + row as u64, content, fault)
}

/// A choice that must be made has nothing to take. If its numbers are bad, the loader says so.
#[cold]
pub fn no_option(rows: &Rows<'_>, mut choice: Range<usize>) -> Result<(), BadCell> {
    let (Columns { value, cost, cap, .. }, row) = (rows.columns, choice.start);
    let is_closed = |row| (0.0..1.0).contains(&cap.get(row));
    if choice.all(|row| is_closed(row) && (value.get(row) + cost.get(row)).is_finite()) {
        return Err(bad(rows, "cap", row, cap.get(row), Fault::NoOption));
    }
    Ok(())
}

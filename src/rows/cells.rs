//! The rules for a row's numbers, applied one row at a time once a block is in doubt.

use super::block::Lane;
use super::columns::Column;
use super::input::{LARGEST, NO_CAP, Rows};
use super::reader::OnMissing;
use crate::error::{BadCell, Fault};

/// A cap over a weight must stay finite.
pub const LEAST_WEIGHT: f64 = 1.0 / LARGEST;

const NAMES: [&str; 5] = ["value", "cost", "cap", "minimum", "weight"];

/// Room for the columns of `NAMES`.
pub type Numbers = [Lane; NAMES.len()];

#[inline(always)]
pub fn numbers<'a>(rows: &Rows<'a>) -> [Column<'a>; NAMES.len()] {
    let own = &rows.columns;
    [own.value, own.cost, own.cap, own.minimum, own.weight]
}

/// Finds the first bad cell, or copies the rows to `lanes` with skipped ones, and -0, as zeros.
#[cold]
pub fn mend(rows: &Rows<'_>, on_missing: OnMissing, lanes: &mut Numbers) -> Result<u64, BadCell> {
    let (mut skipped, is_whole) = (0, !rows.columns.hash.is_absent());
    for i in 0..rows.len {
        let mut cells = numbers(rows).map(|column| column.get_or(i, 0.0));
        cells[2] = if cells[2] == f64::INFINITY { NO_CAP } else { cells[2] };
        let (mut missing, cap) = (false, cells[2]);
        for (column, content) in NAMES.into_iter().zip(cells) {
            let fault = match column {
                _ if content.is_nan() && on_missing == OnMissing::Skip => {
                    missing = true;
                    continue;
                }
                _ if content.is_nan() => Fault::Missing,
                _ if content.abs() > LARGEST => Fault::TooLarge,
                "cap" if content < 0.0 => Fault::NegativeCap,
                "minimum" if content < 0.0 || content > cap => Fault::Minimum,
                "minimum" if is_whole && content.ceil() > cap => Fault::NoWholeNumber,
                "weight" if content != 0.0 && content < LEAST_WEIGHT => Fault::Weight,
                _ => continue,
            };
            return Err(BadCell::number(column, rows.first + i as u64, content, fault));
        }
        skipped += u64::from(missing);
        for (lane, cell) in lanes.iter_mut().zip(cells) {
            lane.0[i] = if missing { 0.0 } else { cell + 0.0 };
        }
    }
    Ok(skipped)
}

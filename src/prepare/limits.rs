//! The columns of limits, checked, with their keys numbered.

use super::batch::{Batch, Flaw, LimitInputs};
use super::keys::{KeyCoder, Keys};
use crate::cut::hash_key;
use crate::error::{Error, Fault, Result};
use crate::rows::{Amounts, Column, Key, LARGEST, LimitColumns};

/// Adds a flaw for each bad amount.
pub fn amounts<'a>(batch: &Batch<'a>, flaws: &mut Vec<Flaw>) -> Result<Amounts<'a>> {
    let mut limits = Vec::new();
    for (limit, LimitInputs { amount, bounds, per }) in batch.limits.iter().enumerate() {
        if amount.is_absent() && batch.len > 0 {
            return Err(Error::Argument("a limit has no amount: give a number or a column".into()));
        }
        let is_bad = |cell: f64| cell.is_nan() | (cell.abs() > LARGEST);
        let any_bad = match *amount {
            Column::Each(cells) => cells.iter().fold(false, |any, &cell| any | is_bad(cell)),
            column => batch.len > 0 && is_bad(column.get(0)),
        };
        for row in (0..if any_bad { batch.len } else { 0 }).filter(|&row| is_bad(amount.get(row))) {
            let fault = if amount.get(row).is_nan() { Fault::Missing } else { Fault::TooLarge };
            flaws.push(Flaw { is_amount: true, ..Flaw::new(row, fault, limit, amount.get(row)) });
        }
        let (codes, keys) =
            if per.0.is_empty() { Default::default() } else { numbered(per, batch.len)? };
        limits.push(LimitColumns { amount: *amount, bounds: *bounds, codes, keys });
    }
    Ok(Amounts { limits })
}

fn numbered(per: &Keys, rows: usize) -> Result<(Vec<i64>, Vec<Key>)> {
    let mut codes = vec![0; rows];
    let firsts = KeyCoder::default().code(per, &mut codes)?;
    let names = per.names(&firsts)?;
    let key = |place: usize| {
        let cells = || names.iter().map(|column| column[place].as_deref());
        // No text holds this byte.
        let hash =
            cells().fold(0, |hash, text| hash_key(text.map_or(&[0xff], str::as_bytes), hash));
        Key {
            hash,
            text: cells().map(|text| text.unwrap_or("null")).collect::<Vec<_>>().join(", "),
        }
    };
    Ok((codes, (0..firsts.len()).map(key).collect()))
}

//! Numbers for the distinct rows of key columns.

use super::keys::{Key, Keys, for_each_key};
use crate::{BadCell, Dictionary, Fault, Result};

/// Numbers the distinct rows of key columns from 0, in the order in which they first appear.
#[derive(Default)]
pub struct KeyCoder {
    columns: Vec<Dictionary>,
    /// Entry `i` numbers the pairs of a code for the columns up to `i`, and one for the next.
    pairs: Vec<Dictionary>,
}

impl KeyCoder {
    /// Writes each row's code. With `refuse_nulls`, a null is an error, in rows numbered from there.
    pub fn code(
        &mut self,
        keys: &Keys,
        refuse_nulls: Option<u64>,
        codes: &mut [i64],
    ) -> Result<()> {
        self.columns.resize_with(keys.0.len(), Dictionary::default);
        self.pairs.resize_with(keys.0.len(), Dictionary::default);
        if let Some((cells, names)) = keys.integers().zip(self.columns.first_mut()) {
            codes
                .iter_mut()
                .zip(cells)
                .for_each(|(code, &cell)| *code = names.code_of_integer(cell.into()) as i64);
            return Ok(());
        }
        for (index, chunks) in keys.0.iter().enumerate() {
            let (names, pairs) = (&mut self.columns[index], &mut self.pairs[index]);
            let (mut cells, mut null) = (codes.iter_mut().enumerate(), None);
            for chunk in chunks {
                // Equal keys often come in runs, and then only the first is looked up.
                let mut last = None;
                for_each_key(chunk, |key| {
                    let Some((row, code)) = cells.next() else { return };
                    let before = if index == 0 { 0 } else { *code };
                    match last {
                        Some((same, known)) if same == (key, before) => *code = known,
                        _ => {
                            *code = match key {
                                Key::Null | Key::NaN => {
                                    null = null.or(Some(row));
                                    // No text is such a byte, and no integer is so short.
                                    names.code(&[0xfe + u8::from(key == Key::Null)])
                                }
                                Key::Integer(number) => names.code_of_integer(number),
                                Key::Bytes(bytes) => names.code(bytes),
                            } as i64;
                            if index > 0 {
                                *code = pairs
                                    .code([before, *code].map(i64::to_le_bytes).as_flattened())
                                    as i64;
                            }
                            last = Some(((key, before), *code));
                        }
                    }
                })?;
            }
            if let Some((first, row)) = refuse_nulls.zip(null) {
                let column = format!("label {index}").into();
                return Err(BadCell {
                    column,
                    row: first + row as u64,
                    content: f64::NAN,
                    fault: Fault::Missing,
                }
                .into());
            }
        }
        Ok(())
    }
}

//! Numbers the distinct rows of key columns from 0, in the order in which they first appear.

use super::cell::Key;
use super::columns::Keys;
use super::dictionary::Dictionary;
use crate::error::Result;

#[derive(Default)]
pub struct KeyCoder {
    columns: Vec<Dictionary>,
    /// Entry `i` numbers the pairs of a code for the columns up to `i`, and one for the next.
    pairs: Vec<Dictionary>,
    count: i64,
    /// All keys so far, for as long as they are integers that come in order and need no look-up.
    risen: Vec<i64>,
}

impl KeyCoder {
    /// Writes each row's code, and gives the rows at which new ones appear.
    pub fn code(&mut self, keys: &Keys, codes: &mut [i64]) -> Result<Vec<usize>> {
        let goes_on = |cells: &&[i64]| {
            cells.is_sorted() && cells.first().is_none_or(|first| self.risen.last() <= Some(first))
        };
        if let Some(cells) = keys.integers().filter(|_| self.columns.is_empty()).filter(goes_on) {
            for (code, &cell) in codes.iter_mut().zip(cells) {
                if self.risen.last() != Some(&cell) {
                    self.risen.push(cell);
                }
                *code = self.risen.len() as i64 - 1;
            }
            return Ok(self.new_among(codes));
        }
        let leaves = keys.leaves();
        self.columns.resize_with(leaves.len().max(self.columns.len()), Dictionary::default);
        self.pairs.resize_with(self.columns.len(), Dictionary::default);
        if let Some(names) = self.columns.first_mut() {
            for cell in std::mem::take(&mut self.risen) {
                names.code_of_integer(cell.into());
            }
        }
        if let Some((cells, names)) = keys.integers().zip(self.columns.first_mut()) {
            for (code, &cell) in codes.iter_mut().zip(cells) {
                *code = names.code_of_integer(cell.into()) as i64;
            }
            return Ok(self.new_among(codes));
        }
        for (index, leaf) in leaves.iter().enumerate() {
            let (names, pairs) = (&mut self.columns[index], &mut self.pairs[index]);
            // Equal keys often follow one another, and then only the first is looked up.
            let mut last = None;
            leaf.for_each(|row, key| {
                let Some(code) = codes.get_mut(row) else { return };
                let before = if index == 0 { 0 } else { *code };
                if let Some((_, known)) = last.filter(|(same, _)| *same == (key, before)) {
                    return *code = known;
                }
                *code = match key {
                    Key::Null | Key::NaN => names.code_of_nothing(key == Key::Null),
                    Key::Integer(number) => names.code_of_integer(number),
                    Key::Bytes(bytes) => names.code(bytes),
                } as i64;
                if index > 0 {
                    *code = pairs.code([before, *code].map(i64::to_le_bytes).as_flattened()) as i64;
                }
                last = Some(((key, before), *code));
            })?;
        }
        Ok(self.new_among(codes))
    }

    fn new_among(&mut self, codes: &[i64]) -> Vec<usize> {
        let all = if self.columns.len() > 1 { self.pairs.last() } else { self.columns.last() };
        let (count, mut new) = (all.map_or(self.risen.len(), Dictionary::len) as i64, Vec::new());
        for (row, &code) in codes.iter().enumerate() {
            if self.count == count {
                break;
            } else if code == self.count {
                new.push(row);
                self.count += 1;
            }
        }
        new
    }
}

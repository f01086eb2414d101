//! Hashes of keys: for the lottery, for dealing rows out, and for finding duplicates.

use arrow_schema::DataType::{Boolean, Float32, Float64};
use hashbrown::{HashMap, HashSet};

use super::cell::Key;
use super::columns::Keys;
use super::text::{Form, for_each_text};
use crate::cut::{hash_integer, hash_key};
use crate::error::{BadCell, Fault, Result};
use crate::machine::{Machine, distribute, sort_on};

impl Keys {
    /// Each row's hash for the lottery, of its cells' plain texts. With no seed, each goes on.
    pub fn lottery_hashes(
        &self,
        seed: Option<u64>,
        hashes: &mut [u64],
        threads: usize,
    ) -> Result<()> {
        let size = hashes.len().div_ceil(threads).max(1);
        let results = distribute(threads, hashes.chunks_mut(size).enumerate(), |tasks| {
            for (task, hashes) in tasks {
                seed.inspect(|&seed| hashes.fill(seed));
                self.slice(task * size, hashes.len()).fold_texts_into(hashes)?;
            }
            Ok(())
        });
        results.into_iter().collect()
    }

    fn fold_texts_into(&self, hashes: &mut [u64]) -> Result<()> {
        if let Some(cells) = self.integers() {
            for (hash, &cell) in hashes.iter_mut().zip(cells) {
                *hash = hash_integer(cell, *hash);
            }
            return Ok(());
        }
        for leaf in self.leaves().iter().filter(|leaf| !(leaf.is_marker && leaf.depth == 1)) {
            let mut cells = hashes.iter_mut();
            let mut add = |text: Option<&str>| {
                let text = text.unwrap_or_default().as_bytes();
                cells.next().into_iter().for_each(|hash| *hash = hash_key(text, *hash));
            };
            // Within a struct within a struct, the draws are those of the cells as they are stored.
            let (kind, form) =
                (leaf.kind(), if leaf.depth < 2 { Form::Plain } else { Form::Exact });
            if leaf.depth >= 2
                && (kind.is_temporal() || matches!(kind, Boolean | Float32 | Float64))
            {
                leaf.for_each(|_, key| match key {
                    Key::Integer(number) => add(Some(&number.to_string())),
                    _ => add(None),
                })?;
                continue;
            }
            leaf.chunks.iter().try_for_each(|x| for_each_text(x, form, || true, &mut add))?;
        }
        Ok(())
    }

    /// Folds the cells into each row's hash, alike for equal keys of one type on any machine.
    pub fn fold_into(&self, hashes: &mut [u64]) -> Result<()> {
        self.leaves().iter().try_for_each(|leaf| {
            leaf.for_each(|row, key| {
                let Some(hash) = hashes.get_mut(row) else { return };
                *hash = match key {
                    // Bytes that no text holds.
                    Key::Null => hash_key(&[0xfe], *hash),
                    Key::NaN => hash_key(&[0xff], *hash),
                    Key::Integer(number) => hash_key(&number.to_le_bytes(), *hash),
                    Key::Bytes(bytes) => hash_key(bytes, *hash),
                };
            })
        })
    }

    /// Fails at the first null, or else at the first row that repeats the key of another.
    ///
    /// Only rows that are alike in `instance_of`, and in the first `scope` columns, must differ.
    /// Those columns may hold nulls. Errors number the rows from `first`.
    pub fn check_unique(
        &self,
        scope: usize,
        instance_of: impl Fn(usize) -> usize,
        first: u64,
        machine: Machine,
    ) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let own = Self(self.0[scope.min(self.0.len())..].to_vec());
        let error = |row: usize, fault, content| {
            Err(BadCell { column: "key".into(), row: first + row as u64, content, fault }.into())
        };
        if let Some(&(_, row)) = own.nulls()?.first() {
            return error(row, Fault::NullKey, "null".into());
        }
        if self.len() < 2 || self.rises() {
            return Ok(());
        }
        let hashed = || {
            // Seeds that are close would give short keys that are close the same hash.
            let seed = |row| (instance_of(row) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut hashes: Vec<_> = (0..self.len()).map(seed).collect();
            self.fold_into(&mut hashes).map(|()| hashes)
        };
        let mut sorted = hashed()?;
        sort_on(machine.threads, &mut sorted, &|&hash| hash);
        let repeated: HashSet<_> =
            sorted.windows(2).filter(|x| x[0] == x[1]).map(|x| x[0]).collect();
        if repeated.is_empty() {
            return Ok(());
        }
        // Equal hashes nearly always mean equal keys, and the texts settle it.
        let mut seen: HashMap<_, Vec<_>> = HashMap::new();
        for (row, hash) in hashed()?.into_iter().enumerate().filter(|(_, x)| repeated.contains(x)) {
            let others = seen.entry(hash).or_default();
            let key = |row| (instance_of(row), self.texts(&[row], Form::Exact).ok());
            if others.iter().any(|&other| key(other) == key(row)) {
                let shown = if own.0.is_empty() { self.shown(row) } else { own.shown(row) };
                return error(row, Fault::Duplicate, shown);
            }
            others.push(row);
        }
        Ok(())
    }
}

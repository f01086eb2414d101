//! An expression's inputs as batches.

use super::series::{Numbers, Series};
use crate::prepare::{Batch, Input};
use crate::rows::unequal_lengths;
use crate::{Error, Result};

pub struct Inputs<'a> {
    numbers: Vec<(&'a str, Numbers)>,
    keys: Vec<(&'a str, Series)>,
    /// Where any column's chunks end.
    ends: Vec<usize>,
    /// For lists, where each starts and the last ends.
    pub offsets: Option<Vec<i64>>,
    pub budget: Option<Numbers>,
    is_decimal: bool,
}

impl<'a> Inputs<'a> {
    pub fn new(roles: &'a [String], series: Vec<Series>) -> Result<Self> {
        // A literal has one cell, which stands for any number of rows.
        let height = series.iter().map(Series::len).find(|&len| len != 1).unwrap_or(1);
        let lengths = series.iter().find_map(Series::lengths);
        let (mut numbers, mut keys, mut budget) = (Vec::new(), Vec::new(), None);
        let mut is_decimal = false;
        for (role, mut column) in roles.iter().map(String::as_str).zip(series) {
            is_decimal |= role == "cost" && column.is_decimal();
            if column.len() != 1 && column.len() != height {
                return Err(unequal_lengths("the input", height, role, column.len()));
            }
            if role.starts_with("by") && lengths.is_some() {
                let problem = "with lists, each row is an instance";
                return Err(Error::Argument(format!("{problem}: leave out by")));
            } else if role.starts_with("by") && column.len() != height {
                // A literal sets no rows apart.
                continue;
            }
            if let Some(lengths) = lengths.as_ref().filter(|_| role != "budget") {
                column = by_item(&column, lengths, role)?;
            }
            match role.split(' ').next() {
                Some("budget") => budget = Some(column.numbers(role)?),
                Some("label" | "key" | "one_of" | "per" | "by") => keys.push((role, column)),
                _ => numbers.push((role, column.numbers(role)?)),
            }
        }
        let mut ends = vec![lengths.as_ref().map_or(height, |lengths| lengths.iter().sum())];
        for (_, column) in numbers.iter_mut().filter(|(_, column)| column.ends().count() > 1) {
            // Lists and keys need all rows in one batch. Otherwise nothing is copied.
            if lengths.is_some() || !keys.is_empty() {
                *column = column.joined();
            }
            ends.extend(column.ends());
        }
        ends.sort_unstable();
        ends.dedup();
        let offsets = lengths.map(|lengths| {
            let ends = lengths.into_iter().scan(0, |end, len| {
                *end += len as i64;
                Some(*end)
            });
            [0].into_iter().chain(ends).collect()
        });
        Ok(Self { numbers, keys, ends, offsets, budget, is_decimal })
    }

    /// The rows, in batches within which no column changes chunk.
    pub fn batches(&self) -> Result<Vec<Batch<'_>>> {
        let mut columns: Vec<_> = self.numbers.iter().map(|(_, x)| x.cut_at(&self.ends)).collect();
        let mut start = 0;
        let batch = |&end: &usize| {
            let first = std::mem::replace(&mut start, end);
            let mut batch = Batch::new(Some(end - first), first as u64);
            batch.is_decimal = self.is_decimal;
            for ((role, _), column) in self.numbers.iter().zip(&mut columns) {
                batch.add(role, Input::Numbers(column.next().unwrap_or_default()))?;
            }
            for (role, key) in &self.keys {
                batch.add(role, Input::Keys(key.chunks.clone()))?;
            }
            Ok(batch)
        };
        self.ends.iter().map(batch).collect()
    }
}

/// A column beside lists, with a cell for each of their items.
fn by_item(column: &Series, lengths: &[usize], role: &str) -> Result<Series> {
    let Some(own) = column.lengths() else {
        let numbers = column.numbers(role)?;
        let cells = numbers.cells().zip(lengths).flat_map(|(cell, &len)| {
            std::iter::repeat_n(cell, if numbers.len() == 1 { 1 } else { len })
        });
        let chunk = std::sync::Arc::new(arrow_array::Float64Array::from_iter_values(cells));
        return Ok(Series { field: column.field.clone(), chunks: vec![chunk] });
    };
    match (0..own.len().max(lengths.len())).find(|&row| own.get(row) != lengths.get(row)) {
        Some(row) => Err(Error::Argument(format!(
            "the list for {role} differs in length from the others at row {row}: give one entry per item"
        ))),
        None => Ok(column.flattened()),
    }
}

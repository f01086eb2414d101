//! Arrow columns that name things: labels, instances and rows.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::{Decimal128Type, Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatchReader, downcast_integer_array};
use arrow_schema::{ArrowError, DataType};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::{BadCell, Dictionary, Error, Fault, Result};

/// One cell of such a column.
#[derive(Clone, Copy, PartialEq)]
pub enum Key<'a> {
    Null,
    NaN,
    Integer(i128),
    Bytes(&'a [u8]),
}

/// Calls `visit` with each cell of a chunk.
#[inline(always)]
pub fn for_each_key<'a>(chunk: &'a dyn Array, mut visit: impl FnMut(Key<'a>)) -> Result<()> {
    #[inline(always)]
    fn each<'a, T>(
        cells: impl IntoIterator<Item = Option<T>>,
        key: impl Fn(T) -> Key<'a>,
        visit: &mut impl FnMut(Key<'a>),
    ) {
        cells.into_iter().for_each(|cell| visit(cell.map_or(Key::Null, &key)));
    }
    let float =
        |x: f64| if x.is_nan() { Key::NaN } else { Key::Integer((x + 0.0).to_bits().into()) };
    downcast_integer_array!(
        chunk => if chunk.null_count() == 0 {
            chunk.values().iter().for_each(|&x| visit(Key::Integer(x.into())));
        } else { each(chunk, |x| Key::Integer(x.into()), &mut visit); },
        DataType::Utf8View => each(chunk.as_string_view(), |x| Key::Bytes(x.as_bytes()), &mut visit),
        DataType::Decimal128(..) => each(chunk.as_primitive::<Decimal128Type>(), Key::Integer, &mut visit),
        DataType::Boolean => each(chunk.as_boolean(), |x| Key::Integer(x.into()), &mut visit),
        DataType::Float64 => each(chunk.as_primitive::<Float64Type>(), float, &mut visit),
        DataType::Float32 => each(chunk.as_primitive::<Float32Type>(), |x| float(x.into()), &mut visit),
        DataType::Null => (0..chunk.len()).for_each(|_| visit(Key::Null)),
        other => return Err(Error::Argument(format!("a column of type {other} cannot name groups: cast it to text"))),
    );
    Ok(())
}

/// Columns of one length, each in its own chunks.
pub struct Keys(pub Vec<Vec<ArrayRef>>);

impl Keys {
    pub fn len(&self) -> usize {
        self.0.first().map_or(0, |chunks| chunks.iter().map(Array::len).sum())
    }

    /// Calls `visit` with the row and the cell, for one column after another.
    #[inline(always)]
    fn for_each<'a>(&'a self, mut visit: impl FnMut(usize, Key<'a>)) -> Result<()> {
        for chunks in &self.0 {
            let mut row = 0;
            for chunk in chunks {
                for_each_key(chunk, |key| {
                    visit(row, key);
                    row += 1;
                })?;
            }
        }
        Ok(())
    }

    /// Sets the flag of each row that has one, and holds a null.
    pub fn mark_nulls(&self, flags: &mut [bool]) -> Result<()> {
        self.for_each(|row, key| {
            flags
                .get_mut(row)
                .into_iter()
                .for_each(|flag| *flag |= matches!(key, Key::Null | Key::NaN));
        })
    }

    /// Each row's hash for the lottery. An integer counts as its decimal text.
    pub fn hash(&self, seed: u64, hashes: &mut [u64]) -> Result<()> {
        hashes.fill(seed);
        let mut digits = itoa::Buffer::new();
        self.for_each(|row, key| {
            let text = match key {
                Key::Null | Key::NaN => &[],
                Key::Integer(number) => digits.format(number).as_bytes(),
                Key::Bytes(text) => text,
            };
            if let Some(hash) = hashes.get_mut(row) {
                *hash = crate::hash_key(text, *hash);
            }
        })
    }

    /// A row, for a message.
    pub fn shown(&self, wanted: usize) -> Result<String> {
        let mut cells = Vec::new();
        self.for_each(|row, key| match key {
            _ if row != wanted => {}
            Key::Null | Key::NaN => cells.push("null".into()),
            Key::Integer(number) => cells.push(number.to_string()),
            Key::Bytes(text) => cells.push(format!("{:?}", String::from_utf8_lossy(text))),
        })?;
        Ok(cells.join(", "))
    }

    /// The one column, if it is the usual kind: 64-bit integers in one chunk, with no null.
    fn integers(&self) -> Option<&[i64]> {
        let [chunks] = &self.0[..] else { return None };
        let [chunk] = &chunks[..] else { return None };
        chunk
            .as_primitive_opt::<Int64Type>()
            .filter(|cells| cells.null_count() == 0)
            .map(|cells| &cells.values()[..])
    }

    /// The rows that differ from the one before, unless there are more than `most`.
    pub fn run_starts(&self, most: usize) -> Result<Option<Vec<usize>>> {
        let mut starts = Vec::new();
        if let Some(cells) = self.integers() {
            while let Some(rest) = cells
                .get(*starts.last().unwrap_or(&0)..)
                .filter(|rest| !rest.is_empty() && starts.len() <= most)
            {
                let same = rest
                    .as_chunks::<8>()
                    .0
                    .iter()
                    .take_while(|eight| {
                        eight.iter().fold(0, |bits, cell| bits | cell ^ rest[0]) == 0
                    })
                    .count()
                    * 8;
                starts.push(
                    cells.len() - rest.len()
                        + same
                        + rest[same..].iter().take_while(|&&cell| cell == rest[0]).count(),
                );
            }
            // These were the runs' ends.
            starts.insert(0, 0);
            return Ok((starts.pop() == Some(cells.len())).then_some(starts));
        }
        let (limit, mut last) = (most.saturating_mul(self.0.len()), Key::Null);
        self.for_each(|row, key| {
            if (row == 0 || key != last) && starts.len() <= limit {
                starts.push(row);
            }
            last = key;
        })?;
        let complete = starts.len() <= limit;
        if complete && self.0.len() > 1 {
            starts.sort_unstable();
            starts.dedup();
        }
        Ok(complete.then_some(starts))
    }

    /// Whether these are integers that only rise, and so all differ.
    pub fn rises(&self) -> bool {
        self.integers().is_some_and(|cells| cells.is_sorted_by(|a, b| a < b))
    }

    /// Some of the rows, which must be in order.
    pub fn take(&self, rows: &[usize]) -> Self {
        if let Some(cells) = self.integers() {
            return Self(vec![vec![Arc::new(Int64Array::from_iter_values(
                rows.iter().map(|&row| cells[row]),
            ))]]);
        }
        let take = |chunks: &Vec<ArrayRef>| {
            let (mut chunks, mut start) = (chunks.iter().peekable(), 0);
            let cell = |&row: &usize| {
                while let Some(passed) = chunks.next_if(|chunk| row >= start + chunk.len()) {
                    start += passed.len();
                }
                chunks.peek().map(|chunk| chunk.slice(row - start, 1))
            };
            rows.iter().filter_map(cell).collect()
        };
        Self(self.0.iter().map(take).collect())
    }
}

/// From a Polars frame, through the Arrow C stream interface.
impl<'py> FromPyObject<'_, 'py> for Keys {
    type Error = PyErr;

    fn extract(frame: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
        let stream =
            capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<FFI_ArrowArrayStream>();
        // SAFETY: a capsule of this name holds a stream, which its consumer may move out.
        #[allow(unsafe_code)]
        let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) };
        let reader = reader.map_err(unreadable)?;
        let mut columns = vec![Vec::new(); reader.schema().fields().len()];
        for batch in reader {
            let batch = batch.map_err(unreadable)?;
            columns
                .iter_mut()
                .zip(batch.columns())
                .for_each(|(chunks, chunk)| chunks.push(chunk.clone()));
        }
        Ok(Self(columns))
    }
}

pub fn unreadable(error: ArrowError) -> Error {
    Error::Argument(format!("a column cannot be read ({error}): cast it to text or to a number"))
}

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

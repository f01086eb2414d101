//! Arrow columns that name things: labels, instances and rows.

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::{Decimal128Type, Float32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, RecordBatchReader, downcast_integer_array};
use arrow_schema::{ArrowError, DataType};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::{Error, Result};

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
    pub fn for_each<'a>(&'a self, mut visit: impl FnMut(usize, Key<'a>)) -> Result<()> {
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
    pub fn integers(&self) -> Option<&[i64]> {
        let [chunks] = &self.0[..] else { return None };
        let [chunk] = &chunks[..] else { return None };
        chunk
            .as_primitive_opt::<Int64Type>()
            .filter(|cells| cells.null_count() == 0)
            .map(|cells| &cells.values()[..])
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

//! Arrow columns as the core's numbers, and back.

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, Float64Array, LargeListArray, downcast_integer_array};
use arrow_buffer::{BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow_schema::{DataType, Field};
use bytes::Bytes;

use crate::machine::Buffer;
use crate::{Column, Error, Result};

/// A column from Polars.
pub struct Series {
    pub field: Field,
    pub chunks: Vec<ArrayRef>,
}

/// Float64 in chunks, with NaN for null.
pub struct Numbers(Vec<ScalarBuffer<f64>>);

impl Series {
    pub fn len(&self) -> usize {
        self.chunks.iter().map(Array::len).sum()
    }

    /// Whether it holds decimals, or lists of them.
    pub fn is_decimal(&self) -> bool {
        match self.field.data_type() {
            DataType::LargeList(item) => matches!(item.data_type(), DataType::Decimal128(..)),
            kind => matches!(kind, DataType::Decimal128(..)),
        }
    }

    /// The column widened to float64. Float64 without nulls is not copied.
    pub fn numbers(&self, role: &str) -> Result<Numbers> {
        let widen = |chunk: &ArrayRef| -> Result<ScalarBuffer<f64>> {
            fn each<T>(
                cells: impl IntoIterator<Item = Option<T>>,
                widen: impl Fn(T) -> f64,
            ) -> ScalarBuffer<f64> {
                cells.into_iter().map(|cell| cell.map_or(f64::NAN, &widen)).collect()
            }
            #[allow(clippy::cast_lossless)]
            Ok(downcast_integer_array!(
                chunk => each(chunk, |x| x as f64),
                DataType::Float64 if chunk.null_count() == 0 => chunk.as_primitive::<Float64Type>().values().clone(),
                DataType::Float64 => each(chunk.as_primitive::<Float64Type>(), |x| x),
                DataType::Float32 => each(chunk.as_primitive::<Float32Type>(), f64::from),
                DataType::Float16 => each(chunk.as_primitive::<Float16Type>(), f64::from),
                DataType::Boolean => each(chunk.as_boolean(), f64::from),
                DataType::Null => vec![f64::NAN; chunk.len()].into(),
                // As Polars casts it, so that tables and expressions agree.
                DataType::Decimal128(_, scale @ 0..=38) => {
                    let unit = 10_i128.pow(*scale as u32) as f64;
                    each(chunk.as_primitive::<Decimal128Type>(), |x| x as f64 / unit)
                }
                other => {
                    let (name, other) = (self.field.name(), if *other == DataType::Utf8View { "String".into() } else { other.to_string() });
                    return Err(Error::Argument(format!("{role} ({name}) has the type {other}, which is not a number: choose a column of numbers, or cast this one")));
                }
            ))
        };
        let chunks = self.chunks.iter().filter(|chunk| !chunk.is_empty());
        chunks.map(widen).collect::<Result<_>>().map(Numbers)
    }

    /// For a column of lists: each one's length, with 0 for null.
    pub fn lengths(&self) -> Option<Vec<usize>> {
        let lists: Vec<_> =
            self.chunks.iter().map(|chunk| chunk.as_list_opt::<i64>()).collect::<Option<_>>()?;
        let len = |list: &LargeListArray, i| if list.is_null(i) { 0 } else { list.value_length(i) };
        let lengths = lists.iter().flat_map(|list| (0..list.len()).map(|i| len(list, i) as usize));
        matches!(self.field.data_type(), DataType::LargeList(_)).then(|| lengths.collect())
    }

    /// The items of a column of lists, one list after another.
    pub fn flattened(&self) -> Self {
        let mut chunks = Vec::new();
        for list in self.chunks.iter().filter_map(|chunk| chunk.as_list_opt::<i64>()) {
            let offsets = list.value_offsets();
            let valid = list.nulls().map(|nulls| nulls.valid_slices().collect());
            for (from, to) in valid.unwrap_or_else(|| vec![(0, list.len())]) {
                let (start, end) = (offsets[from] as usize, offsets[to] as usize);
                chunks.push(list.values().slice(start, end - start));
            }
        }
        Self { field: self.field.clone(), chunks }
    }
}

impl Numbers {
    pub fn len(&self) -> usize {
        self.0.iter().map(ScalarBuffer::len).sum()
    }

    pub fn cells(&self) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().flatten().copied()
    }

    /// The same in one chunk.
    pub fn joined(&self) -> Self {
        Self(vec![self.cells().collect()])
    }

    /// Where its chunks end.
    pub fn ends(&self) -> impl Iterator<Item = usize> {
        self.0.iter().scan(0, |end, chunk| {
            *end += chunk.len();
            Some(*end)
        })
    }

    /// The column from each of `ends` to the next, none of which may span chunks. One cell serves all.
    pub fn cut_at<'a>(&'a self, ends: &'a [usize]) -> impl Iterator<Item = Column<'a>> {
        let single = self.cells().next().filter(|_| self.len() == 1 && ends != [1]);
        let (mut chunks, mut rest, mut start) = (self.0.iter(), &[][..], 0);
        ends.iter().map(move |&end| {
            if rest.is_empty() {
                rest = chunks.next().map_or(&[], |chunk| chunk);
            }
            let cells =
                rest.split_off(..end - std::mem::replace(&mut start, end)).unwrap_or_default();
            single.map_or(Column::Each(cells), Column::All)
        })
    }
}

/// An Arrow array over `cells`, with null for NaN if `nulls` is set.
pub fn float_array(cells: Buffer<f64>, nulls: bool) -> Float64Array {
    let len = cells.len();
    let valid =
        nulls.then(|| NullBuffer::new(BooleanBuffer::collect_bool(len, |i| !cells[i].is_nan())));
    let values = match cells {
        Buffer::Small(cells) => cells.into(),
        mapped @ Buffer::Mapped(_) => ScalarBuffer::new(Bytes::from_owner(mapped).into(), 0, len),
    };
    Float64Array::new(values, valid)
}

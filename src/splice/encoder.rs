//! The new columns of one row group, encoded a batch at a time.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescPtr, Type};
use tempfile::SpooledTempFile;

use super::footer::{ReadAt, Span};
use crate::machine::distribute;

/// A chunk must lie in one piece, so it waits for its turn: on disk, if it outgrows this.
const IN_MEMORY: usize = 16 << 20;

/// A new column, by the name of its Polars type.
pub(super) fn field(name: &str, kind: &str) -> Result<Type> {
    let (physical, logical) = match kind {
        "Float64" => (Physical::DOUBLE, None),
        "Int64" => (Physical::INT64, None),
        "Date" => (Physical::INT32, Some(LogicalType::Date)),
        _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    let field = Type::primitive_type_builder(name, physical).with_logical_type(logical);
    field.with_repetition(Repetition::OPTIONAL).build()
}

impl ReadAt for Mutex<SpooledTempFile> {
    fn read_at(&self, start: u64, into: &mut [u8]) -> io::Result<usize> {
        let mut file = self.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        file.read(into)
    }
}

/// Each batch has a column, in chunks, for each of `leaves`.
pub(super) fn encode(
    leaves: &[ColumnDescPtr],
    batches: impl Iterator<Item = Result<Vec<Vec<ArrayRef>>>>,
    properties: &WriterPropertiesPtr,
    threads: usize,
) -> Result<Vec<(Span, ColumnCloseResult)>> {
    let spool = |_| TrackedWrite::new(SpooledTempFile::new(IN_MEMORY));
    let mut spools: Vec<_> = leaves.iter().map(spool).collect();
    let writer = |(leaf, spool): (&ColumnDescPtr, _)| {
        get_column_writer(
            leaf.clone(),
            properties.clone(),
            Box::new(SerializedPageWriter::new(spool)),
        )
    };
    let mut writers: Vec<_> = leaves.iter().zip(&mut spools).map(writer).collect();
    for batch in batches {
        let batch = batch?;
        let rows: usize = batch.iter().flatten().map(Array::len).sum();
        let results =
            distribute(threads.min(rows >> 14), writers.iter_mut().zip(batch), |columns| {
                for (writer, chunks) in columns {
                    chunks.iter().try_for_each(|x| write(writer, x))?;
                }
                Ok(())
            });
        results.into_iter().collect::<Result<()>>()?;
    }
    let closed = writers.into_iter().map(ColumnWriter::close).collect::<Result<Vec<_>>>()?;
    let span = |spool: TrackedWrite<SpooledTempFile>| {
        let end = spool.bytes_written() as u64;
        Ok(Span { file: Arc::new(Mutex::new(spool.into_inner()?)), start: 0, end })
    };
    spools.into_iter().zip(closed).map(|(spool, close)| span(spool).map(|x| (x, close))).collect()
}

fn write(writer: &mut ColumnWriter<'_>, cells: &ArrayRef) -> Result<()> {
    fn present<T>(cells: Option<impl IntoIterator<Item = Option<T>>>) -> Result<Vec<T>> {
        let cells = cells.ok_or_else(|| ParquetError::General("a column changed its type".into()));
        Ok(cells?.into_iter().flatten().collect())
    }
    let levels: Vec<_> = match cells.nulls() {
        Some(nulls) => nulls.iter().map(i16::from).collect(),
        None => vec![1; cells.len()],
    };
    let levels = Some(&levels[..]);
    match writer {
        ColumnWriter::DoubleColumnWriter(own) => match cells.as_primitive_opt::<Float64Type>() {
            Some(all) if all.null_count() == 0 => own.write_batch(all.values(), levels, None),
            some => own.write_batch(&present(some)?, levels, None),
        },
        ColumnWriter::Int64ColumnWriter(own) => {
            own.write_batch(&present(cells.as_primitive_opt::<Int64Type>())?, levels, None)
        }
        ColumnWriter::Int32ColumnWriter(own) => {
            own.write_batch(&present(cells.as_primitive_opt::<Date32Type>())?, levels, None)
        }
        ColumnWriter::ByteArrayColumnWriter(own) => {
            let texts = present(cells.as_string_view_opt())?.into_iter().map(ByteArray::from);
            own.write_batch(&texts.collect::<Vec<_>>(), levels, None)
        }
        _ => Err(ParquetError::General("a new column has an unknown type".into())),
    }
    .map(drop)
}

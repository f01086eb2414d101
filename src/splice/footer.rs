//! A Parquet file to copy from.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::bloom_filter::Sbbf;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescPtr;

/// Large enough that a request to an object store is mostly transfer.
const BLOCK: u64 = 4 << 20;

/// Bytes that can be read at any place.
pub trait ReadAt: Send + Sync {
    /// As [`Read::read`].
    fn read_at(&self, start: u64, into: &mut [u8]) -> io::Result<usize>;
}

/// The bytes of a file from `start` up to `end`.
#[derive(Clone)]
pub(super) struct Span {
    pub file: Arc<dyn ReadAt>,
    pub start: u64,
    pub end: u64,
}

impl Read for Span {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let most = self.end.saturating_sub(self.start).min(into.len() as u64) as usize;
        let count = if most == 0 { 0 } else { self.file.read_at(self.start, &mut into[..most])? };
        self.start += count as u64;
        Ok(count)
    }
}

impl Length for Span {
    fn len(&self) -> u64 {
        self.end
    }
}

impl ChunkReader for Span {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let size = self.end.saturating_sub(start).min(BLOCK) as usize;
        Ok(BufReader::with_capacity(size, Self { start, ..self.clone() }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        // A damaged length must not decide how much memory is taken.
        let mut bytes = vec![0; self.end.saturating_sub(start).min(length as u64) as usize];
        Self { start, ..self.clone() }.read_exact(&mut bytes)?;
        if bytes.len() < length {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        Ok(bytes.into())
    }
}

/// A file, and what its footer says.
pub struct Footer {
    whole: Span,
    pub metadata: ParquetMetaData,
}

impl Footer {
    pub fn read(file: Arc<dyn ReadAt>, len: u64) -> Result<Self> {
        let whole = Span { file, start: 0, end: len };
        let read = |policy| {
            ParquetMetaDataReader::new().with_page_index_policy(policy).parse_and_finish(&whole)
        };
        // Indexes only save readers time, so one that cannot be read is left behind.
        let metadata = read(PageIndexPolicy::Optional).or_else(|_| read(PageIndexPolicy::Skip))?;
        Ok(Self { whole, metadata })
    }

    /// Whether each chunk is where the footer says. Before 1.2.9, parquet-mr understated sizes.
    pub fn is_sound(&self) -> bool {
        let writer = self.metadata.file_metadata().created_by().unwrap_or_default();
        let version = writer.split([' ', '.', '-']).filter_map(|part| part.parse::<u32>().ok());
        let is_old = writer.starts_with("parquet-mr") && version.take(3).lt([1, 2, 9]);
        let is_inside = |chunk: &ColumnChunkMetaData| {
            let end = start_of(chunk).checked_add(chunk.compressed_size());
            let fits =
                end.is_some_and(|end| (start_of(chunk)..=self.whole.end as i64).contains(&end));
            chunk.file_path().is_none() && start_of(chunk) >= 4 && fits
        };
        let mut groups = self.metadata.row_groups().iter().filter(|group| group.num_rows() > 0);
        !is_old && groups.all(|group| group.columns().iter().all(is_inside))
    }

    pub(super) fn is_indexed(&self) -> bool {
        let chunks = self.metadata.row_groups().iter().map(RowGroupMetaData::num_columns);
        self.metadata.offset_index().is_some_and(|all| all.iter().map(Vec::len).eq(chunks))
    }

    /// One chunk's bytes, and its description as a column of the kind `leaf`.
    pub(super) fn chunk(
        &self,
        group: usize,
        column: usize,
        leaf: &ColumnDescPtr,
    ) -> Result<(Span, ColumnCloseResult)> {
        let rows = self.metadata.row_group(group);
        let own = rows.column(column);
        let (start, is_same) = (start_of(own), own.column_descr() == leaf.as_ref());
        // Under another type, the statistics would be in another order.
        let described = if is_same {
            own.clone().into_builder()
        } else {
            ColumnChunkMetaData::builder(leaf.clone())
                .set_compression_codec(own.compression_codec())
                .set_encodings_mask(*own.encodings_mask())
                .set_total_compressed_size(own.compressed_size())
                .set_total_uncompressed_size(own.uncompressed_size())
                .set_num_values(own.num_values())
                .set_data_page_offset(own.data_page_offset())
        };
        let dictionary = (start < own.data_page_offset()).then_some(start);
        let bounds = self.metadata.column_index().and_then(|all| all.get(group)?.get(column));
        let places = self.metadata.offset_index().and_then(|all| all.get(group)?.get(column));
        let filter = own.bloom_filter_offset().filter(|&at| at > 0 && is_same);
        let close = ColumnCloseResult {
            bytes_written: own.compressed_size() as u64,
            rows_written: rows.num_rows() as u64,
            metadata: described.set_dictionary_page_offset(dictionary).build()?,
            bloom_filter: filter
                .and_then(|_| Sbbf::read_from_column_chunk(own, &self.whole).ok()?),
            column_index: bounds.filter(|x| is_same && **x != ColumnIndexMetaData::NONE).cloned(),
            offset_index: places.cloned(),
        };
        Ok((Span { end: (start + own.compressed_size()) as u64, ..self.whole.clone() }, close))
    }
}

/// Some writers give 0 for a dictionary that is not there.
fn start_of(chunk: &ColumnChunkMetaData) -> i64 {
    let data = chunk.data_page_offset();
    chunk.dictionary_page_offset().filter(|start| (1..data).contains(start)).unwrap_or(data)
}

//! The file that is being written.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use arrow_array::ArrayRef;
use parquet::basic::Compression;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor, Type, TypePtr};

use super::encoder::{encode, field};
use super::footer::Footer;

/// Floats that do not repeat outgrow a dictionary of this many bytes early, and then skip it.
const DICTIONARY: usize = 1 << 16;

pub struct Splicer<W: Write + Send> {
    writer: SerializedFileWriter<BufWriter<W>>,
    leaves: Vec<ColumnDescPtr>,
    /// How many of those are copied. The new ones follow.
    copied: usize,
    /// The writer takes page indexes for all chunks or for none.
    is_indexed: bool,
}

impl<W: Write + Send> Splicer<W> {
    /// With the columns of `first`, and those `added` by their names and Polars types.
    ///
    /// The columns that are named in `like` get the types that they have there.
    pub fn new(
        sink: W,
        first: &Footer,
        added: &[(String, String)],
        like: Option<(&Footer, &[String])>,
        is_only_source: bool,
    ) -> Result<Self> {
        let own = first.metadata.file_metadata();
        let mut fields = own.schema().get_fields().to_vec();
        if let Some((like, names)) = like {
            let others = like.metadata.file_metadata().schema().get_fields();
            for field in fields.iter_mut().filter(|field| names.iter().any(|x| x == field.name())) {
                *field = retyped(field, others)?;
            }
        }
        for (name, kind) in added {
            fields.push(Arc::new(field(name, kind)?));
        }
        let schema = Type::group_type_builder(own.schema().name()).with_fields(fields).build()?;
        let properties = WriterProperties::builder()
            // Readers allow for the faults of a chunk's writer by this name.
            .set_created_by(own.created_by().unwrap_or("evenfill").into())
            .set_compression(Compression::SNAPPY)
            .set_dictionary_page_size_limit(DICTIONARY)
            .set_statistics_enabled(EnabledStatistics::Chunk);
        let sink = BufWriter::with_capacity(1 << 20, sink);
        let writer = SerializedFileWriter::new(sink, schema.into(), properties.build().into())?;
        let leaves = writer.schema_descr().columns().to_vec();
        let is_indexed = is_only_source && first.is_indexed();
        Ok(Self { writer, leaves, is_indexed, copied: own.schema_descr().num_columns() })
    }

    /// Copies a row group of `source`, beside the new columns for its rows.
    pub fn add(
        &mut self,
        source: &Footer,
        group: usize,
        batches: impl Iterator<Item = Result<Vec<Vec<ArrayRef>>>>,
        threads: usize,
    ) -> Result<()> {
        let (copied, added) = self.leaves.split_at(self.copied);
        if source.metadata.row_groups().get(group).is_none_or(|x| x.num_columns() != copied.len()) {
            return Err(ParquetError::General("a file changed its columns".into()));
        }
        let encoded = encode(added, batches, self.writer.properties(), threads)?;
        let mut rows = self.writer.next_row_group()?;
        let chunks = copied.iter().enumerate().map(|(i, leaf)| source.chunk(group, i, leaf));
        for chunk in chunks.chain(encoded.into_iter().map(Ok)) {
            let (bytes, mut description) = chunk?;
            if !self.is_indexed {
                (description.column_index, description.offset_index) = (None, None);
            }
            rows.append_column(&bytes, description)?;
        }
        rows.close().map(drop)
    }

    pub fn bytes(&self) -> usize {
        self.writer.bytes_written()
    }

    pub fn finish(&mut self, metadata: Vec<(String, String)>) -> Result<()> {
        for (key, text) in metadata {
            self.writer.append_key_value_metadata(KeyValue::new(key, text));
        }
        self.writer.finish().map(drop)
    }
}

/// The field of that name among `others`, if its values are stored in the same way.
fn retyped(own: &TypePtr, others: &[TypePtr]) -> Result<TypePtr> {
    let layout = |field: &TypePtr| -> Result<Vec<_>> {
        let root = Type::group_type_builder("").with_fields(vec![field.clone()]).build()?;
        let of_leaf = |x: &ColumnDescPtr| {
            (x.physical_type(), x.type_length().max(0), x.max_def_level(), x.max_rep_level())
        };
        Ok(SchemaDescriptor::new(root.into()).columns().iter().map(of_leaf).collect())
    };
    match others.iter().find(|other| other.name() == own.name()) {
        Some(other) if layout(other)? == layout(own)? => Ok(other.clone()),
        _ => Err(ParquetError::General(format!(
            "the column {:?} would lose its type: write one file, with no condition",
            own.name()
        ))),
    }
}

//! Several key columns side by side.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_schema::DataType;

use super::cell::{Key, for_each_key};
use super::text::{Form, as_day, for_each_text};
use crate::error::Result;

/// Keys as text, with a list for each column.
pub type Texts = Vec<Vec<Option<String>>>;

/// Columns of one length, each in its own chunks.
#[derive(Default)]
pub struct Keys(pub Vec<Vec<ArrayRef>>);

/// A column that is not a struct.
pub(super) struct Leaf {
    pub chunks: Vec<ArrayRef>,
    /// How many structs it is in.
    pub depth: usize,
    /// Whether it only says where a struct is null.
    pub is_marker: bool,
}

impl Leaf {
    /// Calls `visit` with each row's number and cell.
    #[inline(always)]
    pub fn for_each<'a>(&'a self, mut visit: impl FnMut(usize, Key<'a>)) -> Result<()> {
        let mut rows = 0..;
        let mut chunks = self.chunks.iter();
        chunks.try_for_each(|chunk| for_each_key(chunk, |key| visit(rows.next().unwrap_or(0), key)))
    }

    /// The texts of some rows, which must be in order.
    pub fn texts(&self, rows: &[usize], form: Form) -> Result<Vec<Option<String>>> {
        let (mut texts, mut rest, mut start) = (Vec::with_capacity(rows.len()), rows, 0);
        for chunk in &self.chunks {
            let own = rest.split_off(..rest.partition_point(|&row| row < start + chunk.len()));
            if let Some(own @ (&[first, .., last] | &[first @ last])) = own {
                let (mut own, mut all) = (own.iter().copied().peekable(), first..);
                let wanted = || own.next_if_eq(&all.next().unwrap_or(0)).is_some();
                let span = chunk.slice(first - start, last - first + 1);
                for_each_text(&span, form, wanted, |text| texts.push(text.map(Into::into)))?;
            }
            start += chunk.len();
        }
        Ok(texts)
    }

    pub fn kind(&self) -> &DataType {
        self.chunks.first().map_or(&DataType::Null, Array::data_type)
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind(), DataType::Utf8View | DataType::Dictionary(..))
    }
}

impl Keys {
    pub fn len(&self) -> usize {
        self.0.first().map_or(0, |chunks| chunks.iter().map(Array::len).sum())
    }

    /// The `len` rows from `start` on.
    pub fn slice(&self, start: usize, len: usize) -> Self {
        let slice = |chunks: &Vec<ArrayRef>| {
            let mut end = 0;
            let own = chunks.iter().filter_map(|chunk| {
                let first = end;
                end += chunk.len();
                let (from, to) = (start.max(first), end.min(start + len));
                (from < to).then(|| chunk.slice(from - first, to - from))
            });
            own.collect()
        };
        Self(self.0.iter().map(slice).collect())
    }

    /// The columns, with each struct's marker and fields in its place.
    pub(super) fn leaves(&self) -> Vec<Leaf> {
        self.unnested(true)
    }

    /// The same without the markers, which take a look at every row to make.
    pub(super) fn fields(&self) -> Vec<Leaf> {
        self.unnested(false)
    }

    fn unnested(&self, marked: bool) -> Vec<Leaf> {
        fn add(chunks: Vec<ArrayRef>, depth: usize, marked: bool, leaves: &mut Vec<Leaf>) {
            let Some(first) = chunks.first().and_then(|chunk| chunk.as_struct_opt()) else {
                return leaves.push(Leaf { chunks, depth, is_marker: false });
            };
            let is_null = |chunk: &ArrayRef| -> ArrayRef {
                Arc::new((0..chunk.len()).map(|row| chunk.is_null(row)).collect::<BooleanArray>())
            };
            let nulls = marked.then(|| chunks.iter().map(is_null).collect());
            leaves.extend(nulls.map(|chunks| Leaf { chunks, depth: depth + 1, is_marker: true }));
            for field in 0..first.num_columns() {
                let own = chunks.iter().map(|chunk| chunk.as_struct().column(field).clone());
                add(own.collect(), depth + 1, marked, leaves);
            }
        }
        let mut leaves = Vec::new();
        self.0.iter().for_each(|chunks| add(chunks.clone(), 0, marked, &mut leaves));
        leaves
    }

    /// The texts of some rows, which must be in order. A plan stores the exact form.
    pub fn texts(&self, rows: &[usize], form: Form) -> Result<Texts> {
        self.fields().iter().map(|leaf| leaf.texts(rows, form)).collect()
    }

    /// The same in the exact form, but with a whole float as the integer that it may have been.
    pub fn names(&self, rows: &[usize]) -> Result<Texts> {
        let form = |leaf: &Leaf| if leaf.kind().is_floating() { Form::Plain } else { Form::Exact };
        self.fields().iter().map(|leaf| leaf.texts(rows, form(leaf))).collect()
    }

    /// Calls `visit` with one text to match each row by, or none if all of its cells are null.
    pub fn for_each_joined(&self, form: Form, mut visit: impl FnMut(Option<&str>)) -> Result<()> {
        if let [Leaf { chunks, .. }] = &self.fields()[..] {
            let mut visit = |text: Option<&str>| visit(text.map(as_day));
            return chunks.iter().try_for_each(|x| for_each_text(x, form, || true, &mut visit));
        }
        let rows: Vec<_> = (0..self.len()).collect();
        let texts = self.texts(&rows, form)?;
        for row in rows {
            let cells = || texts.iter().map(|column| column[row].as_deref().map(as_day));
            let all: Vec<_> = cells().map(|text| text.unwrap_or("\x01")).collect();
            visit(cells().any(|text| text.is_some()).then(|| all.join("\0")).as_deref());
        }
        Ok(())
    }

    /// The column and the row of each null or NaN, for one column after another.
    pub fn nulls(&self) -> Result<Vec<(usize, usize)>> {
        let mut found = Vec::new();
        for (column, chunks) in self.0.iter().enumerate() {
            let is_full =
                |x: &ArrayRef| x.logical_null_count() == 0 && !x.data_type().is_floating();
            if !chunks.iter().all(is_full) {
                let leaf = &Self(vec![chunks.clone()]).leaves()[0];
                let null = if leaf.is_marker { Key::Integer(1) } else { Key::Null };
                leaf.for_each(|row, key| {
                    found.extend((key == null || key == Key::NaN).then_some((column, row)));
                })?;
            }
        }
        Ok(found)
    }

    /// A row, for a message: short, on one line, with text in quotes.
    pub fn shown(&self, row: usize) -> String {
        let cell = |leaf: &Leaf| {
            let Some(text) = leaf.texts(&[row], Form::Exact).ok().and_then(|mut x| x.pop()?) else {
                return "null".into();
            };
            let short: String = text.chars().take(57).flat_map(char::escape_debug).collect();
            let (quote, more) = (if leaf.is_text() { "'" } else { "" }, text.chars().nth(57));
            format!("{quote}{short}{}", more.map_or(quote, |_| "..."))
        };
        self.fields().iter().map(cell).collect::<Vec<_>>().join(", ")
    }

    /// The one column, if it is the usual kind: 64-bit integers in one chunk, with no null.
    pub fn integers(&self) -> Option<&[i64]> {
        let [chunks] = &self.0[..] else { return None };
        let [chunk] = &chunks[..] else { return None };
        let cells = chunk.as_primitive_opt::<Int64Type>().filter(|cells| cells.null_count() == 0);
        cells.map(|cells| &cells.values()[..])
    }
}

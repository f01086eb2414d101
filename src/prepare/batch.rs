//! Some of the caller's rows: columns, sorted by their roles.

use arrow_array::ArrayRef;

use super::keys::Keys;
use crate::error::{BadCell, Content, Error, Fault, Result};
use crate::rows::{Column, Columns, Rows, Tags, unequal_lengths};

/// One of the caller's columns.
pub enum Input<'a> {
    Numbers(Column<'a>),
    Codes(&'a [i64]),
    Flags(&'a [bool]),
    Keys(Vec<ArrayRef>),
}

/// Columns of one length. Roles that come more than once have a number, as in `label 0`.
#[derive(Default)]
pub struct Batch<'a> {
    columns: Columns<Column<'a>>,
    pub len: usize,
    /// The number of the first row, for errors.
    pub first: u64,
    pub budget: Option<Column<'a>>,
    pub(super) previous: &'a [f64],
    /// Group ratios that the caller has worked out.
    pub(super) ratio: Option<&'a [f64]>,
    /// Labels that are integers already.
    pub(super) codes: Option<&'a [i64]>,
    pub(super) labels: Keys,
    pub(super) attributes: Vec<&'a [f64]>,
    pub key: Keys,
    /// For some roles, the rows where a file has text in place of a number.
    pub(super) text: Vec<(&'a str, &'a [bool])>,
}

/// A row that cannot be used. It is small, since all rows may be.
#[derive(Clone, Copy)]
pub struct Flaw {
    pub row: usize,
    pub(super) fault: Fault,
    /// Which of the labels, attributes or columns of text.
    pub(super) column: u32,
    pub(super) content: f64,
}

impl Flaw {
    pub(super) fn new(row: usize, fault: Fault, column: usize, content: f64) -> Self {
        Self { row, fault, column: column as u32, content }
    }
}

impl<'a> Batch<'a> {
    /// Single numbers serve all rows. If nothing gives their count, not even `len`, there is one.
    pub fn of(
        inputs: impl Iterator<Item = (&'a str, Input<'a>)>,
        len: Option<usize>,
        first: u64,
    ) -> Result<Self> {
        let (mut batch, mut sized) =
            (Self { first, ..Self::default() }, len.map(|len| ("the input", len)));
        for (role, input) in inputs {
            let len = match &input {
                Input::Numbers(Column::All(_)) => None,
                Input::Numbers(Column::Each(cells)) => Some(cells.len()),
                Input::Codes(cells) => Some(cells.len()),
                Input::Flags(cells) => Some(cells.len()),
                Input::Keys(chunks) => Some(chunks.iter().map(|chunk| chunk.len()).sum()),
            };
            let (kind, rest) = role.split_once(' ').unwrap_or((role, ""));
            if let Some(len) = len
                && let (other, other_len) = *sized.get_or_insert((kind, len))
                && other_len != len
            {
                return Err(unequal_lengths(other, other_len, kind, len));
            }
            match (kind, input) {
                ("value", Input::Numbers(column)) => batch.columns.value = column,
                ("cost", Input::Numbers(column)) => batch.columns.cost = column,
                ("cap", Input::Numbers(column)) => batch.columns.cap = column,
                ("budget", Input::Numbers(column)) => batch.budget = Some(column),
                ("previous", Input::Numbers(Column::Each(cells))) => batch.previous = cells,
                ("ratio", Input::Numbers(Column::Each(cells))) => batch.ratio = Some(cells),
                ("attribute", Input::Numbers(Column::Each(cells))) => batch.attributes.push(cells),
                ("codes", Input::Codes(cells)) => batch.codes = Some(cells),
                ("label", Input::Keys(chunks)) => batch.labels.0.push(chunks),
                ("key", Input::Keys(chunks)) => batch.key.0.push(chunks),
                ("text", Input::Flags(cells)) => batch.text.push((rest, cells)),
                _ => return Err(Error::Argument(format!("{kind} is not a column: give one"))),
            }
        }
        batch.len = sized.map_or(1, |(_, len)| len);
        Ok(batch)
    }

    /// The rows as they were given, with no tags.
    pub(super) fn rows(&self) -> Rows<'a> {
        Rows { columns: self.columns, tags: Tags::None, len: self.len, first: self.first }
    }

    /// What is wrong with one of the rows.
    pub fn error(&self, Flaw { row, fault, column, content }: Flaw) -> Error {
        let (column, content) = match fault {
            Fault::Missing => (format!("label {column}"), content.into()),
            Fault::Attribute => (format!("attribute {column}"), content.into()),
            Fault::Uncovered => ("attributes".into(), content.into()),
            Fault::Text => (self.text[column as usize].0.into(), Content::Shown("text".into())),
            _ if self.attributes.is_empty() => {
                ("labels".into(), Content::Shown(self.labels.shown(row)))
            }
            _ => {
                let point = self.attributes.iter().map(|cells| format!("{:?}", cells[row]));
                ("labels".into(), Content::Shown(point.collect::<Vec<_>>().join(", ")))
            }
        };
        BadCell { column: column.into(), row: self.first + row as u64, content, fault }.into()
    }
}

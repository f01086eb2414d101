//! Some of the caller's rows: columns, sorted by their roles.

use arrow_array::ArrayRef;

use super::keys::Keys;
use crate::error::{BadCell, Error, Fault, Result};
use crate::machine::Machine;
use crate::rows::{Column, Columns, Rows, Tags, unequal_lengths};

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
    /// What gave that length, if anything has.
    sized_by: Option<&'a str>,
    /// The number of the first row, for errors.
    pub first: u64,
    pub budget: Option<Column<'a>>,
    pub(super) previous: &'a [f64],
    /// The last run's estimates of the values.
    pub(super) estimate: &'a [f64],
    /// Group ratios that the caller has worked out.
    pub(super) ratio: Option<&'a [f64]>,
    /// Labels that are integers already.
    pub(super) codes: Option<&'a [i64]>,
    pub(super) labels: Keys,
    pub(super) attributes: Vec<&'a [f64]>,
    pub key: Keys,
    /// The key of each row's instance, where the caller has not laid those out.
    pub by: Keys,
    /// The key of each row's choice.
    pub(super) choice: Keys,
    pub(super) limits: Vec<LimitInputs<'a>>,
    pub is_decimal: bool,
    /// For some roles, the rows where a file has text in place of a number.
    pub(super) text: Vec<(&'a str, &'a [bool])>,
}

#[derive(Default)]
pub(super) struct LimitInputs<'a> {
    pub amount: Column<'a>,
    pub bounds: [Column<'a>; 2],
    pub per: Keys,
}

/// A row that cannot be used. It is small, since all rows may be.
#[derive(Clone, Copy)]
pub struct Flaw {
    pub row: usize,
    pub(super) fault: Fault,
    /// Which of the labels, attributes, limits or columns of text.
    pub(super) column: u32,
    pub(super) is_amount: bool,
    pub(super) content: f64,
}

impl Flaw {
    pub(super) fn new(row: usize, fault: Fault, column: usize, content: f64) -> Self {
        Self { row, fault, column: column as u32, is_amount: false, content }
    }
}

impl<'a> Batch<'a> {
    /// With no columns yet. If neither `len` nor any column gives the count of rows, there is one.
    pub fn new(len: Option<usize>, first: u64) -> Self {
        let sized_by = len.and(Some("the input"));
        Self { len: len.unwrap_or(1), sized_by, first, ..Self::default() }
    }

    /// A single number serves all rows.
    pub fn add(&mut self, role: &'a str, input: Input<'a>) -> Result<()> {
        let len = match &input {
            Input::Numbers(column) => column.len(),
            Input::Codes(cells) => Some(cells.len()),
            Input::Flags(cells) => Some(cells.len()),
            Input::Keys(chunks) => Some(chunks.iter().map(|chunk| chunk.len()).sum()),
        };
        let (kind, rest) = role.split_once(' ').unwrap_or((role, ""));
        match (len, self.sized_by) {
            (Some(len), None) => (self.len, self.sized_by) = (len, Some(kind)),
            (Some(len), Some(other)) if len != self.len => {
                return Err(unequal_lengths(other, self.len, kind, len));
            }
            _ => {}
        }
        match (kind, input) {
            ("value", Input::Numbers(column)) => self.columns.value = column,
            ("cost", Input::Numbers(column)) => self.columns.cost = column,
            ("cap", Input::Numbers(column)) => self.columns.cap = column,
            ("minimum", Input::Numbers(column)) => self.columns.minimum = column,
            ("weight", Input::Numbers(column)) => self.columns.weight = column,
            ("held", Input::Numbers(column @ Column::Each(_))) => self.columns.held = column,
            ("estimate", Input::Numbers(Column::Each(cells))) => self.estimate = cells,
            ("width", Input::Numbers(size @ Column::All(1.0..))) => self.columns.choice = size,
            ("decimal", Input::Numbers(_)) => self.is_decimal = true,
            ("budget", Input::Numbers(column)) => self.budget = Some(column),
            ("previous", Input::Numbers(Column::Each(cells))) => self.previous = cells,
            ("ratio", Input::Numbers(Column::Each(cells))) => self.ratio = Some(cells),
            ("attribute", Input::Numbers(Column::Each(cells))) => self.attributes.push(cells),
            ("codes", Input::Codes(cells)) => self.codes = Some(cells),
            ("label", Input::Keys(chunks)) => self.labels.0.push(chunks),
            ("by", Input::Keys(chunks)) => self.by.0.push(chunks),
            ("key", Input::Keys(chunks)) => self.key.0.push(chunks),
            ("one_of", Input::Keys(chunks)) => self.choice.0.push(chunks),
            ("amount", Input::Numbers(column)) => self.limit(rest).amount = column,
            ("at_least", Input::Numbers(column)) => self.limit(rest).bounds[0] = column,
            ("at_most", Input::Numbers(column)) => self.limit(rest).bounds[1] = column,
            ("per", Input::Keys(chunks)) => self.limit(rest).per.0.push(chunks),
            ("text", Input::Flags(cells)) => self.text.push((rest, cells)),
            _ => return Err(Error::Argument(format!("{kind} is not a column: give one"))),
        }
        Ok(())
    }

    /// The limit whose number comes first in the rest of a role.
    fn limit(&mut self, rest: &str) -> &mut LimitInputs<'a> {
        let limit = rest.split(' ').next().and_then(|number| number.parse::<u8>().ok());
        let limit = usize::from(limit.unwrap_or(0));
        self.limits.resize_with(self.limits.len().max(limit + 1), LimitInputs::default);
        &mut self.limits[limit]
    }

    /// The rows as they were given, with no tags.
    pub(super) fn rows(&self) -> Rows<'a> {
        let &Self { columns, len, first, is_decimal, .. } = self;
        Rows { columns, tags: Tags::None, len, first, is_decimal }
    }

    pub(super) fn has_choices(&self) -> bool {
        !(self.choice.0.is_empty() && self.columns.choice.is_absent())
    }

    /// Fails unless each row of an instance has a key of its own. Only equal options need that.
    pub fn check_keys(&self, instance_of: impl Fn(usize) -> usize, machine: Machine) -> Result<()> {
        if self.has_choices() {
            Ok(())
        } else {
            self.key.check_unique(0, instance_of, self.first, machine)
        }
    }

    pub fn error(&self, Flaw { row, fault, column, is_amount, content }: Flaw) -> Error {
        let at = self.first + row as u64;
        let number = |column: &str| BadCell::number(column, at, content, fault);
        let shown =
            |column: &str, content| BadCell { column: column.into(), row: at, content, fault };
        Error::Cell(match fault {
            _ if is_amount => number(&format!("amount {column}")),
            Fault::Missing => number(&format!("label {column}")),
            Fault::NullChoice => shown("one_of", "null".into()),
            Fault::Attribute => number(&format!("attribute {column}")),
            Fault::Uncovered => number("attributes"),
            Fault::Text => shown(self.text[column as usize].0, "text".into()),
            _ if self.attributes.is_empty() => shown("labels", self.labels.shown(row)),
            _ => {
                let point = self.attributes.iter().map(|cells| format!("{:?}", cells[row]));
                shown("labels", point.collect::<Vec<_>>().join(", "))
            }
        })
    }
}

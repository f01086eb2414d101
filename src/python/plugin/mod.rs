//! The Polars expressions, which Polars calls without Python.

mod abi;
mod inputs;
mod series;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, LargeListArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef, Fields};
use inputs::Inputs;
use serde::Deserialize;
use series::{Series, float_array};

use super::keys::unreadable;
use super::settings::{Options, Settings, unpickle};
use crate::machine::Buffer;
use crate::{
    Budget, Budgets, Cells, Error, Layout, Many, Outcome, Outputs, Previous, Result, one_budget,
};

/// What an expression gives.
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Wanted {
    Allocation,
    GroupRatio,
    Summary,
}

/// The arguments of an expression, as Python sends them.
#[derive(Deserialize)]
struct Arguments {
    options: Options,
    wanted: Wanted,
    /// None if the budget is the last input.
    budget: Option<(f64, bool)>,
    /// Whether the first of the rule's columns holds the group ratios.
    given: bool,
    /// How many inputs, after the rule's, hold the key.
    keys: usize,
    /// For cells: the radii, any representatives, and any ratios for them.
    #[serde(default)]
    radii: Vec<f64>,
    representatives: Option<Vec<f64>>,
    ratios: Option<Vec<f64>>,
}

enum Tagging {
    None,
    Previous(Previous),
    Labels { given: bool },
    Cells { cells: Cells, ratios: Option<Vec<f64>>, given: bool },
}

/// The arguments, checked and prepared.
struct Call {
    settings: Settings,
    wanted: Wanted,
    budget: Option<Budget>,
    tagging: Tagging,
    keys: usize,
}

impl Call {
    /// Under `over`, the same arguments come once for each instance, so the last are remembered.
    fn from_pickle(pickled: &[u8]) -> Result<Rc<Self>> {
        thread_local!(static LAST: RefCell<Option<(Vec<u8>, Rc<Call>)>> = const { RefCell::new(None) });
        if let Some(call) = LAST.with_borrow(|last| {
            last.as_ref().filter(|(same, _)| same == pickled).map(|(_, call)| call.clone())
        }) {
            return Ok(call);
        }
        let Arguments { options, wanted, budget, given, keys, radii, representatives, ratios } =
            unpickle(pickled)?;
        let settings = Settings::of(&options)?;
        let tagging = match settings.method.rule {
            crate::Rule::Tagged if settings.sticky.is_some() => {
                settings.sticky.map_or(Tagging::None, Tagging::Previous)
            }
            crate::Rule::Tagged if radii.is_empty() => Tagging::Labels { given },
            crate::Rule::Tagged => {
                Tagging::Cells { cells: Cells::new(radii, representatives)?, ratios, given }
            }
            _ => Tagging::None,
        };
        let call =
            Rc::new(Self { settings, wanted, budget: budget.map(Budget::from), tagging, keys });
        LAST.set(Some((pickled.to_vec(), call.clone())));
        Ok(call)
    }
}

impl Wanted {
    fn name(self) -> &'static str {
        match self {
            Self::Allocation => "allocation",
            Self::GroupRatio => "group_ratio",
            Self::Summary => "summary",
        }
    }
}

fn summary_fields() -> Fields {
    ["spent", "value", "optimum", "loss", "price", "level"]
        .into_iter()
        .map(|name| Field::new(name, DataType::Float64, true))
        .collect()
}

fn item_field() -> FieldRef {
    Arc::new(Field::new_list_field(DataType::Float64, true))
}

fn output_field(inputs: &[Field], pickled: &[u8]) -> Result<Field> {
    let wanted = Call::from_pickle(pickled)?.wanted;
    let kind = match wanted {
        Wanted::Summary => DataType::Struct(summary_fields()),
        _ if inputs.iter().any(|input| matches!(input.data_type(), DataType::LargeList(_))) => {
            DataType::LargeList(item_field())
        }
        _ => DataType::Float64,
    };
    Ok(Field::new(wanted.name(), kind, true))
}

fn evaluate(series: Vec<Series>, pickled: &[u8]) -> Result<(&'static str, ArrayRef)> {
    let call = Call::from_pickle(pickled)?;
    let names: Vec<_> = series.iter().take(3).map(|column| column.field.name().clone()).collect();
    let inputs = Inputs::new(series, &call)?;
    let mut cells = Buffer::zeroed(if call.wanted == Wanted::Summary { 0 } else { inputs.len });
    let outputs = match call.wanted {
        Wanted::Allocation => Outputs { allocation: Some(&mut cells), ..Outputs::default() },
        Wanted::GroupRatio => Outputs { groups: Some(&mut cells), ..Outputs::default() },
        Wanted::Summary => Outputs::default(),
    };
    let outcome = solve(&call, &inputs, outputs).map_err(|error| with_name(error, &names))?;

    let array: ArrayRef = match (outcome, inputs.offsets) {
        (Some(Outcome { spent, value, optimum, price, level, .. }), _)
            if call.wanted == Wanted::Summary =>
        {
            let figures = [spent, value, optimum, optimum - value, price, level];
            let columns =
                figures.map(|figure| Arc::new(Float64Array::from(vec![figure])) as ArrayRef);
            Arc::new(
                StructArray::try_new(summary_fields(), columns.into(), None).map_err(unreadable)?,
            )
        }
        (_, offsets) => {
            let items = Arc::new(float_array(cells, call.wanted == Wanted::GroupRatio));
            match offsets {
                None => items,
                Some(offsets) => Arc::new(
                    LargeListArray::try_new(
                        item_field(),
                        OffsetBuffer::new(offsets.into()),
                        items,
                        None,
                    )
                    .map_err(unreadable)?,
                ),
            }
        }
    };
    Ok((call.wanted.name(), array))
}

/// Solves the one instance and gives its outcome, or solves one for each list.
fn solve(call: &Call, inputs: &Inputs, outputs: Outputs<'_>) -> Result<Option<Outcome>> {
    let (Call { settings, .. }, parts) = (call, inputs.parts());
    let amounts = inputs.budget.iter().flat_map(series::Numbers::cells);
    let Some((offsets, &rows)) = inputs.offsets.as_ref().zip(parts.first()) else {
        let budget = call.budget.map_or_else(|| one_budget(amounts, 0), Ok)?;
        return Ok(Some(Outcome::of(&settings.instance(&parts).allocate(budget, outputs)?)));
    };
    if call.wanted == Wanted::Summary {
        return Err(Error::Argument("a summary is of one instance, and lists hold many: use allocate_table with return_summary=True".into()));
    }
    let amounts: Vec<_> = amounts.collect();
    let budgets = match (call.budget, &amounts[..]) {
        (Some(budget), _) => Budgets::Same(budget),
        (None, &[amount]) => Budgets::Same(Budget::Amount(amount)),
        (None, amounts) => Budgets::ByInstance(amounts),
    };
    let layout = &Layout::from_offsets(offsets, inputs.len)?;
    let (_, failures) =
        Many { rows, layout, budgets, method: &settings.method, reader: settings.reader }
            .allocate(outputs)?;
    let Some((list, mut error)) = failures.into_iter().next() else { return Ok(None) };
    if let Error::Cell(cell) = &mut error {
        cell.row -= offsets[list] as u64;
    }
    Err(Error::Argument(format!("in the lists of row {list}, {error}")))
}

/// Adds the user's name for the column at fault.
fn with_name(mut error: Error, names: &[String]) -> Error {
    if let Error::Cell(cell) = &mut error
        && let Some((role, name)) =
            ["value", "cost", "cap"].into_iter().zip(names).find(|(role, _)| *role == cell.column)
        && role != name
    {
        cell.column = format!("{role} ({name})").into();
    }
    error
}

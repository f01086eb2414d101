//! What an expression asks for, and its answer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use arrow_array::builder::StringViewBuilder;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, LargeListArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef, Fields};
use serde::Deserialize;

use super::inputs::Inputs;
use super::series::{Numbers, Series, float_array};
use crate::figures::Cells;
use crate::instances::one_budget;
use crate::machine::Buffer;
use crate::prepare::keys::{Form, Keys};
use crate::prepare::{Batch, Preparer, Settings, Tagger};
use crate::python::keys::unreadable;
use crate::python::wire::unpickle;
use crate::solve::Rounded;
use crate::{Budget, Budgets, Column, Error, Layout, Outcome, Outputs, Result};

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Wanted {
    Allocation,
    GroupRatio,
    Summary,
    Estimate,
}

/// The arguments of an expression, as Python sends them.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Arguments {
    KeyText(Form),
    Solve(Problem),
}

#[derive(Deserialize)]
struct Problem {
    options: bytes::Bytes,
    groups: bytes::Bytes,
    wanted: Wanted,
    /// One for each input.
    roles: Vec<String>,
    /// None if it is an input.
    budget: Option<(Option<f64>, bool)>,
}

/// The arguments, checked.
#[allow(clippy::large_enum_variant, reason = "each thread has one")]
enum Call {
    KeyText(Form),
    Solve(Problem, Preparer),
}

impl Call {
    /// Under `over`, the same arguments come once for each instance, so the last are remembered.
    fn from_pickle(pickled: &[u8]) -> Result<Rc<Self>> {
        thread_local!(static LAST: RefCell<Option<(Vec<u8>, Rc<Call>)>> = const { RefCell::new(None) });
        let known = |(same, call): &(Vec<u8>, Rc<Self>)| (same == pickled).then(|| call.clone());
        if let Some(call) = LAST.with_borrow(|last| last.as_ref().and_then(known)) {
            return Ok(call);
        }
        let call = Rc::new(match unpickle(pickled)? {
            Arguments::KeyText(form) => Self::KeyText(form),
            Arguments::Solve(problem) => {
                let settings = Settings::of(&unpickle(&problem.options)?)?;
                let tagger = Tagger::new(unpickle(&problem.groups)?, None, false)?;
                Self::Solve(problem, Preparer::new(settings, tagger))
            }
        });
        LAST.set(Some((pickled.to_vec(), call.clone())));
        Ok(call)
    }
}

fn summary_fields(preparer: &Preparer) -> Fields {
    let names = ["spent", "value", "optimum", "loss", "price", "level"];
    let proven =
        preparer.settings.method.is_best.then(|| Field::new("proven", DataType::Boolean, true));
    names.into_iter().map(|name| Field::new(name, DataType::Float64, true)).chain(proven).collect()
}

fn item_field() -> FieldRef {
    Arc::new(Field::new_list_field(DataType::Float64, true))
}

/// Python gives the result its name.
pub fn output_field(inputs: &[Field], pickled: &[u8]) -> Result<Field> {
    let kind = match &*Call::from_pickle(pickled)? {
        Call::KeyText(_) => DataType::Utf8View,
        Call::Solve(Problem { wanted: Wanted::Summary, .. }, preparer) => {
            DataType::Struct(summary_fields(preparer))
        }
        _ if inputs.iter().any(|input| matches!(input.data_type(), DataType::LargeList(_))) => {
            DataType::LargeList(item_field())
        }
        Call::Solve(..) => DataType::Float64,
    };
    Ok(Field::new(inputs.first().map_or("", |first| first.name()), kind, true))
}

pub fn evaluate(series: Vec<Series>, pickled: &[u8]) -> Result<ArrayRef> {
    match &*Call::from_pickle(pickled)? {
        Call::KeyText(form) => {
            let mut texts = StringViewBuilder::new();
            let keys = Keys(series.into_iter().map(|key| key.chunks).collect());
            keys.for_each_joined(*form, |text| texts.append_option(text))?;
            Ok(Arc::new(texts.finish()))
        }
        Call::Solve(problem, preparer) => {
            let names: Vec<_> = series.iter().map(|column| column.field.name().clone()).collect();
            let result = answer(problem, preparer, &Inputs::new(&problem.roles, series)?, &names);
            preparer.tagger().forget();
            result.map_err(|error| with_name(error, &names))
        }
    }
}

fn answer(
    problem: &Problem,
    preparer: &Preparer,
    inputs: &Inputs<'_>,
    names: &[String],
) -> Result<ArrayRef> {
    let (wanted, batches) = (problem.wanted, inputs.batches()?);
    let len = if wanted == Wanted::Summary { 0 } else { batches.iter().map(|x| x.len).sum() };
    let mut cells = Buffer::zeroed(len);
    let outputs = match wanted {
        Wanted::Allocation => Outputs { allocation: Some(&mut cells), ..Outputs::default() },
        Wanted::GroupRatio => Outputs { groups: Some(&mut cells), ..Outputs::default() },
        Wanted::Summary => Outputs::default(),
        Wanted::Estimate => {
            let mut rest = &mut *cells;
            for batch in &batches {
                let (ready, own) = (preparer.prepare(batch)?, rest.split_off_mut(..batch.len));
                let value = ready.rows().columns.value;
                own.into_iter()
                    .flatten()
                    .enumerate()
                    .for_each(|(row, cell)| *cell = value.get(row));
            }
            return in_lists(float_array(cells, true), inputs.offsets.as_deref());
        }
    };
    let budget = problem.budget.map(Budget::from);
    let amounts = inputs.budget.iter().flat_map(Numbers::cells);
    if let Some(batch) = batches.first().filter(|batch| !batch.by.0.is_empty()) {
        let (layout, firsts) = Layout::from_keys(&batch.by, preparer.settings.reader)?;
        let joined =
            inputs.budget.as_ref().filter(|own| own.ends().count() > 1).map(Numbers::joined);
        let end = [batch.len];
        let column =
            joined.as_ref().or(inputs.budget.as_ref()).and_then(|own| own.cut_at(&end).next());
        let budgets = match (budget, column.unwrap_or_default()) {
            (Some(budget), _) => Budgets::Same(budget),
            (None, Column::All(amount)) => Budgets::Same(Budget::Amount(amount)),
            (None, column) => Budgets::ByRow(column.cells()),
        };
        if let Some((instance, error)) = first_failure(preparer, batch, &layout, budgets, outputs)?
        {
            let (key, error) = (batch.by.shown(firsts[instance]), with_name(error, names));
            return Err(Error::Argument(format!("for {key}, {error}")));
        }
        return Ok(Arc::new(float_array(cells, wanted == Wanted::GroupRatio)));
    }
    let Some((offsets, batch)) = inputs.offsets.as_ref().zip(batches.first()) else {
        let budget = budget.map_or_else(|| one_budget(amounts, 0), Ok)?;
        if wanted == Wanted::GroupRatio {
            preparer.one(&batches, |one| one.group(outputs))?;
            return Ok(Arc::new(float_array(cells, true)));
        }
        let (solution, _) = preparer.one(&batches, |one| one.allocate(budget, outputs))?;
        if wanted == Wanted::Allocation {
            return Ok(Arc::new(float_array(cells, false)));
        }
        let Outcome { spent, value, optimum, price, level, rounded, .. } = Outcome::of(&solution);
        let figures = [spent, value, optimum, optimum - value, price, level];
        let columns = figures.map(|figure| Arc::new(Float64Array::from(vec![figure])) as ArrayRef);
        let (fields, proven) =
            (summary_fields(preparer), BooleanArray::from(vec![rounded == Rounded::Proven]));
        let columns = columns.into_iter().chain([Arc::new(proven) as ArrayRef]).take(fields.len());
        let summary = StructArray::try_new(fields.clone(), columns.collect(), None);
        return Ok(Arc::new(summary.map_err(unreadable)?));
    };
    if wanted == Wanted::Summary {
        let problem = "a summary is of one instance, and lists hold many";
        let remedy = "use allocate_table with return_summary=True";
        return Err(Error::Argument(format!("{problem}: {remedy}")));
    }
    let amounts: Vec<_> = amounts.collect();
    let budgets = match (budget, &amounts[..]) {
        (Some(budget), _) => Budgets::Same(budget),
        (None, &[amount]) => Budgets::Same(Budget::Amount(amount)),
        (None, amounts) => Budgets::ByInstance(amounts),
    };
    let layout = Layout::from_offsets(offsets, batch.len)?;
    if let Some((list, mut error)) = first_failure(preparer, batch, &layout, budgets, outputs)? {
        if let Error::Cell(cell) = &mut error {
            cell.row -= offsets[list] as u64;
        }
        let error = with_name(error, names);
        return Err(Error::Argument(format!("in the lists of row {list}, {error}")));
    }
    in_lists(float_array(cells, wanted == Wanted::GroupRatio), Some(offsets))
}

/// Writes the allocations or else the group ratios of many instances.
fn first_failure(
    preparer: &Preparer,
    batch: &Batch<'_>,
    layout: &Layout,
    budgets: Budgets<'_>,
    outputs: Outputs<'_>,
) -> Result<Option<(usize, Error)>> {
    let (failures, _) = preparer.many(batch, layout, budgets, |all| match outputs.allocation {
        None => all.each(outputs, &mut vec![(); layout.count()], |one, _, own| one.group(own)),
        _ => Ok(all.allocate(outputs, &mut vec![Cells::default(); layout.count()])?.failures),
    })?;
    Ok(failures.into_iter().next())
}

fn in_lists(items: Float64Array, offsets: Option<&[i64]>) -> Result<ArrayRef> {
    let Some(offsets) = offsets else { return Ok(Arc::new(items)) };
    let offsets = OffsetBuffer::new(offsets.to_vec().into());
    let lists = LargeListArray::try_new(item_field(), offsets, Arc::new(items), None);
    Ok(Arc::new(lists.map_err(unreadable)?))
}

/// Adds the user's name for the column at fault.
fn with_name(mut error: Error, names: &[String]) -> Error {
    if let Error::Cell(cell) = &mut error
        && let Some((role, name)) =
            ["value", "cost", "cap"].into_iter().zip(names).find(|(role, _)| *role == cell.column)
        && role != name
    {
        cell.column = format!("{role} ({name})");
    }
    error
}

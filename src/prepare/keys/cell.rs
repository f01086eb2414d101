//! The cells of an Arrow column of any type that can name things.

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, downcast_integer_array, downcast_temporal_array};
use arrow_schema::DataType;

use crate::error::{Error, Result};

/// Two cells of one type are the same key just when these are equal.
#[derive(Clone, Copy, PartialEq)]
pub enum Key<'a> {
    Null,
    NaN,
    /// Also a time's ticks, a decimal's digits, and the bits of a float64.
    Integer(i128),
    Bytes(&'a [u8]),
}

#[inline(always)]
pub fn for_each_key<'a>(chunk: &'a dyn Array, mut visit: impl FnMut(Key<'a>)) -> Result<()> {
    if let Some(texts) = chunk.as_string_view_opt() {
        texts.iter().for_each(|x| visit(x.map_or(Key::Null, |x| Key::Bytes(x.as_bytes()))));
        return Ok(());
    }
    // The other types share one copy of the code.
    of_any_type(chunk, &mut visit)
}

fn of_any_type<'a>(chunk: &'a dyn Array, visit: &mut dyn FnMut(Key<'a>)) -> Result<()> {
    fn each<'a, T>(
        cells: impl IntoIterator<Item = Option<T>>,
        key: impl Fn(T) -> Key<'a>,
        visit: &mut dyn FnMut(Key<'a>),
    ) {
        cells.into_iter().for_each(|cell| visit(cell.map_or(Key::Null, &key)));
    }
    let float =
        |x: f64| if x.is_nan() { Key::NaN } else { Key::Integer((x + 0.0).to_bits().into()) };
    let refusal = |kind| {
        Err(Error::Argument(format!("a column of type {kind} cannot name things: cast it to text")))
    };
    downcast_integer_array!(
        chunk => each(chunk, |x| Key::Integer(x.into()), visit),
        DataType::Decimal128(..) => each(chunk.as_primitive::<Decimal128Type>(), Key::Integer, visit),
        DataType::Boolean => each(chunk.as_boolean(), |x| Key::Integer(x.into()), visit),
        DataType::Float64 => each(chunk.as_primitive::<Float64Type>(), float, visit),
        DataType::Float32 => each(chunk.as_primitive::<Float32Type>(), |x| float(x.into()), visit),
        DataType::Float16 => each(chunk.as_primitive::<Float16Type>(), |x| float(x.into()), visit),
        DataType::BinaryView => each(chunk.as_binary_view(), Key::Bytes, visit),
        // Polars' unsigned integers of 128 bits.
        DataType::FixedSizeBinary(16) => each(chunk.as_fixed_size_binary(), Key::Bytes, visit),
        DataType::Null => (0..chunk.len()).for_each(|_| visit(Key::Null)),
        DataType::Dictionary(_, values) if **values == DataType::Utf8View => {
            let categories = chunk.as_any_dictionary();
            let names = categories.values().as_string_view();
            of_any_type(categories.keys(), &mut |code| match code {
                Key::Integer(code) => visit(Key::Bytes(names.value(code as usize).as_bytes())),
                _ => visit(Key::Null),
            })?;
        }
        other => downcast_temporal_array!(
            chunk => each(chunk, |x| Key::Integer(x.into()), visit),
            DataType::Duration(_) => {
                let ticks = chunk.to_data().into_builder().data_type(DataType::Int64).build();
                let Ok(ticks) = ticks.map(arrow_array::Int64Array::from) else { return refusal(other) };
                each(&ticks, |x| Key::Integer(x.into()), visit);
            }
            _ => return refusal(other),
        ),
    );
    Ok(())
}

//! A key as text. Stored plans and the lottery depend on these spellings, which are Polars' own.

use std::fmt::Write;

use arrow_array::Array;
use arrow_array::timezone::Tz;
use arrow_schema::DataType;
use arrow_schema::TimeUnit::{self, Nanosecond};
use chrono::{DateTime, NaiveDate};
use serde::Deserialize;

use super::cell::{Key, for_each_key};
use crate::error::Result;

/// Each form takes more keys to be the same than the one before.
#[derive(Clone, Copy, Deserialize, PartialEq, PartialOrd)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    /// Keys that differ have texts that differ.
    Exact,
    /// Without what a type or a file added: `7.0` is `7`, a moment has no spare zeros,
    /// and a time of day is in whole seconds.
    Plain,
    /// `1.50` is `1.5`, `true` is `1`, zones do not count, a UUID is its bytes,
    /// midnight is its day, and durations are in nanoseconds.
    ByValue,
    /// As Python has it: floats have 64 bits, and times end at microseconds.
    AsPython,
}

/// Calls `visit` with the text of each `wanted` row of a chunk. Only the exact form has one for NaN.
pub fn for_each_text(
    chunk: &dyn Array,
    form: Form,
    mut wanted: impl FnMut() -> bool,
    mut visit: impl FnMut(Option<&str>),
) -> Result<()> {
    let (kind, mut text) = (chunk.data_type(), String::new());
    let zone = if let DataType::Timestamp(_, Some(zone)) = kind { zone.parse().ok() } else { None };
    for_each_key(chunk, |key| match key {
        _ if !wanted() => {}
        Key::NaN if form == Form::Exact => visit(Some("NaN")),
        Key::Null | Key::NaN => visit(None),
        Key::Integer(number) if kind.is_integer() => {
            visit(Some(itoa::Buffer::new().format(number)));
        }
        _ => {
            text.clear();
            // Writing to a string cannot fail.
            let _ = spell(key, kind, zone, form, &mut text);
            let is_hex = *kind == DataType::BinaryView;
            loosen(&mut text, if is_hex { Form::Exact } else { form });
            visit(Some(&text));
        }
    })
}

fn spell(
    key: Key<'_>,
    kind: &DataType,
    zone: Option<Tz>,
    form: Form,
    text: &mut String,
) -> std::fmt::Result {
    let number = match (key, kind) {
        (Key::Bytes(bytes), DataType::BinaryView) => {
            return bytes.iter().try_for_each(|byte| write!(text, "{byte:02x}"));
        }
        (Key::Bytes(bytes), DataType::FixedSizeBinary(_)) => {
            return write!(text, "{}", u128::from_le_bytes(bytes.try_into().unwrap_or_default()));
        }
        (Key::Bytes(bytes), _) => return text.write_str(&String::from_utf8_lossy(bytes)),
        (Key::Integer(number), _) => number,
        _ => return Ok(()),
    };
    let is_fine = matches!(kind, DataType::Time64(Nanosecond) | DataType::Timestamp(Nanosecond, _));
    let number =
        number - if is_fine && form == Form::AsPython { number.rem_euclid(1000) } else { 0 };
    let digits = |unit: &TimeUnit| 3 * *unit as usize;
    let nanoseconds = |unit: &TimeUnit| number * 10_i128.pow(9 - digits(unit) as u32);
    match kind {
        DataType::Boolean => write!(text, "{}", number != 0),
        DataType::Float16 | DataType::Float32 | DataType::Float64 => {
            let (x, mut shortest) = (f64::from_bits(number as u64), zmij::Buffer::new());
            let is_wide = *kind == DataType::Float64 || form == Form::AsPython;
            let own = if is_wide { shortest.format(x) } else { shortest.format(x as f32) };
            text.write_str(own.strip_suffix(".0").unwrap_or(own))
        }
        &DataType::Decimal128(_, scale @ 1..=38) => {
            let (unit, size) = (10_u128.pow(scale as u32), number.unsigned_abs());
            let (sign, places) = (if number < 0 { "-" } else { "" }, scale as usize);
            write!(text, "{sign}{}.{:0places$}", size / unit, size % unit)
        }
        DataType::Duration(unit) if form >= Form::ByValue => {
            write!(text, "{}ns", nanoseconds(unit))
        }
        DataType::Date32 => match NaiveDate::from_epoch_days(number as i32) {
            Some(day) => write!(text, "{day}"),
            None => write!(text, "{number}"),
        },
        DataType::Time64(unit) => {
            let (seconds, rest) = (nanoseconds(unit) / NANO, nanoseconds(unit) % NANO);
            write!(text, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
            if form == Form::Plain { Ok(()) } else { write!(text, ".{rest:09}") }
        }
        DataType::Timestamp(unit, _) => {
            let (all, places) = (nanoseconds(unit), digits(unit));
            let Some(moment) = DateTime::from_timestamp_secs(all.div_euclid(NANO) as i64) else {
                return write!(text, "{number}");
            };
            let fraction = number.rem_euclid(10_i128.pow(places as u32));
            let Some(local) = zone.map(|zone| moment.with_timezone(&zone)) else {
                return write!(text, "{}.{fraction:0places$}", moment.naive_utc());
            };
            write!(text, "{}.{fraction:0places$}{}", local.format("%F %T"), local.format("%:z"))
        }
        _ => write!(text, "{number}"),
    }
}

const NANO: i128 = 1_000_000_000;

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit())
}

/// Brings any text into `form`.
pub fn loosen(text: &mut String, form: Form) {
    if form == Form::Exact {
        return;
    }
    if let Some((whole, fraction)) = text.strip_prefix('-').unwrap_or(text).split_once('.')
        && is_digits(whole)
        && is_digits(fraction)
    {
        let shortest = text.trim_end_matches('0');
        match shortest.strip_suffix('.') {
            Some("-0") => *text = "0".into(),
            Some(whole) => text.truncate(whole.len()),
            None if form >= Form::ByValue => text.truncate(shortest.len()),
            None => {}
        }
    } else if let Some(moment) = moment(text, form) {
        *text = if form >= Form::ByValue { as_day(&moment).into() } else { moment };
    } else if form >= Form::ByValue {
        if let Some(truth) = ["false", "true"].iter().position(|x| text.eq_ignore_ascii_case(x)) {
            *text = truth.to_string();
        } else if text.len() == 36 && text.match_indices('-').map(|x| x.0).eq([8, 13, 18, 23]) {
            *text = text.replace('-', "").to_lowercase();
        } else if text.len() > 9 && text.bytes().skip(2).step_by(3).take(3).eq(*b"::.") {
            text.truncate(text.trim_end_matches('0').trim_end_matches('.').len());
        } else if let Ok(x) = text.parse::<f64>()
            && (text.contains("e-") || text.contains("e+"))
        {
            *text = zmij::Buffer::new().format(x).trim_end_matches(".0").into();
        }
    }
}

/// Whether `part` has digits where `shape` has zeros, and else the same letters.
fn fits(part: &str, shape: &str) -> bool {
    let fits = |(c, wanted): (u8, u8)| c == wanted || wanted == b'0' && c.is_ascii_digit();
    part.len() == shape.len() && part.bytes().zip(shape.bytes()).all(fits)
}

/// Midnight in no zone as its day, since that is what pandas makes of a date.
pub fn as_day(text: &str) -> &str {
    text.strip_suffix(" 00:00:00").filter(|day| fits(day, "0000-00-00")).unwrap_or(text)
}

/// A date with a time and perhaps an offset, in one spelling.
fn moment(text: &str, form: Form) -> Option<String> {
    let (day, time, rest) = (text.get(..10)?, text.get(11..19)?, text.get(19..)?);
    if !(fits(day, "0000-00-00") && fits(time, "00:00:00") && b"T ".contains(&text.as_bytes()[10]))
    {
        return None;
    }
    let (fraction, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let is_fraction = fraction.strip_prefix('.').is_some_and(is_digits);
    let is_offset = offset.get(1..).is_some_and(|x| fits(x, "00:00") || fits(x, "0000"));
    if !((fraction.is_empty() || is_fraction) && (offset.is_empty() || is_offset)) {
        return None;
    }
    let (fraction, offset) =
        (fraction.trim_end_matches('0').trim_end_matches('.'), offset.replace(':', ""));
    let instant = || DateTime::parse_from_str(&format!("{day}{time}{offset}"), "%F%T%z").ok();
    Some(match (form >= Form::ByValue).then(instant).flatten() {
        Some(instant) => format!("{}{fraction}+0000", instant.naive_utc()),
        None => format!("{day} {time}{fraction}{offset}"),
    })
}

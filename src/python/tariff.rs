//! A tariff as plain data: what a saved plan holds. Its keys are part of the file format.

use std::sync::Arc;

use pyo3::prelude::*;

use crate::cut::Changes;
use crate::limits::{Book, Heading, Tariff};
use crate::prices::{Objective, Prices};
use crate::rules::Limits;

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct PlainTariff {
    /// For the budget and each limit: its keys' hashes, in halves that JSON's numbers hold.
    keys: Vec<Option<Vec<(u32, u32)>>>,
    far: Vec<f64>,
    /// For each line.
    coarse: Vec<f64>,
    fine: Vec<f64>,
    usual: Vec<f64>,
    rooms: Vec<f64>,
    width: f64,
    dust: f64,
}

impl From<&Tariff> for PlainTariff {
    fn from(Tariff { book, objective, prices, dust, .. }: &Tariff) -> Self {
        let keys = book.headings.iter().map(|heading| {
            let mut keys: Vec<_> = heading.keys.as_ref()?.iter().collect();
            keys.sort_unstable_by_key(|&(_, line)| line);
            Some(keys.into_iter().map(|(&hash, _)| ((hash >> 32) as u32, hash as u32)).collect())
        });
        let Prices { coarse, fine, width } = prices.clone();
        let (far, usual) =
            (book.headings.iter().map(|own| own.far).collect(), objective.usual.clone());
        Self {
            keys: keys.collect(),
            far,
            coarse,
            fine,
            usual,
            rooms: book.rooms.clone(),
            width,
            dust: *dust,
        }
    }
}

impl PlainTariff {
    /// The tariff, if it fits the limits and its numbers are in range.
    pub fn under(self, limits: &Limits, changes: Option<Arc<Changes>>) -> Option<Tariff> {
        let Self { keys, far, coarse, fine, usual, rooms, width, dust } = self;
        let have_keys = [false].into_iter().chain(limits.each.iter().map(|limit| limit.has_keys));
        let fits = keys.iter().map(Option::is_some).eq(have_keys) && far.len() == keys.len();
        let (mut book, mut lines) = (Book { rooms, ..Book::default() }, 0);
        for (keys, far) in keys.into_iter().zip(far) {
            let (first, whole) =
                (lines, |(high, low): (u32, u32)| u64::from(high) << 32 | u64::from(low));
            lines += keys.as_ref().map_or(1, Vec::len);
            let keys = keys.map(|keys| keys.into_iter().map(whole).zip(first..).collect());
            book.headings.push(Heading { first, keys, far });
        }
        let is_sound =
            |cells: &Vec<f64>| cells.len() == lines && cells.iter().all(|x| x.is_finite());
        let has_rooms =
            [0, lines].contains(&book.rooms.len()) && book.rooms.iter().all(|&x| x > 0.0);
        let is_sound =
            [&coarse, &fine, &usual].into_iter().all(is_sound) && width > 0.0 && dust >= 0.0;
        let objective = Objective { has_value: true, usual, ..Objective::default() };
        let (book, prices) = (Arc::new(book), Prices { coarse, fine, width });
        (fits && has_rooms && is_sound).then_some(Tariff { book, objective, prices, dust, changes })
    }
}

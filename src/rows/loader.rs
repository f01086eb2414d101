//! Checks rows and works out their ratios, a block at a time.

use std::sync::Mutex;

use super::block::{Block, Lane, Lanes};
use super::columns::{Column, Columns, Tags, look_up};
use super::input::{LARGEST, Rows};
use super::ranking::is_ranked;
use super::reader::OnMissing;
use crate::error::{BadCell, Fault};
use crate::machine::Spare;

/// Where a block's columns go when they cannot be borrowed from the input.
#[derive(Default)]
pub struct Loader {
    cells: Box<Lanes>,
    ratio: Box<Lane>,
    group: Box<Lane>,
}

/// Working space for one thread.
#[derive(Default)]
pub struct Scratch {
    pub loader: Loader,
    pub lanes: Box<Lanes>,
    /// Stands in for the output when nobody wants it.
    pub unwanted: Box<Lane>,
}

impl Scratch {
    /// Lends this thread's scratch, so that small instances do not each pay to set one up.
    #[inline]
    pub fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        static SHELF: Mutex<Vec<Scratch>> = Mutex::new(Vec::new());
        thread_local!(static SPARE: Spare<Scratch> = const { Spare::new(&SHELF) });
        let mut scratch = SPARE.with(Spare::take).unwrap_or_default();
        let result = task(&mut scratch);
        SPARE.with(|spare| spare.put(scratch));
        result
    }
}

impl Loader {
    /// Checks at most [`LANE`] rows and works out their ratios.
    #[inline(always)]
    pub fn load<'a>(
        &'a mut self,
        rows: &Rows<'a>,
        ahead: Columns<&'a [f64]>,
        on_missing: OnMissing,
    ) -> Result<Block<'a>, BadCell> {
        let n = rows.len;
        let (columns, others) = (rows.columns.split().0, rows.columns.map(Column::cells));
        for (column, lane) in columns.iter().zip(&mut *self.cells) {
            if let Column::All(cell) = column {
                lane.0[..n].fill(*cell);
            }
        }
        let ratio = &mut self.ratio.0[..n];
        let mut survey = rank(view(columns, &self.cells, n), ratio);
        let (mut from, mut skipped) = (columns, 0);
        // This also catches NaN, and a cap with its sign bit set.
        if survey.high_words.iter().any(|&word| word >= high_word(LARGEST)) {
            skipped = mend(rows, on_missing, &mut self.cells)?;
            from = [Column::All(0.0); 3];
            survey = rank(view(from, &self.cells, n), ratio);
        }
        if !others.hash.is_empty() {
            let ([.., lane], [.., caps]) = (&mut *self.cells, &mut from);
            let floored = &mut lane.0[..n];
            if let Column::Each(caps) = std::mem::replace(caps, Column::All(0.0)) {
                floored.copy_from_slice(caps);
            }
            for cap in floored {
                *cap = cap.floor();
            }
        }
        let [value, cost, cap] = view(from, &self.cells, n);
        let [most_value, most_cost, most_cap] =
            survey.high_words.map(|word| f64::from_bits(u64::from(word + 1) << 32));
        let group = &mut self.group.0[..n];
        let ranked = |ratio: f64, group: f64| if ratio.is_nan() { ratio } else { group + 0.0 };
        let (group, tag): (&[f64], &[f64]) = match rows.tags {
            Tags::None | Tags::Labels => (ratio, &[]),
            Tags::Groups => {
                for ((group, &ratio), &given) in group.iter_mut().zip(&*ratio).zip(others.tag) {
                    *group = ranked(ratio, given);
                }
                (group, group)
            }
            Tags::Lookup(table) => {
                // The look-ups do not vectorise, so they get a loop of their own.
                for (group, &code) in group.iter_mut().zip(others.tag) {
                    *group = look_up(table, code.to_bits() as i64);
                }
                for (group, &ratio) in group.iter_mut().zip(&*ratio) {
                    *group = ranked(ratio, *group);
                }
                (group, group)
            }
        };
        Ok(Block {
            columns: Columns { value, cost, cap, tag, ..others },
            ratio,
            group,
            labels: rows.labels().unwrap_or_default(),
            first: rows.first,
            skipped,
            costs_positive: survey.costs_positive,
            most_demand: most_cost * most_cap,
            most_cost,
            most_worth: most_value * most_cap,
            ahead,
        })
    }
}

#[inline(always)]
fn view<'a>(columns: [Column<'a>; 3], lanes: &'a Lanes, n: usize) -> [&'a [f64]; 3] {
    let pick = |i: usize| match columns[i] {
        Column::Each(cells) => &cells[..n],
        Column::All(_) => &lanes[i].0[..n],
    };
    [pick(0), pick(1), pick(2)]
}

struct Survey {
    /// The greatest high word of |value|, |cost| and cap.
    high_words: [u32; 3],
    costs_positive: bool,
}

/// High words are ordered like the floats' sizes, and a vector holds twice as many of them.
#[inline(always)]
fn high_word(x: f64) -> u32 {
    (x.to_bits() >> 32) as u32
}

#[inline(always)]
fn rank([value, cost, cap]: [&[f64]; 3], ratio: &mut [f64]) -> Survey {
    let (mut most_value, mut most_cost, mut most_cap) = (0, 0, 0);
    let (mut least_value, mut least_cost) = (i32::MAX, i32::MAX);
    for (((&v, &w), &u), r) in value.iter().zip(cost).zip(cap).zip(&mut *ratio) {
        most_value = (high_word(v) & u32::MAX >> 1).max(most_value);
        most_cost = (high_word(w) & u32::MAX >> 1).max(most_cost);
        most_cap = high_word(u).max(most_cap);
        least_value = (high_word(v) as i32).min(least_value);
        least_cost = (high_word(w) as i32).min(least_cost);
        *r = v / w;
    }
    if least_value <= 0 || least_cost <= 0 {
        for ((&v, &w), r) in value.iter().zip(cost).zip(ratio) {
            *r = if is_ranked(v, w) { *r } else { f64::NAN };
        }
    }
    Survey { high_words: [most_value, most_cost, most_cap], costs_positive: least_cost > 0 }
}

/// Finds the first bad cell, or copies the rows to `lanes` with skipped ones, and -0, as zeros.
#[cold]
fn mend(rows: &Rows<'_>, on_missing: OnMissing, lanes: &mut Lanes) -> Result<u64, BadCell> {
    let mut skipped = 0;
    for i in 0..rows.len {
        let cells = rows.columns.split().0.map(|column| column.get(i));
        let mut missing = false;
        for (column, content) in ["value", "cost", "cap"].into_iter().zip(cells) {
            let fault = match content {
                _ if content.is_nan() && on_missing == OnMissing::Skip => {
                    missing = true;
                    continue;
                }
                _ if content.is_nan() => Fault::Missing,
                _ if content.abs() > LARGEST => Fault::TooLarge,
                _ if column == "cap" && content < 0.0 => Fault::NegativeCap,
                _ => continue,
            };
            return Err(BadCell::number(column, rows.first + i as u64, content, fault));
        }
        skipped += u64::from(missing);
        for (lane, cell) in lanes.iter_mut().zip(cells) {
            lane.0[i] = if missing { 0.0 } else { cell + 0.0 };
        }
    }
    Ok(skipped)
}

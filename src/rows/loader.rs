//! Checks rows and works out their ratios, a block at a time.

use std::hint::select_unpredictable as select;

use super::block::{Block, Lane, Lanes};
use super::cells::{LEAST_WEIGHT, Numbers, mend, numbers};
use super::columns::{Column, Columns, look_up};
use super::input::{LARGEST, NO_CAP, Rows};
use super::ranking::is_ranked;
use super::reader::Reader;
use super::tags::Tags;
use crate::error::BadCell;
use crate::machine::{Spare, spare};

/// Where a block's columns go when they cannot be borrowed from the input.
#[derive(Default)]
pub struct Loader {
    cells: Box<Numbers>,
    ratio: Box<Lane>,
    group: Box<Lane>,
    /// For the top and the span.
    bounds: Box<[Lane; 2]>,
}

/// Marks a column whose cells are in its lane.
const IN_LANE: Column<'static> = Column::All(0.0);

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
        spare!(SPARE: Scratch);
        let mut scratch = SPARE.with(Spare::take).unwrap_or_default();
        let result = task(&mut scratch);
        SPARE.with(|spare| spare.put(scratch));
        result
    }
}

impl Loader {
    /// Checks at most [`LANE`] rows and works out their ratios.
    #[inline(never)]
    pub fn load<'a>(
        &'a mut self,
        rows: &Rows<'a>,
        ahead: Columns<&'a [f64]>,
        reader: &Reader,
    ) -> Result<Block<'a>, BadCell> {
        reader.machine.vectorised(
            #[inline(always)]
            || self.load_inlined(rows, ahead, reader),
        )
    }

    /// The values, costs, caps, minimums and weights of at most [`LANE`] rows, as they are.
    #[inline(always)]
    pub fn unchecked<'a>(&'a mut self, rows: &Rows<'a>) -> [&'a [f64]; 5] {
        for (column, lane) in numbers(rows).into_iter().zip(&mut *self.cells) {
            match column {
                Column::All(cell) => lane.0[..rows.len].fill(cell),
                Column::Singles(cells) => {
                    lane.0.iter_mut().zip(cells).for_each(|(own, &cell)| *own = cell.into());
                }
                Column::Each(_) => {}
            }
        }
        view(numbers(rows), &self.cells, rows.len)
    }

    /// Widens only the rows at `places`. The cells of the others mean nothing.
    #[inline(always)]
    pub fn widened(&mut self, singles: [&[f32]; 3], places: &[u16]) -> [&[f64]; 3] {
        let [value, cost, cap, ..] = &mut *self.cells;
        for row in places.iter().map(|&row| usize::from(row)) {
            value.0[row] = singles[0][row].into();
            cost.0[row] = singles[1][row].into();
            cap.0[row] = singles[2][row].into();
        }
        [&value.0, &cost.0, &cap.0]
    }

    /// [`load`](Self::load) within the caller's kernel, which gets a copy for each instruction set.
    #[inline(always)]
    pub fn load_inlined<'a>(
        &'a mut self,
        rows: &Rows<'a>,
        ahead: Columns<&'a [f64]>,
        reader: &Reader,
    ) -> Result<Block<'a>, BadCell> {
        let (n, others, mut from) = (rows.len, rows.columns.map(Column::cells), numbers(rows));
        self.unchecked(rows);
        let (ratio, is_whole) = (&mut self.ratio.0[..n], !others.hash.is_empty());
        let (mut skipped, mut is_uncapped, mut tries) = (0, false, 0);
        let survey = loop {
            let survey = rank(view(from, &self.cells, n), ratio, is_whole);
            // This also catches NaN, and a cap with its sign bit set.
            let is_large = survey.high_words.iter().any(|&word| word >= high_word(LARGEST));
            tries += 1;
            if !(is_large || survey.is_doubtful) || tries > 2 {
                break survey;
            } else if tries == 1 && survey.high_words[2] >= high_word(f64::INFINITY) {
                for cap in own(&mut from[2], &mut self.cells[2].0[..n]) {
                    is_uncapped |= *cap == f64::INFINITY;
                    *cap = select(*cap == f64::INFINITY, NO_CAP, *cap);
                }
            } else {
                (skipped, tries) = (mend(rows, reader.on_missing, &mut self.cells)?, 2);
                from = from.map(|column| if column.is_absent() { column } else { IN_LANE });
            }
        };
        if is_whole {
            for cap in own(&mut from[2], &mut self.cells[2].0[..n]) {
                *cap = cap.floor();
            }
            for least in own(&mut from[3], &mut self.cells[3].0[..n]) {
                *least = least.ceil();
            }
        }
        let [value, cost, cap, minimum, weight] = view(from, &self.cells, n);
        let mut starts_least = survey.costs_positive;
        if !others.enter.is_empty() {
            starts_least = true;
            for (ratio, &enter) in ratio.iter_mut().zip(others.enter) {
                *ratio = if enter >= 0.0 { enter } else { f64::NAN };
                starts_least &= !enter.is_nan();
            }
        } else if reader.min_ratio > 0.0 || reader.scope.dearest < f64::INFINITY {
            let (least, dearest) = (reader.min_ratio, reader.scope.dearest);
            for (ratio, &cost) in ratio.iter_mut().zip(cost) {
                *ratio = select((*ratio >= least) & (cost.abs() <= dearest), *ratio, f64::NAN);
            }
        }
        let given = if others.reach.is_empty() { cap } else { others.reach };
        let (top, span) = bounds(given, minimum, weight, &mut self.bounds);
        let [most_value, most_cost, most_cap] = survey.high_words.map(above_high_word);
        let group = &mut self.group.0[..n];
        let ranked = |ratio: f64, group: f64| if ratio.is_nan() { ratio } else { group + 0.0 };
        let (group, tag): (&[f64], &[f64]) = match rows.tags {
            Tags::None | Tags::Labels | Tags::Limits(_) => (ratio, &[]),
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
            columns: Columns { value, cost, cap, tag, minimum, weight, ..others },
            top,
            span,
            ratio,
            group,
            labels: rows.labels().unwrap_or_default(),
            first: rows.first,
            skipped,
            starts_least,
            is_uncapped,
            is_decimal: rows.is_decimal,
            most_value,
            most_cap,
            most_demand: most_cost * most_cap,
            most_cost,
            most_worth: most_value * most_cap,
            machine: reader.machine,
            ahead,
        })
    }
}

#[inline(always)]
fn view<'a>(columns: [Column<'a>; 5], lanes: &'a Numbers, n: usize) -> [&'a [f64]; 5] {
    let pick = |i: usize| match columns[i] {
        Column::Each(cells) => cells,
        _ => &lanes[i].0[..n],
    };
    [pick(0), pick(1), pick(2), pick(3), pick(4)]
}

/// Moves a column to its lane, where it can be changed.
#[inline(always)]
fn own<'a>(column: &mut Column<'_>, lane: &'a mut [f64]) -> &'a mut [f64] {
    match *column {
        Column::Each([]) => return &mut [],
        Column::Each(cells) => lane.copy_from_slice(cells),
        _ => {}
    }
    *column = IN_LANE;
    lane
}

/// The top and the span of each row.
#[inline(always)]
fn bounds<'a>(
    mut top: &'a [f64],
    minimum: &[f64],
    weight: &[f64],
    [tops, spans]: &'a mut [Lane; 2],
) -> (&'a [f64], &'a [f64]) {
    let (tops, spans) = (&mut tops.0[..top.len()], &mut spans.0[..top.len()]);
    if !weight.is_empty() {
        for ((own, &top), &weight) in tops.iter_mut().zip(top).zip(weight) {
            *own = if weight > 0.0 { top } else { 0.0 };
        }
        for (top, &least) in tops.iter_mut().zip(minimum) {
            *top = if *top > least { *top } else { least };
        }
        top = tops;
    }
    for ((span, &top), &least) in spans.iter_mut().zip(top).zip(minimum) {
        *span = top - least;
    }
    (top, if minimum.is_empty() { top } else { spans })
}

struct Survey {
    /// The greatest high word of |value|, |cost| and cap.
    high_words: [u32; 3],
    costs_positive: bool,
    /// Whether a minimum or a weight needs a closer look.
    is_doubtful: bool,
}

/// High words are ordered like the floats' sizes, and a vector holds twice as many of them.
#[inline(always)]
pub fn high_word(x: f64) -> u32 {
    (x.to_bits() >> 32) as u32
}

/// More than any float of that high word.
#[inline(always)]
pub fn above_high_word(word: u32) -> f64 {
    f64::from_bits(u64::from(word.wrapping_add(1)) << 32)
}

#[inline(always)]
fn rank(numbers: [&[f64]; 5], ratio: &mut [f64], is_whole: bool) -> Survey {
    let [value, cost, cap, minimum, weight] = numbers;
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
            // An `if` would become a masked store, which is slow on some processors.
            *r = select(is_ranked(v, w), *r, f64::NAN);
        }
    }
    let mut doubts = 0_u64;
    for (&least, &cap) in minimum.iter().zip(cap) {
        // As bits, NaN and all that has a sign are above any cap.
        let least = if is_whole { least.ceil() } else { least };
        doubts |= u64::from(least.to_bits() > cap.to_bits());
    }
    for &weight in weight {
        let is_usual = (LEAST_WEIGHT..=LARGEST).contains(&weight);
        doubts |= u64::from(!is_usual & (weight.to_bits() != 0));
    }
    let high_words = [most_value, most_cost, most_cap];
    Survey { high_words, costs_positive: least_cost > 0, is_doubtful: doubts != 0 }
}

//! Rows that held something become steps: one to keep that, with its inertia, and one to add to it.
//!
//! Few rows have both. So each row stays in its place as its last step, and the others follow.

use crate::error::BadCell;
use crate::machine::{BLOCK, Machine, Spare, spare};
use crate::rows::{
    Block, Column, Columns, LARGEST, NO_CAP, Picked, Reader, Rows, Scratch, Stage, Tags,
    held_within, look_up, mix,
};

#[derive(Default)]
pub struct Splitter {
    /// The rows' own numbers, checked. What they held is within their caps.
    pub rows: Columns<Vec<f64>>,
    pub skipped: u64,
    steps: Columns<Vec<f64>>,
    /// The rows that have two steps.
    pub doubled: Vec<usize>,
    machine: Machine,
}

impl Splitter {
    /// Lends this thread's.
    pub fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        spare!(SPARE: Splitter);
        let mut splitter = SPARE.with(Spare::take).unwrap_or_default();
        let result = task(&mut splitter);
        if splitter.rows.cap.capacity() <= 256 * BLOCK {
            SPARE.with(|spare| spare.put(splitter));
        }
        result
    }

    /// Checks some whole choices.
    #[inline(never)]
    pub fn load(&mut self, rows: &Rows<'_>, reader: &Reader) -> Result<(), BadCell> {
        self.rows.each_mut().map(Vec::clear);
        (self.skipped, self.machine) = (0, reader.machine);
        Scratch::with(|Scratch { loader, .. }| {
            for start in (0..rows.len).step_by(BLOCK) {
                let some = rows.untagged().slice(start..rows.len.min(start + BLOCK));
                let block = loader.load(&some, Columns::default(), reader)?;
                let &Columns { value, cost, cap, minimum, weight, .. } = &*block;
                let own = Columns { value, cost, cap, minimum, weight, ..Columns::default() };
                self.rows.each_mut().zip(own).map(|(own, cells)| own.extend_from_slice(cells));
                self.load_held(&block, rows.has_choices());
                self.skipped += block.skipped;
            }
            Ok(())
        })
    }

    fn load_held(&mut self, block: &Block<'_>, has_choices: bool) {
        let (start, is_floored) = (self.rows.held.len(), block.is_whole() && !has_choices);
        self.rows.held.extend_from_slice(block.held);
        block.machine.vectorised(
            #[inline(always)]
            || {
                for (held, &cap) in self.rows.held[start..].iter_mut().zip(block.cap) {
                    *held = held_within(*held, cap, is_floored);
                }
            },
        );
    }

    /// The steps of the rows that were loaded, as plain rows. Those of other stages have no cap.
    #[inline(never)]
    pub fn split<'a>(&'a mut self, rows: &Rows<'a>, stage: Stage, inertia: f64) -> Rows<'a> {
        let (Self { rows: own, steps, doubled, skipped, machine }, len) = (self, rows.len);
        steps.each_mut().map(Vec::clear);
        doubled.clear();
        let pairs = || own.held.iter().zip(&own.cap);
        let raised = |value: f64, part: f64| raised(value, inertia, part);
        if rows.has_choices() || stage == Stage::Rows {
            // An option's inertia is in proportion to the part of it that was held.
            let part = |(&held, &cap): (&f64, &f64)| {
                if held > 0.0 && stage != Stage::Rows { held / cap } else { 0.0 }
            };
            steps.value.extend(
                own.value.iter().zip(pairs().map(part)).map(|(&value, part)| raised(value, part)),
            );
            // A value that is missing must stay so.
            for (row, value) in steps.value.iter_mut().enumerate().filter(|_| *skipped > 0) {
                *value = if rows.columns.value.get(row).is_nan() { f64::NAN } else { *value };
            }
            let (value, held) = (Column::Each(&steps.value), Column::default());
            return Rows { columns: Columns { value, held, ..rows.columns }, ..*rows };
        }
        machine.vectorised(
            #[inline(always)]
            || last_steps(own, inertia, steps, doubled),
        );
        let is_kept = |step: usize| step >= len || own.held[step] == own.cap[step];
        let all = || (0..len).chain(doubled.iter().copied()).enumerate();
        steps.value.extend(doubled.iter().map(|&row| raised(own.value[row], 1.0)));
        steps.cap.extend(doubled.iter().map(|&row| own.held[row]));
        for (cells, copy) in [(&own.cost[..], &mut steps.cost), (&own.weight, &mut steps.weight)] {
            copy.extend_from_slice(cells);
            copy.extend(doubled.iter().filter_map(|&row| cells.get(row)));
        }
        steps.minimum.extend(all().map_while(|(step, row)| {
            let (least, held) = (*own.minimum.get(row)?, own.held[row]);
            Some(if is_kept(step) { least.min(held) } else { (least - held).max(0.0) })
        }));
        let hashes = rows.columns.hash.cells();
        steps.hash.extend_from_slice(hashes);
        steps.hash.extend(
            doubled
                .iter()
                .filter_map(|&row| Some(f64::from_bits(mix(hashes.get(row)?.to_bits(), 1)))),
        );
        steps.tag.extend(all().map_while(|(step, row)| {
            let group = match rows.tags {
                Tags::Groups => rows.columns.tag.get(row),
                Tags::Lookup(table) => look_up(table, rows.columns.tag.get(row).to_bits() as i64),
                _ => return None,
            };
            // Handing back a unit of negative cost gains less, if that unit was held.
            Some(if is_kept(step) {
                group * (1.0 + inertia.copysign(own.cost[row])).abs()
            } else {
                group
            })
        }));
        for step in 0..if stage == Stage::Both { 0 } else { steps.cap.len() } {
            let (value, cost) = (steps.value[step], steps.cost[step]);
            if (is_kept(step) && cost > 0.0) == (stage == Stage::Rest) {
                steps.cap[step] = 0.0;
                steps.minimum.get_mut(step).into_iter().for_each(|least| *least = 0.0);
            } else if stage == Stage::KeepAny {
                // All that is of value comes first, and then the least harm for the money.
                let ratio = if value > 0.0 { 1e60 } else { 1.0 / (1e-40 - value / cost) };
                steps.value[step] = (ratio * cost).clamp(f64::MIN_POSITIVE, LARGEST);
            }
        }
        if stage == Stage::KeepAny {
            steps.tag.clear();
        }
        let columns = steps.each_ref().map(|cells| Column::Each(cells));
        let tags = if steps.tag.is_empty() { Tags::None } else { Tags::Groups };
        Rows { columns, tags, len: steps.cap.len(), ..*rows }
    }
}

/// A unit's value, with the inertia of the `part` of it that was held.
#[inline(always)]
fn raised(value: f64, inertia: f64, part: f64) -> f64 {
    let raised = value + inertia * part * value.abs();
    if raised < LARGEST { raised } else { LARGEST }
}

/// Writes the value and cap of each row's last step, and lists the rows that have one before it.
#[inline(always)]
fn last_steps(
    rows: &Columns<Vec<f64>>,
    inertia: f64,
    steps: &mut Columns<Vec<f64>>,
    doubled: &mut Vec<usize>,
) {
    steps.value.extend_from_slice(&rows.value);
    steps.cap.extend_from_slice(&rows.cap);
    let cells = steps.value.chunks_mut(BLOCK).zip(steps.cap.chunks_mut(BLOCK));
    for ((start, held), (values, caps)) in
        (0..).step_by(BLOCK).zip(rows.held.chunks(BLOCK)).zip(cells)
    {
        let mut parts = [0.0; BLOCK];
        for (((value, cap), &held), part) in values.iter_mut().zip(caps).zip(held).zip(&mut parts) {
            let is_all = held == *cap;
            (*value, *part) =
                (raised(*value, inertia, f64::from(is_all)), if is_all { 0.0 } else { held });
            *cap = if *cap == NO_CAP { f64::INFINITY } else { *cap - *part };
        }
        Picked::new(&parts, |part| part > 0.0).for_each(|row| doubled.push(start + row));
    }
}

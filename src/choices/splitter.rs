//! Rows that held something become steps: one to keep that, with its inertia, and one to add to it.
//!
//! Few rows have both. So each row stays in its place as its last step, and the others follow.

use std::hint::select_unpredictable as select;

use crate::error::BadCell;
use crate::machine::{BLOCK, Machine, Spare, fetch_beyond, spare};
use crate::rows::{
    Column, Columns, LANE, LARGEST, Loader, NO_CAP, Picked, Reader, Rows, Stage, Tags, held_within,
    look_up, mix,
};

#[derive(Default)]
pub struct Splitter {
    loader: Loader,
    /// What the rows held and, if they are more than the loader takes, their other numbers.
    copies: Columns<Vec<f64>>,
    steps: Columns<Vec<f64>>,
    doubled: Vec<usize>,
}

/// Rows that are ready to be split.
pub struct Loaded<'a> {
    /// Their own numbers, checked. What they held is within their caps.
    pub rows: Columns<&'a [f64]>,
    pub skipped: u64,
    /// If known: no |cost| × cap is above the first, and no |value| × cap above the second.
    pub bounds: Option<[f64; 2]>,
    /// Those that have two steps.
    pub doubled: &'a mut Vec<usize>,
    steps: &'a mut Columns<Vec<f64>>,
    machine: Machine,
}

impl Splitter {
    /// Lends this thread's.
    pub fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        spare!(SPARE: Splitter);
        let mut splitter = SPARE.with(Spare::take).unwrap_or_default();
        let result = task(&mut splitter);
        if splitter.copies.held.capacity() <= 256 * BLOCK {
            SPARE.with(|spare| spare.put(splitter));
        }
        result
    }

    /// Checks some whole choices.
    #[inline(never)]
    pub fn load<'a>(&'a mut self, rows: &Rows<'a>, reader: &Reader) -> Result<Loaded<'a>, BadCell> {
        let (Self { loader, copies, steps, doubled }, machine) = (self, reader.machine);
        let (rows, mut skipped, mut bounds) = (rows.untagged(), 0, None);
        let numbers = if rows.len <= LANE {
            let block = loader.load(&rows, Columns::default(), reader)?;
            skipped = block.skipped;
            bounds = (!block.is_uncapped).then_some([block.most_demand, block.most_worth]);
            *block
        } else {
            copies.each_mut().map(Vec::clear);
            for start in (0..rows.len).step_by(LANE) {
                let some = rows.slice(start..rows.len.min(start + LANE));
                let block = loader.load(&some, Columns::default(), reader)?;
                copies.each_mut().zip(*block).map(|(own, cells)| own.extend_from_slice(cells));
                skipped += block.skipped;
            }
            let Columns { value, cost, cap, minimum, weight, .. } = copies;
            Columns { value: &**value, cost, cap, minimum, weight, ..Columns::default() }
        };
        let Columns { value, cost, cap, minimum, weight, .. } = numbers;
        let Columns { value: values, cost: costs, .. } = rows.columns.map(Column::cells);
        fetch_next(values);
        let (held, is_floored) =
            (&mut copies.held, !rows.columns.hash.is_absent() && !rows.has_choices());
        held.resize(rows.len, 0.0);
        machine.vectorised(
            #[inline(always)]
            || {
                for ((own, &held), &cap) in held.iter_mut().zip(rows.columns.held.cells()).zip(cap)
                {
                    *own = held_within(held, cap, is_floored);
                }
            },
        );
        fetch_next(costs);
        let rows = Columns { value, cost, cap, minimum, weight, held, ..Columns::default() };
        Ok(Loaded { rows, skipped, bounds, doubled, steps, machine })
    }
}

impl Loaded<'_> {
    /// The steps of the rows that were loaded, as plain rows. Those of other stages have no cap.
    #[inline(never)]
    pub fn split<'a>(&'a mut self, rows: &Rows<'a>, stage: Stage, inertia: f64) -> Rows<'a> {
        let (Self { rows: own, steps, doubled, skipped, machine, .. }, len) = (self, rows.len);
        // The first three are written over, which spares filling them.
        steps.each_mut().split().1.for_each(Vec::clear);
        doubled.clear();
        let pairs = || own.held.iter().zip(own.cap);
        let raised = |value: f64, part: f64| raised(value, inertia, part);
        if rows.has_choices() || stage == Stage::Rows {
            // An option's inertia is in proportion to the part of it that was held.
            let part = |(&held, &cap): (&f64, &f64)| {
                if held > 0.0 && stage != Stage::Rows { held / cap } else { 0.0 }
            };
            steps.value.clear();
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
            || last_steps(own, inertia, steps, doubled, rows.columns.cap.cells()),
        );
        fetch_next(rows.columns.held.cells());
        let is_kept = |step: usize| step >= len || own.held[step] == own.cap[step];
        let all = || (0..len).chain(doubled.iter().copied()).enumerate();
        steps.value.extend(doubled.iter().map(|&row| raised(own.value[row], 1.0)));
        steps.cap.extend(doubled.iter().map(|&row| own.held[row]));
        steps.cost.extend(doubled.iter().map(|&row| own.cost[row]));
        steps.weight.extend_from_slice(own.weight);
        steps.weight.extend(doubled.iter().filter_map(|&row| own.weight.get(row)));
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

/// Asks for as many cells again. Between its tiles, the processor forgets that it reads straight on.
fn fetch_next(cells: &[f64]) {
    fetch_beyond(cells, 0..cells.len());
}

/// A unit's value, with the inertia of the `part` of it that was held. The sweep's `lone_step` is the
/// same on vectors.
#[inline(always)]
fn raised(value: f64, inertia: f64, part: f64) -> f64 {
    let raised = value + inertia * part * value.abs();
    if raised < LARGEST { raised } else { LARGEST }
}

/// Writes the value, cost and cap of each row's last step, and lists the rows that have one before it.
#[inline(always)]
fn last_steps(
    rows: &Columns<&[f64]>,
    inertia: f64,
    steps: &mut Columns<Vec<f64>>,
    doubled: &mut Vec<usize>,
    caps: &[f64],
) {
    for cells in steps.each_mut().split().0 {
        cells.resize(rows.cap.len(), 0.0);
    }
    steps.cost.copy_from_slice(rows.cost);
    let mut parts = [0.0; BLOCK];
    for start in (0..rows.cap.len()).step_by(BLOCK) {
        let own = steps.value[start..].iter_mut().zip(&mut steps.cap[start..]).zip(&mut parts);
        let given = rows.value[start..].iter().zip(&rows.cap[start..]).zip(&rows.held[start..]);
        for (((worth, room), part), ((&value, &cap), &held)) in own.zip(given) {
            let is_all = held == cap;
            *worth = raised(value, inertia, select(is_all, 1.0, 0.0));
            *part = select(is_all, 0.0, held);
            *room = select(cap == NO_CAP, f64::INFINITY, cap - *part);
        }
        fetch_beyond(caps, start..start + BLOCK);
        let parts = &parts[..BLOCK.min(rows.cap.len() - start)];
        Picked::new(parts, |part| part > 0.0).for_each(|row| doubled.push(start + row));
    }
}

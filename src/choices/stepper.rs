//! Gives the options of some whole choices their steps, a cache's worth at a time.

use std::ops::Range;

use super::checks::{after_minimums, bad, no_option};
use super::hull::{Hull, NOTHING, Offer, ratio};
use super::narrow::{LANES, NARROW, Narrow, is_tame};
use crate::error::{BadCell, Fault};
use crate::machine::{Spare, spare};
use crate::rows::{Column, Columns, LARGEST, NEVER, Reader, Rows, Tags, mix};
use crate::rules::{BandCache, Bands, stays};

/// Rows that are stepped at once.
pub const TILE: usize = 1 << 10;

/// Options with their steps.
pub struct Tile<'a> {
    pub rows: Rows<'a>,
    ends: &'a [usize],
}

impl Tile<'_> {
    /// The rows of each choice.
    pub fn choices(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        starts.zip(self.ends).map(|(start, &end)| start..end)
    }
}

#[derive(Default)]
pub struct Stepper {
    hull: Hull,
    ends: Vec<usize>,
    /// Each option in full. The cost is NaN for one that cannot be taken.
    cost: Vec<f64>,
    value: Vec<f64>,
    enter: Vec<f64>,
    leave: Vec<f64>,
    reach: Vec<f64>,
    hash: Vec<f64>,
}

impl Stepper {
    /// Lends this thread's.
    pub fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        spare!(SPARE: Stepper);
        let mut stepper = SPARE.with(Spare::take).unwrap_or_default();
        let result = task(&mut stepper);
        if stepper.enter.capacity() <= 64 * TILE {
            SPARE.with(|spare| spare.put(stepper));
        }
        result
    }

    /// `rows` must be whole choices. A bad number only makes its option one that cannot be taken,
    /// and is left for the loader to report.
    pub fn step<'a>(&'a mut self, rows: &Rows<'a>, reader: &Reader) -> Result<Tile<'a>, BadCell> {
        let are_tame = self.load(rows, reader)?;
        self.ends.clear();
        if let Column::All(width) = rows.columns.choice {
            self.ends.extend((width as usize..rows.len).step_by(width as usize));
        } else {
            let ids: &[u64] = bytemuck::cast_slice(rows.columns.choice.cells());
            self.ends.resize(rows.len, 0);
            let mut count = 0;
            for (row, pair) in ids.windows(2).enumerate() {
                self.ends[count] = row + 1;
                count += usize::from(pair[0] != pair[1]);
            }
            self.ends.truncate(count);
        }
        self.ends.push(rows.len);
        let mut cache = match rows.tags {
            Tags::None => None,
            _ => Bands::new(reader.choosing.tolerance).ok().map(BandCache::borrow),
        };
        let is_plain =
            are_tame && cache.is_none() && self.hash.is_empty() && rows.columns.minimum.is_absent();
        let mut narrow = (is_plain && self.ends.len() >= LANES / 2)
            .then(|| Narrow::new(reader.choosing.must_choose));
        for first in (0..self.ends.len()).step_by(LANES) {
            let choices = first..self.ends.len().min(first + LANES);
            let doubts = match &mut narrow {
                Some(narrow) => self.step_narrow(narrow, choices.clone(), reader),
                None => [1; LANES],
            };
            for (choice, _) in choices.zip(doubts).filter(|&(_, doubt)| doubt != 0) {
                self.step_choice(rows, self.rows_of(choice), reader, cache.as_mut())?;
            }
        }
        cache.into_iter().for_each(BandCache::give_back);
        let [enter, leave, reach, hash] =
            [&self.enter, &self.leave, &self.reach, &self.hash].map(|cells| Column::Each(cells));
        let [tag, choice, option] = [Column::default(); 3];
        let columns = Columns { tag, hash, choice, option, enter, leave, reach, ..rows.columns };
        Ok(Tile { rows: Rows { columns, tags: Tags::None, ..*rows }, ends: &self.ends })
    }

    #[inline(always)]
    fn rows_of(&self, choice: usize) -> Range<usize> {
        choice.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[choice]
    }

    /// Steps those of some choices that it can, and marks the others.
    #[inline(never)]
    fn step_narrow(
        &mut self,
        narrow: &mut Narrow,
        choices: Range<usize>,
        reader: &Reader,
    ) -> [u64; LANES] {
        let width = choices.clone().map(|choice| self.rows_of(choice).len()).max().unwrap_or(0);
        if width > NARROW {
            return [1; LANES];
        }
        let step = |narrow: &mut Narrow| step_all(narrow, width, reader);
        let rows = self.rows_of(choices.start).start..self.ends[choices.end - 1];
        if rows.len() == LANES * width {
            let (from, to) = (
                [&self.cost[rows.clone()], &self.value[rows.clone()]],
                [&mut self.enter[rows.clone()], &mut self.leave[rows]],
            );
            return match width {
                2 => narrow.step_even(2, from, to, step),
                3 => narrow.step_even(3, from, to, step),
                4 => narrow.step_even(4, from, to, step),
                5 => narrow.step_even(5, from, to, step),
                6 => narrow.step_even(6, from, to, step),
                _ => narrow.step_even(width, from, to, step),
            };
        }
        for (lane, choice) in (0..LANES).zip(choices.clone()) {
            let rows = self.rows_of(choice);
            narrow.load(lane, width, &self.cost[rows.clone()], &self.value[rows]);
        }
        let doubts = step(narrow);
        for (lane, choice) in (0..LANES).zip(choices) {
            let rows = self.rows_of(choice);
            narrow.store(lane, &mut self.enter[rows.clone()], &mut self.leave[rows]);
        }
        doubts
    }

    /// Works out each option in full, and tells whether they are all tame.
    fn load(&mut self, rows: &Rows<'_>, reader: &Reader) -> Result<bool, BadCell> {
        let (Columns { value, cost, cap, minimum, hash, .. }, n) = (rows.columns, rows.len);
        self.enter.resize(n, 0.0);
        self.leave.resize(n, 0.0);
        let copies = [
            (value, &mut self.value),
            (cost, &mut self.cost),
            (cap, &mut self.reach),
            (hash, &mut self.hash),
        ];
        for (column, copy) in copies {
            copy.clear();
            match column {
                Column::Each(cells) => copy.extend_from_slice(cells),
                Column::All(cell) => copy.resize(n, cell),
                Column::Singles(cells) => copy.extend(cells.iter().copied().map(f64::from)),
            }
        }
        let (is_endless, are_tame) = reader.machine.vectorised(
            #[inline(always)]
            || {
                let (is_whole, mut is_endless) = (!hash.is_absent(), 0_u64);
                let mut wild = 0_u64;
                for ((v, w), u) in self.value.iter_mut().zip(&mut self.cost).zip(&mut self.reach) {
                    is_endless |= u64::from(*u == f64::INFINITY);
                    let units = if is_whole { u.floor() } else { *u };
                    let is_valid = (v.abs() <= LARGEST) & (w.abs() <= LARGEST) & (units <= LARGEST);
                    let is_open = is_valid & (units > 0.0);
                    *u = if is_open { units } else { 0.0 };
                    (*v, *w) =
                        (*v * units + 0.0, if is_open { *w * units + 0.0 } else { f64::NAN });
                    wild |= u64::from(is_open & !(is_tame(*v) & is_tame(*w)));
                }
                (is_endless != 0, wild == 0)
            },
        );
        if is_endless && let Some(row) = (0..n).find(|&row| cap.get(row) == f64::INFINITY) {
            return Err(bad(rows, "cap", row, f64::INFINITY, Fault::EndlessOption));
        }
        for row in (0..if minimum.is_absent() { 0 } else { n }).filter(|&i| minimum.get(i).is_nan())
        {
            (self.cost[row], self.reach[row]) = (f64::NAN, 0.0);
        }
        Ok(are_tame)
    }

    fn step_choice(
        &mut self,
        rows: &Rows<'_>,
        choice: Range<usize>,
        reader: &Reader,
        cache: Option<&mut BandCache>,
    ) -> Result<(), BadCell> {
        self.enter[choice.clone()].fill(NEVER);
        self.leave[choice.clone()].fill(f64::NAN);
        let (part, forced) = after_minimums(rows, choice.clone(), &self.reach)?;
        let offers = &mut self.hull.offers;
        offers.clear();
        if !reader.choosing.must_choose && forced.is_none() {
            offers.push(Offer { cost: 0.0, value: 0.0, row: NOTHING });
        }
        for row in forced.map_or(choice.clone(), |row| row..row + 1) {
            if !self.cost[row].is_nan() {
                offers.push(Offer { cost: self.cost[row], value: self.value[row], row });
            }
        }
        if offers.is_empty() {
            return no_option(rows, choice);
        }
        self.hull.find_rungs(if part > 0.0 { reader.scope.dearest } else { 0.0 });
        self.hull.find_corners(reader.min_ratio, part);
        if !self.hash.is_empty() {
            self.open_whole_options(rows, choice.clone(), reader)?;
        }
        if let Some(cache) = cache {
            self.group_steps(rows.columns.tag, cache, 1.0 + reader.choosing.tolerance);
        }
        let Self { hull, enter, leave, reach, .. } = self;
        let minimum = rows.columns.minimum;
        for (i, corner) in hull.corners.iter().enumerate() {
            let rung = &hull.rungs[corner.rung];
            let next = hull.corners.get(i + 1).map_or(f64::NAN, |next| next.ratio);
            for row in hull.rows_of(rung) {
                (enter[row], leave[row]) = (corner.ratio, next);
                if part < 1.0 || rung.count > 1 {
                    let own = reach[row] * part / rung.count as f64;
                    reach[row] = (minimum.get_or(row, 0.0) + own).min(reach[row]);
                }
            }
        }
        Ok(())
    }

    /// Leaves a reach only to the options that can be taken whole, and one to each rung.
    fn open_whole_options(
        &mut self,
        rows: &Rows<'_>,
        choice: Range<usize>,
        reader: &Reader,
    ) -> Result<(), BadCell> {
        let Self { hull: Hull { offers, rungs, corners }, reach, hash, .. } = self;
        let (mut corners, mut below) = (corners.iter().peekable(), 0);
        let mut content = hash[choice.start].to_bits();
        reach[choice.clone()].fill(0.0);
        for i in 0..rungs.len() {
            let is_corner = corners.next_if(|corner| corner.rung == i).is_some();
            below = if is_corner { i } else { below };
            if !is_corner && ratio(&rungs[below], &rungs[i]) < reader.min_ratio {
                continue;
            }
            let rung = &mut rungs[i];
            let twins = &mut offers[rung.first..][..rung.count];
            if let [_, _, ..] = twins {
                let own = |offer: &Offer| rows.columns.option.get_or(offer.row, 0.0).to_bits();
                twins.sort_unstable_by_key(own);
                if own(&twins[0]) == own(&twins[1]) && (is_corner || reader.choosing.takes_any) {
                    return Err(bad(
                        rows,
                        "key",
                        twins[0].row.max(twins[1].row),
                        0.0,
                        Fault::Twins,
                    ));
                }
            }
            rung.count = 1;
            if let Some(reach) = reach.get_mut(twins[0].row) {
                *reach = rows.columns.cap.get(twins[0].row).floor();
            }
            content = mix(content, mix(rung.cost.to_bits(), rung.value.to_bits()));
        }
        if reader.choosing.takes_any {
            // A plan's changes to a choice must all apply, or none of them.
            hash[choice].fill(f64::from_bits(content));
        }
        Ok(())
    }

    /// Puts each step in its previous band if it is still close, but never ahead of the one before.
    fn group_steps(&mut self, previous: Column<'_>, cache: &mut BandCache, reach: f64) {
        let mut before = f64::INFINITY;
        for i in 1..self.hull.corners.len() {
            let corner = self.hull.corners[i];
            let rows = self.hull.rows_of(&self.hull.rungs[corner.rung]);
            let last = rows.map(|row| previous.get(row)).fold(f64::NAN, f64::max);
            let mut centres = [0.0; 2];
            cache.centres(&[last, corner.ratio], &mut centres);
            before = before.min(centres[usize::from(!stays(centres[0], corner.ratio, reach))]);
            self.hull.corners[i].ratio = before;
        }
    }
}

#[inline(never)]
fn step_all(narrow: &mut Narrow, width: usize, reader: &Reader) -> [u64; LANES] {
    reader.machine.vectorised(
        #[inline(always)]
        || narrow.step(width, reader.min_ratio),
    )
}

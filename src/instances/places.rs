//! Moving each row to its place in another order, and back, without missing the cache on each.
//!
//! A row first joins the others of its *stretch* of places, and there are few enough stretches for
//! each to have its next cache line at hand. Each stretch is then put in order within the cache.

use crate::machine::Buffer;

/// No power of two, or the stretches' next lines would all compete for the same few cache sets.
const STRETCH: usize = 16_200;

pub struct Places {
    /// Each row's place.
    pub of_rows: Buffer<usize>,
    /// For each stretch, where within it each of its rows belongs, in the order of the rows.
    within: Buffer<u16>,
}

impl Places {
    /// There must be one row for each place.
    pub fn new(of_rows: Buffer<usize>) -> Self {
        let mut within = Buffer::zeroed(of_rows.len());
        let (mut next, cells) = (starts(of_rows.len()), &mut *within);
        for &place in &*of_rows {
            cells[advance(&mut next, place)] = (place % STRETCH) as u16;
        }
        Self { of_rows, within }
    }

    /// Copies each row's cell to its place.
    pub fn scatter(&self, cells: &[f64], placed: &mut [f64]) {
        let (mut next, mut copy) = (starts(cells.len()), Vec::new());
        for (&cell, &place) in cells.iter().zip(&*self.of_rows) {
            placed[advance(&mut next, place)] = cell;
        }
        for (stretch, within) in placed.chunks_mut(STRETCH).zip(self.within.chunks(STRETCH)) {
            stretch.clone_into(&mut copy);
            copy.iter().zip(within).for_each(|(&cell, &at)| stretch[usize::from(at)] = cell);
        }
    }

    /// Gives each row the cell at its place, and leaves `placed` out of order.
    pub fn gather(&self, placed: &mut [f64], cells: &mut [f64]) {
        let (mut next, mut copy) = (starts(cells.len()), Vec::new());
        for (stretch, within) in placed.chunks_mut(STRETCH).zip(self.within.chunks(STRETCH)) {
            stretch.clone_into(&mut copy);
            stretch.iter_mut().zip(within).for_each(|(cell, &at)| *cell = copy[usize::from(at)]);
        }
        for (cell, &place) in cells.iter_mut().zip(&*self.of_rows) {
            *cell = placed[advance(&mut next, place)];
        }
    }
}

fn starts(rows: usize) -> Vec<usize> {
    (0..rows).step_by(STRETCH).collect()
}

/// The next free cell in the stretch of `place`.
#[inline(always)]
fn advance(next: &mut [usize], place: usize) -> usize {
    let own = &mut next[place / STRETCH];
    std::mem::replace(own, *own + 1)
}

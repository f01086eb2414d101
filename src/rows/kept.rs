//! Rows copied out of a source, with their positions in it.

use std::mem::take;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::columns::{Column, Columns, look_up};
use super::input::Rows;
use super::tags::Tags;

/// Rows per piece. Pieces are never grown or joined, so keeping a row copies it once.
const PIECE: usize = 1 << 13;

/// Some kept rows, in the order of the source.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Piece {
    /// The tag is the group ratio, if the rows were tagged with groups.
    columns: Columns<Vec<f64>>,
    pub position: Vec<u64>,
}

/// The columns that all pieces have. Fresh pages for them would be a tenth of a plain call.
/// The lock is never waited for: a forked child may have inherited it taken.
static SPARE: Mutex<Vec<Room>> = Mutex::new(Vec::new());
type Room = ([Vec<f64>; 3], Vec<u64>);
/// These come to 16 MB.
const MOST_SPARE: usize = 64;

impl Drop for Piece {
    fn drop(&mut self) {
        if self.position.capacity() == PIECE
            && let Ok(mut spare) = SPARE.try_lock()
            && spare.len() < MOST_SPARE
        {
            let mut room = (self.columns.each_mut().split().0.map(take), take(&mut self.position));
            room.0.iter_mut().for_each(Vec::clear);
            room.1.clear();
            spare.push(room);
        }
    }
}

impl Piece {
    fn empty() -> Self {
        let fresh =
            || (std::array::from_fn(|_| Vec::with_capacity(PIECE)), Vec::with_capacity(PIECE));
        let spare = SPARE.try_lock().ok().and_then(|mut spare| spare.pop());
        let ([value, cost, cap], position) = spare.unwrap_or_else(fresh);
        Self { columns: Columns { value, cost, cap, ..Columns::default() }, position }
    }

    pub fn rows(&self) -> Rows<'_> {
        let columns = self.columns.each_ref().map(|cells| Column::Each(cells));
        let tags = if columns.tag.is_absent() { Tags::None } else { Tags::Groups };
        Rows { columns, tags, len: self.position.len(), first: 0, is_decimal: false }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Kept {
    pub pieces: Vec<Piece>,
}

impl Kept {
    pub fn len(&self) -> usize {
        self.pieces.iter().map(|piece| piece.position.len()).sum()
    }

    /// The piece that the next `count` rows go in.
    #[inline(always)]
    fn open(&mut self, count: usize) -> &mut Piece {
        if self.pieces.last().is_none_or(|piece| piece.position.len() + count > PIECE) {
            self.pieces.push(Piece::empty());
        }
        let last = self.pieces.len() - 1;
        &mut self.pieces[last]
    }

    /// Keeps the rows at `places`, which are numbered from `first` in the source.
    #[inline(never)]
    pub fn extend(&mut self, columns: &Columns<&[f64]>, first: u64, places: &[u16]) {
        let piece = self.open(places.len());
        piece.position.extend(places.iter().map(|&i| first + u64::from(i)));
        piece.columns.each_mut().zip(columns.each_ref()).map(
            #[inline(always)]
            |(kept, cells)| {
                if !cells.is_empty() {
                    gather(kept, cells, places);
                }
            },
        );
    }

    /// Settles the steps of the last `count` options that lie outside of `low` to `high`.
    ///
    /// What those come to has been counted already, so it must count as the options' start.
    #[inline(always)]
    pub fn settle_steps(&mut self, count: usize, low: f64, high: f64) {
        let Some(Piece { columns, .. }) = self.pieces.last_mut() else { return };
        for (enter, leave) in columns.enter.iter_mut().zip(&mut columns.leave).rev().take(count) {
            *enter = if *enter > high { f64::NAN } else { *enter };
            *leave = if *leave < low { f64::NAN } else { *leave };
        }
    }

    /// Keeps the rows at `places`, unchecked.
    pub fn gather(&mut self, rows: &Rows<'_>, places: &[usize]) {
        let tag = if rows.labels().is_some() { Column::default() } else { rows.columns.tag };
        let columns = Columns { tag, ..rows.columns };
        for places in places.chunks(PIECE) {
            let piece = self.open(places.len());
            let start = piece.columns.tag.len();
            for (kept, column) in piece.columns.each_mut().zip(columns).into_array() {
                if !column.is_absent() {
                    kept.extend(places.iter().map(|&i| column.get(i)));
                }
            }
            if let Tags::Lookup(table) = rows.tags {
                for tag in &mut piece.columns.tag[start..] {
                    *tag = look_up(table, tag.to_bits() as i64);
                }
            }
            piece.position.extend(places.iter().map(|&i| rows.first + i as u64));
        }
    }

    pub fn parts(&self) -> Vec<Rows<'_>> {
        self.pieces.iter().map(Piece::rows).collect()
    }
}

fn gather(kept: &mut Vec<f64>, cells: &[f64], places: &[u16]) {
    kept.reserve_exact(PIECE - kept.len());
    kept.extend(places.iter().map(|&i| cells[usize::from(i)]));
}

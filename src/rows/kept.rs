//! Rows copied out of a source, with their positions in it.

use serde::{Deserialize, Serialize};

use super::columns::{Column, Columns, look_up};
use super::input::Rows;
use super::picked::Picked;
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

impl Piece {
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
            let mut columns = Columns::<Vec<f64>>::default();
            for cells in columns.each_mut().split().0 {
                cells.reserve_exact(PIECE);
            }
            self.pieces.push(Piece { columns, position: Vec::with_capacity(PIECE) });
        }
        let last = self.pieces.len() - 1;
        &mut self.pieces[last]
    }

    #[inline(always)]
    pub fn extend(&mut self, columns: Columns<&[f64]>, first: u64, picked: &Picked) {
        let piece = self.open(picked.len());
        let (mut always, others) = piece.columns.each_mut().zip(columns).split();
        picked.for_each(|i| {
            for (kept, cells) in &mut always {
                kept.push(cells[i]);
            }
            piece.position.push(first + i as u64);
        });
        for (kept, cells) in others.filter(|(_, cells)| !cells.is_empty()) {
            kept.reserve_exact(PIECE - kept.len());
            picked.for_each(|i| kept.push(cells[i]));
        }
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

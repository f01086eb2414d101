//! Rows copied out of a source, with their positions in it.

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::input::{Column, Rows, Tags};
use super::picked::Picked;

/// Rows per piece. Pieces are never grown or joined, so keeping a row copies it once.
const PIECE: usize = 1 << 13;

/// Some kept rows, in the order of the source.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Piece {
    value: Vec<f64>,
    cost: Vec<f64>,
    cap: Vec<f64>,
    /// Empty unless the rows were tagged with groups.
    group: Vec<f64>,
    /// Empty unless units are whole.
    hashes: Vec<u64>,
    pub(crate) position: Vec<u64>,
}

impl Piece {
    pub(crate) fn rows(&self) -> Rows<'_> {
        let [value, cost, cap] =
            [&self.value, &self.cost, &self.cap].map(|cells| Column::Each(cells));
        let tags = if self.group.is_empty() { Tags::None } else { Tags::Groups(&self.group) };
        Rows {
            value,
            cost,
            cap,
            tags,
            hashes: Some(&self.hashes[..]).filter(|hashes| !hashes.is_empty()),
            len: self.position.len(),
            first: 0,
        }
    }
}

/// See the module's description.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Kept {
    pub(crate) pieces: Vec<Piece>,
}

impl Kept {
    pub(crate) fn len(&self) -> usize {
        self.pieces.iter().map(|piece| piece.position.len()).sum()
    }

    /// The piece that the next `count` rows go in.
    #[inline(always)]
    fn open(&mut self, count: usize) -> &mut Piece {
        if self.pieces.last().is_none_or(|piece| piece.position.len() + count > PIECE) {
            let lane = || Vec::with_capacity(PIECE);
            self.pieces.push(Piece {
                value: lane(),
                cost: lane(),
                cap: lane(),
                group: Vec::new(),
                hashes: Vec::new(),
                position: Vec::with_capacity(PIECE),
            });
        }
        let last = self.pieces.len() - 1;
        &mut self.pieces[last]
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, block: &Block<'_>, picked: &Picked) {
        let piece = self.open(picked.len());
        picked.for_each(|i| {
            piece.value.push(block.value[i]);
            piece.cost.push(block.cost[i]);
            piece.cap.push(block.cap[i]);
            piece.position.push(block.first + i as u64);
        });
        if !block.hashes.is_empty() {
            picked.for_each(|i| piece.hashes.push(block.hashes[i]));
        }
        if matches!(block.tags, Tags::Groups(_) | Tags::Lookup(..)) {
            piece.group.reserve_exact(PIECE - piece.group.len());
            picked.for_each(|i| piece.group.push(block.group[i]));
        }
    }

    /// Keeps the rows at `places`, unchecked.
    pub(crate) fn gather(&mut self, rows: &Rows<'_>, places: &[usize]) {
        for places in places.chunks(PIECE) {
            let piece = self.open(places.len());
            for (cells, column) in [
                (&mut piece.value, rows.value),
                (&mut piece.cost, rows.cost),
                (&mut piece.cap, rows.cap),
            ] {
                cells.extend(places.iter().map(|&i| column.get(i)));
            }
            piece.group.extend(places.iter().filter_map(|&i| rows.tags.group(i)));
            piece
                .hashes
                .extend(rows.hashes.iter().flat_map(|hashes| places.iter().map(|&i| hashes[i])));
            piece.position.extend(places.iter().map(|&i| rows.first + i as u64));
        }
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.pieces.append(&mut other.pieces);
    }

    pub(crate) fn parts(&self) -> Vec<Rows<'_>> {
        self.pieces.iter().map(Piece::rows).collect()
    }
}

//! The named set of a row's columns.
//!
//! But for float32 input, all cells have 8 bytes, so labels and hashes travel as bits of floats. A column that the rows
//! lack has no cells. Slicing, keeping, prefetching and hashing then treat all columns alike.

use std::ops::Range;

use bytemuck::Pod;

/// Declares a struct with one `T` for each name, and the ways to work on all of them at once.
macro_rules! named_set {
    ($(#[$doc:meta])* $set:ident { $($(#[$about:meta])* $name:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
        pub struct $set<T> { $($(#[$about])* pub $name: T,)* }

        /// Each is like the method of an array.
        #[allow(dead_code, reason = "not every set needs them all")]
        impl<T> $set<T> {
            #[inline(always)]
            pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> $set<U> {
                $set { $($name: change(self.$name),)* }
            }

            #[inline(always)]
            pub fn zip<U>(self, other: $set<U>) -> $set<(T, U)> {
                $set { $($name: (self.$name, other.$name),)* }
            }

            #[inline(always)]
            pub fn each_ref(&self) -> $set<&T> {
                $set { $($name: &self.$name,)* }
            }

            #[inline(always)]
            pub fn each_mut(&mut self) -> $set<&mut T> {
                $set { $($name: &mut self.$name,)* }
            }

            #[inline(always)]
            pub fn into_array(self) -> [T; [$(stringify!($name)),*].len()] {
                [$(self.$name),*]
            }
        }
    };
}
pub(crate) use named_set;

named_set! {
    /// Something for each column. Those that rows may lack come after the cap.
    Columns {
        /// What a unit brings.
        value,
        /// What a unit takes of the budget.
        cost,
        /// The most units.
        cap,
        /// What rows bring along about their groups, to be read as their `Tags` say.
        tag,
        /// For whole units, the hash of the row's key or, for an option, of its choice's.
        hash,
        /// The least units.
        minimum,
        /// The units that a row of the boundary gets for each unit of the level.
        weight,
        /// The units that a row had in the last run, if those are to count; NaN for a new row.
        held,
        /// Options of one choice have the same bits here. A single number is the size of all choices.
        choice,
        /// For whole units, the hash that tells an option from the others of its choice.
        option,
        /// In place of the choice, once that is in steps: the group of the step up to this option.
        /// NaN if the choice starts there, and [`NEVER`] if no step leads there.
        enter,
        /// The group of the step on from it, or NaN.
        leave,
        /// The units that it has in between.
        reach,
    }
}

/// Below every group.
pub const NEVER: f64 = f64::NEG_INFINITY;

impl<T> Columns<T> {
    /// The value, cost and cap, which all rows have; and the other columns.
    #[inline(always)]
    pub fn split(self) -> ([T; 3], impl Iterator<Item = T>) {
        let [value, cost, cap, others @ ..] = self.into_array();
        ([value, cost, cap], others.into_iter())
    }
}

/// One number per row.
#[derive(Clone, Copy, Debug)]
pub enum Column<'a> {
    /// A number for each row, or none at all if the rows lack this column.
    Each(&'a [f64]),
    /// The same number for all rows.
    All(f64),
    /// A float32 for each row. Only the values, costs and caps of plain rows may come so.
    Singles(&'a [f32]),
}

impl Default for Column<'_> {
    fn default() -> Self {
        Self::Each(&[])
    }
}

impl<'a> Column<'a> {
    /// From cells of any type of 8 bytes.
    pub fn of<T: Pod>(cells: &'a [T]) -> Self {
        const { assert!(size_of::<T>() == 8) };
        Self::Each(bytemuck::cast_slice(cells))
    }

    /// None for a single number, which serves any count of rows.
    pub fn len(self) -> Option<usize> {
        match self {
            Self::Each(cells) => Some(cells.len()),
            Self::Singles(cells) => Some(cells.len()),
            Self::All(_) => None,
        }
    }

    /// Empty unless each row has its own, in 8 bytes.
    #[inline(always)]
    pub fn cells(self) -> &'a [f64] {
        if let Self::Each(cells) = self { cells } else { &[] }
    }

    #[inline(always)]
    pub fn is_absent(self) -> bool {
        matches!(self, Self::Each([]))
    }

    #[inline(always)]
    pub(super) fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::Each(cells @ [_, ..]) => Self::Each(&cells[range]),
            Self::Singles(cells) => Self::Singles(&cells[range]),
            _ => self,
        }
    }

    /// A row's cell, or `absent` if the rows lack this column.
    #[inline(always)]
    pub fn get_or(self, row: usize, absent: f64) -> f64 {
        if self.is_absent() { absent } else { self.get(row) }
    }

    #[inline(always)]
    pub fn get(self, row: usize) -> f64 {
        match self {
            Self::Each(cells) => cells[row],
            Self::All(cell) => cell,
            Self::Singles(cells) => cells[row].into(),
        }
    }

    /// Folds the bits of the cells from `start` on into their rows' `marks`.
    #[inline(always)]
    pub fn fold_into(self, start: usize, marks: &mut [u64], fold: impl Fn(u64, u64) -> u64) {
        let take = |(mark, cell): (&mut u64, f64)| *mark = fold(*mark, cell.to_bits());
        match self {
            Self::Each(cells) => {
                marks.iter_mut().zip(cells[start..].iter().copied()).for_each(take);
            }
            _ => marks.iter_mut().zip((start..).map(|row| self.get(row))).for_each(take),
        }
    }
}

#[inline(always)]
pub fn look_up(table: &[f64], code: i64) -> f64 {
    table.get(code as usize).copied().unwrap_or(f64::NAN)
}

/// Two words as one, of which each bit depends on all of theirs.
#[inline(always)]
pub fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xd6e8_feb8_6659_fd93);
    (product >> 64) as u64 ^ product as u64
}

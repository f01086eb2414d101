//! Where the members of each choice lie, and loops over them that know their length.

use std::ops::Range;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spans {
    ends: Vec<usize>,
    /// How many each has, if that is the same for all; and else 0.
    width: usize,
}

impl Spans {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn clear(&mut self) {
        self.ends.clear();
    }

    /// Makes them that many, of one width.
    pub fn set_even(&mut self, count: usize, width: usize) {
        self.ends.clear();
        self.ends.extend((1..=count).map(|choice| choice * width));
        self.width = width;
    }

    /// Adds a choice with that many members.
    #[inline(always)]
    pub fn push(&mut self, members: usize) {
        self.width = if self.ends.is_empty() || self.width == members { members } else { 0 };
        self.ends.push(self.ends.last().unwrap_or(&0) + members);
    }

    #[inline(always)]
    pub fn of(&self, choice: usize) -> Range<usize> {
        choice.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[choice]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        self.ends.iter().map(move |&end| std::mem::replace(&mut start, end)..end)
    }

    /// The usual widths are constants here, so the loops within `visit` are unrolled.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, Range<usize>)) {
        macro_rules! even {
            ($($width:literal)*) => {
                match self.width {
                    $($width => for choice in 0..self.len() {
                        visit(choice, choice * $width..choice * $width + $width);
                    })*
                    _ => for (choice, own) in self.iter().enumerate() {
                        visit(choice, own);
                    }
                }
            };
        }
        even!(1 2 3 4 5);
    }
}

//! What the short routes through a sweep have in common: when to try one, and what it found.

use super::sweep::{LEAD, Sweep, Swept, USUAL};
use crate::crossing::Bracket;
use crate::exact::Span;
use crate::machine::{BLOCK, fetch};
use crate::rows::{Listed, Picked, Reader, room_for};

/// Rows per sweep.
pub const SWEEP: usize = Span::MOST_TERMS;
/// How many more of the next sweep's rows memory brings while this one's are kept.
const AHEAD: usize = 256;

pub type Near = Listed<{ room_for(SWEEP) }>;

/// What one thread has learned of its rows.
#[derive(Debug, Default)]
pub struct Skimming {
    /// Guesses at the greatest cost × cap and value × cap.
    bounds: [f64; 2],
    /// How many sweeps have failed of late, and how many rows to leave alone for that.
    failures: u32,
    rest: usize,
}

impl Skimming {
    /// Whether rows that are read in this way can be swept against `bracket`.
    pub fn suits(bracket: Bracket, reader: &Reader) -> bool {
        let takes_all = reader.min_ratio == 0.0 && reader.scope.dearest == f64::INFINITY;
        takes_all && USUAL.holds(bracket.low) && USUAL.holds(bracket.high)
    }

    /// How many of the next `rows` are to be left alone.
    pub fn rests(&mut self, rows: usize) -> usize {
        let count = rows.min(self.rest);
        self.rest -= count;
        count
    }

    /// Learns from a sweep that was of use, or of none.
    #[inline(always)]
    pub fn judge(&mut self, swept: Option<Swept>) -> Option<Swept> {
        if swept.is_some() {
            self.failures = self.failures.saturating_sub(1);
        } else {
            (self.rest, self.failures) = (SWEEP << self.failures, (self.failures + 1).min(8));
        }
        swept
    }

    /// The sums, unless some row is out of the ordinary. See [`Sweep`].
    #[inline(always)]
    pub fn sweep<T: Copy + Into<f64>, const EXTRA: u8, const DEMAND: bool>(
        &mut self,
        bracket: Bracket,
        &Reader { machine, inertia, .. }: &Reader,
        (numbers, extra): ([&[T]; 3], &[f64]),
        [out, near]: [&mut [f64]; 2],
    ) -> Option<Swept> {
        let mut is_first = true;
        loop {
            let spans = self.bounds.map(Span::up_to);
            let sweep =
                Sweep::<T, EXTRA, DEMAND> { bracket, inertia, numbers, extra, spans, out, near };
            let swept = machine.instructions.dispatch(sweep)?;
            if spans[0].covers(swept.spans[0]) && spans[1].covers(swept.spans[1]) {
                return Some(swept);
            }
            self.bounds = swept.spans.map(|span| 2.0 * span.most);
            let is_narrow = |span: &Span| Span::up_to(2.0 * span.most).covers(*span);
            if !(std::mem::take(&mut is_first) && swept.spans.iter().all(is_narrow)) {
                return None;
            }
        }
    }
}

/// Lists the rows that a sweep has `marked`, and meanwhile fetches some of the next.
///
/// The sweep began at the row `start` of these `columns`.
#[inline(always)]
pub fn list<const N: usize>(marked: &[f64], columns: [&[f64]; N], start: usize, near: &mut Near) {
    near.clear();
    for (block, marked) in marked.chunks(BLOCK).enumerate() {
        const SOME: usize = AHEAD / (SWEEP / BLOCK);
        let first = start + SWEEP + LEAD + block * SOME;
        for cells in columns {
            fetch(cells, first..first + SOME);
        }
        near.add(block * BLOCK, &Picked::of_marks(marked));
    }
}

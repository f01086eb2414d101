//! The cut among the few rows of a boundary, in pairs of floats.
//!
//! These are the steps of `near.rs`. They give up wherever a pair cannot be sure of its bits.

use crate::cut::{Ideal, Share};
use crate::exact::{Pair, Pairing, quotient};
use crate::instances::near::Row;
use crate::search::Optimum;

/// Beside the budget, less money than this may be dust or a rounding error.
const CLOSE: f64 = 1e-9;

/// What the instances of a tile have in common.
#[derive(Clone, Copy)]
pub struct Few {
    /// For cost × units, for value × units, and for costs.
    pub pairings: [Pairing; 3],
    pub share: Share,
}

pub struct Found {
    pub level: f64,
    pub spent: f64,
    pub value: f64,
    pub optimum: Option<Optimum>,
}

impl Few {
    /// Where `budget` runs out in `rows`, after what those `above` spend and bring. None if it pays
    /// for them all. Either way, the answer counts only if nothing is `lost`.
    #[inline(always)]
    pub fn cut(
        self,
        rows: &mut [Row],
        above: [Pair; 2],
        budget: f64,
        lost: &mut u64,
    ) -> Option<Found> {
        if rows.len() > 1 {
            rows.sort_unstable_by_key(|row| !row.ratio.to_bits());
        }
        let (mut through, mut crossing) = (above, None);
        for tie in rows.chunk_by(|a, b| a.ratio == b.ratio) {
            let at = self.tally(tie, |cap| cap, [Pair::default(); 2], lost);
            if (through[0] + at[0]).round() > budget {
                crossing = Some((tie[0].ratio, at));
                break;
            }
            through = [through[0] + at[0], through[1] + at[1]];
        }
        let ((price, at), money) = (crossing?, self.pairings[0].pair(budget, lost));
        let part = quotient(money.less(through[0]).halves(), at[0].halves());
        let best = through[1] + self.pairings[1].pair(Optimum::partial(part, at[1].round()), lost);
        let optimum = Some(Optimum::of_value(price, best.round(), 0.0));

        let ideal = self.ideal(rows, money.less(above[0]), budget, lost);
        for level in Ideal::nearest(ideal, -1.0) {
            let [spent, value] = self.tally(rows, |cap| self.share.of(cap, level), above, lost);
            if spent.round() <= budget {
                return Some(Found { level, spent: spent.round(), value: value.round(), optimum });
            }
        }
        *lost = 1;
        None
    }

    /// Adds what rows spend and bring with the `units` that their caps get.
    #[inline(always)]
    fn tally(
        self,
        rows: &[Row],
        units: impl Fn(f64) -> f64,
        [mut spent, mut value]: [Pair; 2],
        lost: &mut u64,
    ) -> [Pair; 2] {
        for row in rows {
            spent = spent + self.pairings[0].pair(row.cost * units(row.cap), lost);
            value = value + self.pairings[1].pair(row.value * units(row.cap), lost);
        }
        [spent, value]
    }

    /// The level that would spend what is `left`, if no row's cost were rounded.
    #[inline(always)]
    fn ideal(self, rows: &mut [Row], mut left: Pair, budget: f64, lost: &mut u64) -> f64 {
        if left.round() <= 0.0 {
            return 0.0;
        }
        *lost |= u64::from(left.round() <= CLOSE * budget);
        if self.share == Share::Proportional {
            let [demand, _] = self.tally(rows, |cap| cap, [Pair::default(); 2], lost);
            return quotient(left.halves(), demand.halves()).min(1.0);
        } else if let [row] = rows {
            return quotient(left.halves(), [row.cost, 0.0]);
        }
        let cost_of = |rows: &[Row], lost: &mut u64| {
            rows.iter()
                .fold(Pair::default(), |sum, row| sum + self.pairings[2].pair(row.cost, lost))
        };
        rows.sort_unstable_by_key(|row| row.cap.to_bits());
        let mut uncapped = cost_of(rows, lost);
        // No row of the greatest cap reaches it.
        let reaching = rows.partition_point(|row| row.cap < rows[rows.len() - 1].cap);
        for tie in rows[..reaching].chunk_by(|a, b| a.cap == b.cap) {
            let over = uncapped.round() * tie[0].cap - left.round();
            *lost |= u64::from(over.abs() <= CLOSE * budget);
            if over > 0.0 {
                break;
            }
            left = left.less(self.tally(tie, |cap| cap, [Pair::default(); 2], lost)[0]);
            uncapped = uncapped.less(cost_of(tie, lost));
        }
        quotient(left.halves(), uncapped.halves())
    }
}

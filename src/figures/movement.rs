//! How much money moved between two allocations of the same rows.

use crate::exact::Exact;
use crate::machine::BLOCK;

/// Adds up rows in any order.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Movement {
    gained: Exact,
    lost: Exact,
    /// Rows whose spending rose, and fell.
    rows: [u64; 2],
}

/// What a row gained. Spending that is missing or out of range counts as none.
#[inline(always)]
pub fn gain(old: f64, new: f64) -> f64 {
    let known = |spent: f64| if spent.abs() < 1e301 { spent } else { 0.0 };
    known(new) - known(old)
}

impl Movement {
    /// Takes in what each of some rows spent, then and now.
    #[inline(always)]
    pub fn add(&mut self, old: &[f64], new: &[f64]) {
        for (old, new) in old.chunks(BLOCK).zip(new.chunks(BLOCK)) {
            // Mostly nothing moves.
            if old.iter().zip(new).fold(0, |bits, (old, new)| bits | old.to_bits() ^ new.to_bits())
                == 0
            {
                continue;
            }
            let mut gains = [0.0; BLOCK];
            gains
                .iter_mut()
                .zip(old)
                .zip(new)
                .for_each(|((own, &old), &new)| *own = gain(old, new));
            let gains = gains[..old.len().min(new.len())].iter().copied();
            self.gained.add_block(gains.clone().map(|gain| gain.max(0.0)));
            self.lost.add_block(gains.clone().map(|gain| (-gain).max(0.0)));
            self.rows[0] += gains.clone().filter(|&gain| gain > 0.0).count() as u64;
            self.rows[1] += gains.filter(|&gain| gain < 0.0).count() as u64;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.gained += &other.gained;
        self.lost += &other.lost;
        self.rows = [0, 1].map(|i| self.rows[i] + other.rows[i]);
    }

    /// The money gained and lost, and the rows that gained and lost.
    pub fn totals(&self) -> (f64, f64, u64, u64) {
        (self.gained.round(), self.lost.round(), self.rows[0], self.rows[1])
    }
}

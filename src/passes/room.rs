//! The limit on what a pass may copy out.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

/// How many more rows a pass may keep, over all of its threads.
#[derive(Debug, Serialize, Deserialize)]
pub struct Room {
    left: AtomicUsize,
    /// Whether the rows are known to fit.
    certain: bool,
}

impl Room {
    pub fn new(rows: usize) -> Self {
        Self { left: AtomicUsize::new(rows), certain: false }
    }

    pub fn certain(rows: usize) -> Self {
        Self { certain: true, ..Self::new(rows) }
    }

    /// Cuts the room to `rows`, unless the rows are known to fit.
    pub fn limit(&self, rows: usize) {
        if !self.certain {
            self.left.fetch_min(rows, Ordering::Relaxed);
        }
    }

    /// Claims room for `rows`, from a thread's `credit` if that suffices, since threads that claim
    /// at every block slow one another down. Once the room runs out, it stays so.
    #[inline(always)]
    pub(super) fn claim(&self, credit: &mut usize, rows: usize) -> bool {
        if *credit < rows {
            let size = |left: usize| rows.max((left / 64).min(1 << 12));
            let claim = |left: usize| (left > 0).then(|| left.saturating_sub(size(left)));
            match self.left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim) {
                Ok(left) if left >= rows => *credit += size(left),
                _ => return false,
            }
        }
        *credit -= rows;
        true
    }
}

impl Clone for Room {
    fn clone(&self) -> Self {
        Self { certain: self.certain, ..Self::new(self.left.load(Ordering::Relaxed)) }
    }
}

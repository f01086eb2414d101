//! Smooth: no groups, but a fraction of the cap that rises with the logarithm of the ratio.
//!
//! Measure a row's *height* above the price in widths of ln(1 + tolerance). It gets
//! clip(height + level, 0, 1) of its cap. At level 0 the budget suffices and at 1 it does not, and
//! in between each row has one breakpoint: where it fills up, or where it starts.

use crate::crossing::Bracket;

/// The rule, for a finite tolerance above 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Smooth(pub f64);

impl Smooth {
    /// The ratios that can be on the slope when the price is in `prices`.
    pub fn reach(self, prices: Bracket) -> Bracket {
        // Ratios that overflowed or underflowed are infinitely far from all others.
        let Bracket { low, high } = prices;
        Bracket {
            low: if low > 0.0 { (low / (1.0 + self.0)).max(5e-324) } else { low },
            high: if high.is_finite() { (high * (1.0 + self.0)).min(f64::MAX) } else { high },
        }
    }
}

//! The budget, and what it means for a total to fit it.

use crate::crossing::Goal;
use crate::error::{Error, Result};
use crate::exact::Exact;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Budget {
    /// An amount, in the unit of the costs.
    Amount(f64),
    /// A fraction of the ranked rows' demand.
    Fraction(f64),
}

impl Budget {
    #[inline]
    pub fn check(self) -> Result<Self> {
        let (Self::Amount(number) | Self::Fraction(number)) = self;
        if number.is_finite() && number >= 0.0 { Ok(self) } else { Err(self.refusal()) }
    }

    #[cold]
    fn refusal(self) -> Error {
        let shown = match self {
            Self::Amount(amount) => format!("{amount:?}"),
            Self::Fraction(fraction) => format!("{}%", fraction * 100.0),
        };
        Error::Argument(format!("budget is {shown}: give a finite number, 0 or more"))
    }

    /// The amount, given the ranked rows' demand.
    pub fn amount(self, demand: f64) -> f64 {
        match self {
            Self::Amount(amount) => amount + 0.0,
            Self::Fraction(fraction) => (fraction * demand.min(f64::MAX)).min(f64::MAX) + 0.0,
        }
    }
}

/// The point at which further spending, on top of `spent`, rounds to more than `budget`.
#[inline]
pub fn overspending(budget: f64, spent: &Exact) -> Goal {
    let gap =
        if budget == f64::MAX { budget - budget.next_down() } else { budget.next_up() - budget };
    // Half of the least gap rounds to zero, which is right: sums that small are exact.
    let half = gap / 2.0;
    let room = &(&Exact::from(budget) + &Exact::from(half)) - spent;
    // A total exactly halfway rounds to the even neighbour.
    if half > 0.0 && budget.to_bits() & 1 == 1 { Goal::reach(room) } else { Goal::exceed(room) }
}

//! The budget, and what it means for a total to fit it.

use crate::crossing::Goal;
use crate::error::{Error, Result};
use crate::exact::Exact;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Budget {
    /// An amount, in the unit of the costs.
    Amount(f64),
    /// A fraction of what it would cost to fund all that is worth funding.
    Fraction(f64),
    /// Something else stops the spending.
    Unlimited,
    /// What other rows leave of a budget. It is below 0 if these must bring money in.
    Left(f64),
}

impl Budget {
    #[inline]
    pub fn check(self) -> Result<Self> {
        let (Self::Amount(number) | Self::Fraction(number)) = self else { return Ok(self) };
        if Self::is_valid(number) { Ok(self) } else { Err(self.refusal()) }
    }

    #[inline(always)]
    pub fn is_valid(number: f64) -> bool {
        (0.0..=f64::MAX).contains(&number)
    }

    #[cold]
    fn refusal(self) -> Error {
        let shown = match self {
            Self::Fraction(fraction) => format!("{}%", fraction * 100.0),
            _ => format!("{:?}", self.amount(0.0)),
        };
        Error::Argument(format!("budget is {shown}: give a finite number, 0 or more"))
    }

    /// The amount, given that cost.
    #[inline(always)]
    pub fn amount(self, demand: f64) -> f64 {
        match self {
            Self::Amount(amount) | Self::Left(amount) => amount + 0.0,
            Self::Fraction(fraction) => (fraction * demand.min(f64::MAX)).min(f64::MAX) + 0.0,
            Self::Unlimited => f64::INFINITY,
        }
    }
}

/// A budget arrives as its number, if there is one, and whether that is a fraction of demand.
impl From<(Option<f64>, bool)> for Budget {
    fn from((number, is_fraction): (Option<f64>, bool)) -> Self {
        number.map_or(Self::Unlimited, if is_fraction { Self::Fraction } else { Self::Amount })
    }
}

/// The point at which further spending, on top of `spent`, rounds to more than `budget`.
#[inline]
pub fn overspending(budget: f64, spent: &Exact) -> Goal {
    let budget = budget.min(f64::MAX);
    let gap =
        if budget == f64::MAX { budget - budget.next_down() } else { budget.next_up() - budget };
    // Half of the least gap rounds to zero, which is right: sums that small are exact.
    let half = gap / 2.0;
    let room = &(&Exact::from(budget) + &Exact::from(half)) - spent;
    // A total exactly halfway rounds to the even neighbour.
    if half > 0.0 && budget.to_bits() & 1 == 1 { Goal::reach(room) } else { Goal::exceed(room) }
}

//! The steps of rows that held something are funded like any rows. Where that takes too much from
//! them, the steps to keep get what they must have, and all others share the rest.

use super::fold::{Fold, Folded};
use crate::cut::{Aim, Budget, Cut};
use crate::error::{Error, Result};
use crate::passes::Ledger;
use crate::rows::{Scope, Stage};
use crate::rules::Limits;
use crate::source::Source;

const MOST_TRIES: i32 = 48;

/// What a budget funds of one stage.
pub struct Funded<T> {
    pub cut: Cut,
    pub spent: f64,
    /// Whatever else the solver has to say.
    pub notes: T,
}

pub struct Steadied<T> {
    pub fold: Fold,
    pub ledger: Ledger,
    /// Those of the last stage.
    pub notes: T,
}

/// The allocation that keeps `limits.max_moved`, unless that takes more than two selections.
///
/// `fund` solves the steps that the source shows. With no inertia, the rows' own `plain` answer is
/// tried first.
pub fn solve<S: Source, T>(
    source: &mut S,
    (budget, limits): (Aim, &Limits),
    plain: Option<Funded<T>>,
    can_select: bool,
    fund: &impl Fn(&mut S, Budget, Stage) -> Result<Funded<T>>,
) -> Result<Option<Steadied<T>>> {
    let fund = |source: &mut S, amount: f64, stage: Stage| {
        source.rescope(Scope { stage, ..Scope::default() });
        let funded = fund(
            source,
            if amount.is_finite() { Budget::Left(amount) } else { Budget::Unlimited },
            stage,
        );
        source.rescope(Scope::default());
        funded
    };
    let (fold, folded, notes) = match plain {
        Some(Funded { cut, notes, .. }) => {
            let fold = Fold(vec![(Stage::Rows, cut)]);
            let folded = source.run(&fold)?;
            (fold, folded, notes)
        }
        None => within(source, budget, None, &fund)?,
    };
    let least = limits.least_kept(folded.held.round(), budget.amount);
    if folded.kept.round() >= least {
        return Ok(Some(Steadied { fold, ledger: folded.ledger, notes }));
    } else if !can_select {
        return Ok(None);
    }
    // A selection spends at most its money, so it is given more until that is enough.
    let (mut money, mut stage) = (least, Stage::Keep);
    for turn in 0..MOST_TRIES {
        let kept = match fund(source, money, stage) {
            Err(Error::Infeasible(_)) => return Ok(None),
            kept => kept?,
        };
        let is_all = kept.cut.edges == Cut::EVERYTHING.edges && kept.cut.dearest.is_infinite();
        if kept.spent < least && is_all && stage == Stage::Keep {
            stage = Stage::KeepAny;
        } else if kept.spent < least && !is_all && money < budget.amount {
            money = (money + (least - kept.spent) * 2.0_f64.powi(turn / 2))
                .next_up()
                .min(budget.amount);
        } else {
            let (fold, folded, notes) = match within(source, budget, Some((stage, kept)), &fund) {
                Err(Error::Infeasible(_)) => return Ok(None),
                result => result?,
            };
            // Only if all of the budget is to be kept is there no room for rounding.
            let slack = if least >= budget.amount.next_down() { 1e-12 * least } else { 0.0 };
            let is_kept = folded.kept.round() >= least - slack;
            return Ok(is_kept.then_some(Steadied { fold, ledger: folded.ledger, notes }));
        }
    }
    Ok(None)
}

/// Funds all steps, or the rest after those that are `kept`, so that the rows themselves fit.
fn within<S: Source, T>(
    source: &mut S,
    budget: Aim,
    kept: Option<(Stage, Funded<T>)>,
    fund: &impl Fn(&mut S, f64, Stage) -> Result<Funded<T>>,
) -> Result<(Fold, Folded, T)> {
    let (stage, mut money) = match &kept {
        Some((_, kept)) => (Stage::Rest, budget.amount - kept.spent),
        None => (Stage::Both, budget.amount),
    };
    let first = kept.map(|(stage, kept)| (stage, kept.cut));
    for turn in 0..MOST_TRIES {
        let Funded { cut, notes, spent } = fund(source, money, stage)?;
        let fold = Fold(first.iter().cloned().chain([(stage, cut)]).collect());
        let folded = source.run(&fold)?;
        if budget.is_met_by(&folded.ledger.end.spent) {
            return Ok((fold, folded, notes));
        }
        // Two steps are rounded otherwise than their row.
        let over = folded.ledger.end.spent.round() - budget.limit;
        money = (money.min(spent) - over * 2.0_f64.powi(turn)).next_down();
    }
    Err(Error::Invariant("every level overspends"))
}

//! An instance in memory, from its tags to its outputs.

use std::sync::Arc;

use super::label_table::LabelTable;
use super::outputs::Outputs;
use super::plan::InstancePlan;
use super::small;
use crate::cut::Budget;
use crate::error::{Error, Result};
use crate::figures::{Audit, CurvePoint, curve};
use crate::rows::{LANE, Reader, Rows};
use crate::rules::{Method, Rule};
use crate::solve::{Solution, solve};
use crate::source::Memory;

/// Rows that share one budget, and how to treat them.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    /// The rows, in parts that follow one another.
    pub parts: &'a [Rows<'a>],
    pub method: &'a Method,
    pub reader: Reader,
}

impl Instance<'_> {
    /// Runs `task` on the rows, once any labels have been turned into group ratios.
    fn grouped<T>(self, task: impl FnOnce(&[Rows<'_>]) -> Result<T>) -> Result<T> {
        match LabelTable::new(self.parts, self.reader)? {
            Some(table) => task(&table.apply(self.parts)),
            None => task(self.parts),
        }
    }

    pub fn allocate(self, budget: Budget, outputs: Outputs<'_>) -> Result<Solution> {
        self.allocate_once(budget, outputs)
            .map_err(|error| rechecked(error, || self.allocate_once(budget, Outputs::default())))
    }

    fn allocate_once(self, budget: Budget, mut outputs: Outputs<'_>) -> Result<Solution> {
        if let ([rows], Rule::Bands(bands)) = (self.parts, self.method.rule)
            && rows.len <= LANE
            && rows.columns.hash.is_absent()
        {
            return small::solve(rows, budget, bands, self.method.share, self.reader, outputs);
        }
        self.grouped(|parts| {
            let source = &mut Memory::new(parts, outputs.allocation.as_deref_mut(), self.reader);
            let solution = solve(source, budget, self.method)?;
            if let Some(groups) = outputs.groups.take() {
                let grouping =
                    self.method.rule.grouping(&mut Memory::new(parts, None, self.reader))?;
                self.reader.run(&grouping, parts, Some(groups))?;
            }
            for part in parts {
                if let Outputs { allocation: Some(allocation), costs: Some(costs), .. } =
                    outputs.split_off(part.len)
                {
                    part.allocated_costs(allocation, costs);
                }
            }
            Ok(solution)
        })
    }

    /// Solves it, and learns what it takes to allocate its rows later.
    pub fn plan(self, budget: Budget) -> Result<(Solution, InstancePlan)> {
        self.plan_once(budget).map_err(|error| rechecked(error, || self.plan_once(budget)))
    }

    fn plan_once(self, budget: Budget) -> Result<(Solution, InstancePlan)> {
        let table = LabelTable::new(self.parts, self.reader)?;
        let grouped = table.as_ref().map(|table| table.apply(self.parts));
        let parts = grouped.as_deref().unwrap_or(self.parts);
        let source = &mut Memory::new(parts, None, self.reader);
        let (solution, mut plan) = InstancePlan::find(source, budget, self.method)?;
        plan.labels = table.map(|table| Arc::new(table.into_ratios()));
        Ok((solution, plan))
    }

    /// Solves it, and works out the guarantees.
    pub fn audit(self, budget: Budget) -> Result<(Solution, Audit)> {
        let once = || {
            let (solution, plan) = self.plan_once(budget)?;
            let audit = self.grouped(|parts| {
                plan.audit(&mut Memory::new(parts, None, self.reader), &solution)
            })?;
            Ok((solution, audit))
        };
        once().map_err(|error| rechecked(error, once))
    }

    /// What each of `budgets` would buy.
    pub fn curve(self, budgets: &[Budget]) -> Result<Vec<CurvePoint>> {
        let once = || {
            self.grouped(|parts| {
                curve(&mut Memory::new(parts, None, self.reader), budgets, self.method)
            })
        };
        once().map_err(|error| rechecked(error, once))
    }
}

/// A caller's thread that writes to the borrowed rows can break an invariant. The same rows always
/// fail in the same way, so a failure that does not recur was such a change.
fn rechecked<T>(error: Error, again: impl Fn() -> Result<T>) -> Error {
    const TRIES: usize = 20;
    let is_passing = || (0..TRIES).any(|_| again().err().as_ref() != Some(&error));
    if matches!(error, Error::Invariant(_)) && is_passing() { Error::Changed } else { error }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_broken_invariant_that_recurs_is_the_solver_s_fault() {
        let broken = Error::Invariant("a test");
        assert_eq!(rechecked(broken.clone(), || Ok(())), Error::Changed);
        assert_eq!(rechecked::<()>(broken.clone(), || Err(broken.clone())), broken);
        assert_eq!(rechecked(Error::Source, || Ok(())), Error::Source);
    }
}

//! An instance in memory, from its tags to its outputs.

use std::sync::Arc;

use super::arranged::{Sheet, by_choice};
use super::label_table::LabelTable;
use super::outputs::Outputs;
use super::plan::InstancePlan;
use super::small;
use crate::cut::Budget;
use crate::error::{Error, Result};
use crate::figures::{Audit, CurvePoint, curve};
use crate::rows::{Reader, Rows};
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
    /// Runs `task` on the rows, once their choices are together and their labels are group ratios.
    fn arranged<T>(
        self,
        outputs: Outputs<'_>,
        task: impl FnOnce(&[Rows<'_>], Outputs<'_>) -> Result<T>,
    ) -> Result<(T, Option<LabelTable>)> {
        let table = LabelTable::new(self.parts, self.reader)?;
        let result = match (&table, self.parts) {
            (Some(table), parts) => task(&table.apply(parts), outputs),
            (_, &[rows]) if rows.has_choices() => {
                let sheet = Sheet { rows, beside: &[], outputs };
                by_choice(sheet, self.reader, |own| task(&[own.rows], own.outputs))
            }
            (_, parts) => task(parts, outputs),
        };
        Ok((result?, table))
    }

    fn with_source<T>(
        self,
        task: impl FnOnce(&mut Memory<'_>) -> Result<T>,
    ) -> Result<(T, Option<LabelTable>)> {
        self.arranged(Outputs::default(), |parts, _| {
            task(&mut Memory::new(parts, None, self.reader))
        })
    }

    pub fn allocate(self, budget: Budget, outputs: Outputs<'_>) -> Result<Solution> {
        self.allocate_once(budget, outputs)
            .map_err(|error| rechecked(error, || self.allocate_once(budget, Outputs::default())))
    }

    /// By the short route, if the rows suit it.
    fn if_small(self, budget: Budget, outputs: Outputs<'_>) -> Result<Option<Solution>> {
        match (self.parts, self.method.rule) {
            ([rows], Rule::Bands(bands)) if small::suits(rows, budget, self.method) => {
                small::solve(rows, budget, bands, self.method.share, &self.reader, outputs)
            }
            _ => Ok(None),
        }
    }

    fn allocate_once(self, budget: Budget, mut outputs: Outputs<'_>) -> Result<Solution> {
        if let Some(solution) = self.if_small(budget, outputs.reborrow())? {
            return Ok(solution);
        }
        let allocated = self.arranged(outputs, |parts, mut outputs| {
            let source = &mut Memory::new(parts, outputs.allocation.as_deref_mut(), self.reader);
            let solution = solve(source, budget, self.method)?;
            if let Some(groups) = outputs.groups.take() {
                self.write_groups(parts, Some(groups))?;
            }
            for part in parts {
                if let Outputs { allocation: Some(allocation), costs: Some(costs), .. } =
                    outputs.split_off(part.len)
                {
                    part.allocated_costs(allocation, costs);
                }
            }
            Ok(solution)
        });
        Ok(allocated?.0)
    }

    /// Writes only the group ratios, which no budget bears on.
    pub fn group(self, outputs: Outputs<'_>) -> Result<()> {
        let written =
            self.arranged(outputs, |parts, outputs| self.write_groups(parts, outputs.groups));
        written.map(drop)
    }

    fn write_groups(self, parts: &[Rows<'_>], groups: Option<&mut [f64]>) -> Result<()> {
        if self.method.has_limits() {
            groups.unwrap_or_default().fill(f64::NAN);
            return Ok(());
        }
        let grouping = self.method.rule.grouping(&mut Memory::new(parts, None, self.reader))?;
        self.reader.run(&grouping, parts, groups)
    }

    /// Solves it, and learns what it takes to allocate its rows later.
    pub fn plan(self, budget: Budget) -> Result<(Solution, InstancePlan)> {
        self.plan_once(budget).map_err(|error| rechecked(error, || self.plan_once(budget)))
    }

    fn plan_once(self, budget: Budget) -> Result<(Solution, InstancePlan)> {
        if let Some(solution) = self.if_small(budget, Outputs::default())? {
            let grouping = self.method.rule.grouping(&mut Memory::new(&[], None, self.reader))?;
            let plan = InstancePlan::of(&solution, grouping);
            return Ok((solution, plan));
        }
        let ((solution, mut plan), table) =
            self.with_source(|source| InstancePlan::find(source, budget, self.method))?;
        plan.labels = table.map(|table| Arc::new(table.into_ratios()));
        Ok((solution, plan))
    }

    /// Solves it, and works out the guarantees.
    pub fn audit(self, budget: Budget) -> Result<(Solution, Audit)> {
        let once = || {
            let (solution, plan) = self.plan_once(budget)?;
            let audit = self.with_source(|source| plan.audit(source, &solution))?.0;
            Ok((solution, audit))
        };
        once().map_err(|error| rechecked(error, once))
    }

    /// What each of `budgets` would buy.
    pub fn curve(self, budgets: &[Budget]) -> Result<Vec<CurvePoint>> {
        let is_plain = |part: &Rows<'_>| !part.has_choices() && part.columns.weight.is_absent();
        let is_plain = self.parts.iter().all(is_plain);
        let once =
            || Ok(self.with_source(|source| curve(source, budgets, self.method, is_plain))?.0);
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

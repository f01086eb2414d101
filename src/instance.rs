//! An instance in memory, from its tags to its outputs.

use crate::audit::{Audit, audit};
use crate::budget::Budget;
use crate::curve::{CurvePoint, curve};
use crate::error::Result;
use crate::memory::{Memory, Reader};
use crate::rows::Rows;
use crate::rules::LabelTable;
use crate::solve::{Method, Solution, solve};

/// Rows that share one budget, and how to treat them.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    /// The rows, in runs that follow one another.
    pub parts: &'a [Rows<'a>],
    /// The choices that decide the allocation.
    pub method: &'a Method,
    /// How the rows are read.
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

    /// Solves it, and writes whichever of the allocations and the group ratios are wanted.
    pub fn allocate(
        self,
        budget: Budget,
        allocation: Option<&mut [f64]>,
        groups: Option<&mut [f64]>,
    ) -> Result<Solution> {
        self.grouped(|parts| {
            let solution =
                solve(&mut Memory::new(parts, allocation, self.reader), budget, self.method)?;
            if groups.is_some() {
                let grouping = self.method.rule.fit(&mut Memory::new(parts, None, self.reader))?;
                self.reader.scan(&grouping, parts, groups)?;
            }
            Ok(solution)
        })
    }

    /// Solves it, and works out the guarantees.
    pub fn audit(self, budget: Budget) -> Result<(Solution, Audit)> {
        self.grouped(|parts| {
            let source = &mut Memory::new(parts, None, self.reader);
            let solution = solve(source, budget, self.method)?;
            let grouping = self.method.rule.fit(source)?;
            let audit = audit(source, &solution, &grouping)?;
            Ok((solution, audit))
        })
    }

    /// What each of `budgets` would buy.
    pub fn curve(self, budgets: &[Budget]) -> Result<Vec<CurvePoint>> {
        self.grouped(|parts| {
            curve(&mut Memory::new(parts, None, self.reader), budgets, self.method)
        })
    }
}

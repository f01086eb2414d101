//! An instance in memory, from its tags to its outputs.

use std::sync::Arc;

use crate::cut::budget::Budget;
use crate::error::Result;
use crate::figures::audit::{Audit, audit};
use crate::figures::curve::{CurvePoint, curve};
use crate::figures::outcome::Solution;
use crate::fill::fitted::Fit;
use crate::rows::Rows;
use crate::rows::block::LANE;
use crate::rules::{LabelTable, Rule};
use crate::short;
use crate::solve::{Method, solve};
use crate::source::{Memory, Reader};

/// Where each row's results go, for those that are wanted.
#[derive(Default)]
pub struct Outputs<'a> {
    /// Units.
    pub allocation: Option<&'a mut [f64]>,
    /// Cost × allocation. Written only beside the allocation.
    pub costs: Option<&'a mut [f64]>,
    /// The group ratio, or NaN.
    pub groups: Option<&'a mut [f64]>,
}

impl<'a> Outputs<'a> {
    pub(crate) fn from_columns([allocation, costs, groups]: [Option<&'a mut [f64]>; 3]) -> Self {
        Self { allocation, costs, groups }
    }

    pub(crate) fn into_columns(self) -> [Option<&'a mut [f64]>; 3] {
        [self.allocation, self.costs, self.groups]
    }

    pub(crate) fn reborrow(&mut self) -> Outputs<'_> {
        Outputs::from_columns(
            [&mut self.allocation, &mut self.costs, &mut self.groups].map(Option::as_deref_mut),
        )
    }

    /// Takes the places of the first `rows` rows.
    pub(crate) fn split_off(&mut self, rows: usize) -> Self {
        let columns = [&mut self.allocation, &mut self.costs, &mut self.groups];
        Self::from_columns(columns.map(|cells| cells.as_mut()?.split_off_mut(..rows)))
    }
}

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

    /// Solves it, and writes the outputs.
    pub fn allocate(self, budget: Budget, mut outputs: Outputs<'_>) -> Result<Solution> {
        if let ([rows], Rule::Bands(bands)) = (self.parts, self.method.rule)
            && rows.len <= LANE
            && rows.hashes.is_none()
        {
            return short::solve(rows, budget, bands, self.method.share, self.reader, outputs);
        }
        self.grouped(|parts| {
            let source = &mut Memory::new(parts, outputs.allocation.as_deref_mut(), self.reader);
            let solution = solve(source, budget, self.method)?;
            if let Some(groups) = outputs.groups.take() {
                let grouping = self.method.rule.fit(&mut Memory::new(parts, None, self.reader))?;
                self.reader.scan(&grouping, parts, Some(groups))?;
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
    pub fn fit(self, budget: Budget) -> Result<(Solution, Fit)> {
        let table = LabelTable::new(self.parts, self.reader)?;
        let grouped = table.as_ref().map(|table| table.apply(self.parts));
        let (solution, mut fit) = Fit::find(
            &mut Memory::new(grouped.as_deref().unwrap_or(self.parts), None, self.reader),
            budget,
            self.method,
        )?;
        fit.labels = table.map(|table| Arc::new(table.into_ratios()));
        Ok((solution, fit))
    }

    /// Solves it, and works out the guarantees.
    pub fn audit(self, budget: Budget) -> Result<(Solution, Audit)> {
        let (solution, fit) = self.fit(budget)?;
        let audit = self
            .grouped(|parts| audit(&mut Memory::new(parts, None, self.reader), &solution, &fit))?;
        Ok((solution, audit))
    }

    /// What each of `budgets` would buy.
    pub fn curve(self, budgets: &[Budget]) -> Result<Vec<CurvePoint>> {
        self.grouped(|parts| {
            curve(&mut Memory::new(parts, None, self.reader), budgets, self.method)
        })
    }
}

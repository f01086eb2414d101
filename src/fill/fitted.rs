//! Solved instances, kept to allocate their rows later, in any batches.

use std::sync::Arc;

use crate::cut::Cut;
use crate::cut::budget::Budget;
use crate::error::{Error, Result};
use crate::figures::outcome::Solution;
use crate::instance::Outputs;
use crate::passes::{Fill, Filled, Pass};
use crate::rows::block::{Block, Lane};
use crate::rows::{Column, Rows, Tags};
use crate::rules::{Grouping, LabelRatios};
use crate::solve::{Method, solve};
use crate::source::Reader;
use crate::source::Source;

/// All that one instance's rows need.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// For rows that come with labels, the labels' ratios.
    pub labels: Option<Arc<LabelRatios>>,
    /// Gives a row its group ratio.
    pub grouping: Grouping,
    /// Gives it its allocation.
    pub cut: Cut,
}

impl Fit {
    /// Solves `source`, whose rows must have their group ratios if the rule takes them from tags.
    pub fn find(
        source: &mut impl Source,
        budget: Budget,
        method: &Method,
    ) -> Result<(Solution, Self)> {
        let solution = solve(source, budget, method)?;
        let fit =
            Self { labels: None, grouping: method.rule.fit(source)?, cut: solution.cut.clone() };
        Ok((solution, fit))
    }
}

/// A fit for each instance; none for one that failed.
#[derive(Clone, Debug, Default)]
pub struct Fits(pub Arc<Vec<Option<Fit>>>);

impl Fits {
    /// Writes the outputs for `rows`, and adds them up. Rows of an instance with no fit get NaN.
    ///
    /// `instances` has each row's instance; without it, all rows are of the first.
    pub fn fill(
        &self,
        rows: Rows<'_>,
        instances: Option<&[i64]>,
        reader: Reader,
        outputs: Outputs<'_>,
    ) -> Result<Filled> {
        let Outputs { allocation: Some(allocation), costs, groups } = outputs else {
            return Ok(Filled::default());
        };
        let mut by_label = Vec::new();
        let rows = if let Tags::Labels(labels) = rows.tags {
            let fit =
                |row: usize| self.get(*instances.map_or(Some(&0), |instances| instances.get(row))?);
            let ratio = |(row, &label)| {
                fit(row).and_then(|fit| fit.labels.as_ref()).map_or(0.0, |ratios| ratios.of(label))
            };
            by_label.extend(labels.iter().enumerate().map(ratio));
            Rows { tags: Tags::Groups(&by_label), ..rows }
        } else {
            rows
        };
        let filled = match (instances, self.0.first()) {
            (None, Some(Some(Fit { grouping, cut, .. }))) => {
                reader.scan(grouping, &[rows], groups)?;
                reader.scan(&Fill(cut.clone()), &[rows], Some(allocation))?
            }
            (Some(instances), _) if instances.len() == rows.len => {
                self.fill_mixed(rows, instances, reader, allocation, groups)?
            }
            _ => return Err(Error::Changed),
        };
        if let Some(costs) = costs {
            rows.allocated_costs(allocation, costs);
        }
        Ok(filled)
    }

    fn get(&self, instance: i64) -> Option<&Fit> {
        self.0.get(instance as usize)?.as_ref()
    }

    fn fill_mixed(
        &self,
        rows: Rows<'_>,
        instances: &[i64],
        reader: Reader,
        allocation: &mut [f64],
        mut groups: Option<&mut [f64]>,
    ) -> Result<Filled> {
        // A failed instance may hold bad cells, so its rows are read as zeros.
        let any_failed = instances.iter().any(|&instance| self.get(instance).is_none());
        let blank = |column: Column<'_>| -> Vec<f64> {
            let cell = |(row, &instance): (usize, &i64)| {
                self.get(instance).map_or(0.0, |_| column.get(row))
            };
            instances.iter().enumerate().map(cell).collect()
        };
        let blanked = any_failed.then(|| [rows.value, rows.cost, rows.cap].map(blank));
        let rows = blanked.as_ref().map_or(rows, |[value, cost, cap]| Rows {
            value: Column::Each(value),
            cost: Column::Each(cost),
            cap: Column::Each(cap),
            ..rows
        });

        let mixed = Mixed {
            fits: self.clone(),
            instances: instances.into(),
            first: rows.first,
            groups: false,
        };
        let filled = reader.scan(&mixed, &[rows], Some(allocation))?;
        // Instances group alike unless each has its own steps.
        match self.0.iter().flatten().next().map(|fit| &fit.grouping) {
            Some(Grouping::Steps(_)) | None => drop(reader.scan(
                &Mixed { groups: true, ..mixed },
                &[rows],
                groups.as_deref_mut(),
            )?),
            Some(grouping) => reader.scan(grouping, &[rows], groups.as_deref_mut())?,
        }
        for out in [Some(allocation), groups].into_iter().flatten().filter(|_| any_failed) {
            out.iter_mut()
                .zip(instances)
                .filter(|&(_, &instance)| self.get(instance).is_none())
                .for_each(|(cell, _)| *cell = f64::NAN);
        }
        Ok(filled)
    }
}

/// The pass that gives each row the allocation, or else the step, of its own instance.
#[derive(Clone)]
struct Mixed {
    fits: Fits,
    instances: Arc<[i64]>,
    first: u64,
    groups: bool,
}

impl Pass for Mixed {
    type Summary = Filled;
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(
        &self,
        block: &Block<'_>,
        lanes: &mut [Lane; 3],
        out: &mut [f64],
        filled: &mut Filled,
    ) {
        let instances = &self.instances[(block.first - self.first) as usize..][..out.len()];
        let mut start = 0;
        for run in instances.chunk_by(|a, b| a == b) {
            let range = start..start + run.len();
            start = range.end;
            match self.fits.get(run[0]) {
                None => out[range].fill(0.0),
                Some(fit) if self.groups => {
                    fit.grouping.visit(
                        &block.slice(range.clone()),
                        lanes,
                        &mut out[range],
                        &mut (),
                    );
                }
                Some(fit) => fit.cut.fill(&block.slice(range.clone()), &mut out[range]),
            }
        }
        if !self.groups {
            filled.add_block(block, &mut lanes[0], out);
        }
    }

    fn merge(&self, filled: &mut Filled, other: Filled) {
        *filled += &other;
    }
}

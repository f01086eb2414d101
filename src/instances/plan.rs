//! Solved instances, kept to allocate their rows later, in any batches.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::arranged::{Sheet, by_choice};
use super::layout::Layout;
use super::outputs::Outputs;
use crate::cut::{Budget, Cut};
use crate::error::{Error, Result};
use crate::figures::{Audit, audit};
use crate::limits::{Charge, Tariff};
use crate::passes::{Endless, Fill, Ledger, Pass};
use crate::rows::{Block, Column, Columns, Lanes, Reader, Rows, Scope, Tags};
use crate::rules::{Grouping, LabelRatios, Method};
use crate::solve::{Solution, solve};
use crate::source::Source;
use crate::steady::Fold;

/// All that one instance's rows need.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstancePlan {
    /// For rows that come with labels, the labels' ratios.
    pub labels: Option<Arc<LabelRatios>>,
    pub grouping: Grouping,
    pub cut: Cut,
    /// With limits, this takes the place of the cut.
    pub tariff: Option<Arc<Tariff>>,
    /// So does this, for rows that held something.
    pub fold: Option<Arc<Fold>>,
}

impl InstancePlan {
    /// Solves `source`, whose rows must have their group ratios if the rule takes them from tags.
    pub fn find(
        source: &mut impl Source,
        budget: Budget,
        method: &Method,
    ) -> Result<(Solution, Self)> {
        let solution = solve(source, budget, method)?;
        let plan = Self::of(&solution, method.rule.grouping(source)?);
        Ok((solution, plan))
    }

    pub fn of(solution: &Solution, grouping: Grouping) -> Self {
        let tariff = solution.limited.as_ref().map(|limited| limited.tariff.clone());
        Self {
            labels: None,
            grouping,
            cut: solution.cut.clone(),
            tariff,
            fold: solution.fold.clone(),
        }
    }

    /// The guarantees for the `solution` that came with this plan.
    pub fn audit(&self, source: &mut impl Source, solution: &Solution) -> Result<Audit> {
        audit(source, solution, &self.grouping, self.labels.as_deref())
    }

    /// Writes the allocations and group ratios of some of its rows, and adds them up.
    fn fill(&self, rows: &Rows<'_>, reader: Reader, outputs: Outputs<'_>) -> Result<Ledger> {
        by_choice(
            Sheet { rows: *rows, beside: &[], outputs },
            reader,
            |Sheet { rows, outputs, .. }| {
                match (&self.grouping, outputs.groups) {
                    (Grouping::None, groups) => groups.unwrap_or_default().fill(f64::NAN),
                    (grouping, groups) => reader.run(grouping, &[rows], groups)?,
                }
                if let Some(fold) = &self.fold {
                    return Ok(reader.run(&**fold, &[rows], outputs.allocation)?.ledger);
                } else if let Some(tariff) = &self.tariff {
                    let pass = Charge::filling(Tariff::clone(tariff));
                    return Ok(reader
                        .run(&pass, &[rows], outputs.allocation)?
                        .pop()
                        .unwrap_or_default()
                        .ledger);
                }
                let (reader, cut) = (reader.with_scope(self.cut.scope()), self.cut.clone());
                let ledger = reader.run(&Fill(cut.clone()), &[rows], outputs.allocation)?;
                if ledger.is_vast {
                    reader.run(&Endless { cut, needs_demand: false }, &[rows], None)?;
                }
                Ok(ledger)
            },
        )
    }
}

/// A plan for each instance; none for one that failed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Plan(pub Arc<Vec<Option<InstancePlan>>>);

impl Plan {
    /// Writes the outputs for `rows`, and adds them up. Rows of an instance with no plan get NaN.
    ///
    /// `instances` has each row's instance; without it, all rows are of the first.
    pub fn fill(
        &self,
        rows: &Rows<'_>,
        instances: Option<&[i64]>,
        reader: Reader,
        outputs: Outputs<'_>,
    ) -> Result<Ledger> {
        let Outputs { allocation: Some(allocation), costs, groups } = outputs else {
            return Ok(Ledger::default());
        };
        let mut by_label = Vec::new();
        let rows = if let Some(labels) = rows.labels() {
            let ratio = |(row, &label)| {
                let ratios = self.of_row(instances, row).and_then(|plan| plan.labels.as_ref());
                ratios.map_or(0.0, |ratios| ratios.of(label))
            };
            by_label.extend(labels.iter().enumerate().map(ratio));
            rows.with_tags(Tags::Groups, Column::Each(&by_label))
        } else {
            *rows
        };
        let mut own = Outputs { allocation: Some(&mut *allocation), costs: None, groups };
        let ledger = match (instances, self.0.first()) {
            (None, Some(Some(plan))) => plan.fill(&rows, reader, own)?,
            (Some(instances), _) if instances.len() == rows.len => {
                match self.fill_mixed(&rows, instances, reader, own.reborrow())? {
                    Some(ledger) => ledger,
                    None => self.fill_apart(&rows, instances, reader, own)?,
                }
            }
            _ => return Err(Error::Invariant("rows lack their instances")),
        };
        if let Some(costs) = costs {
            rows.allocated_costs(allocation, costs);
        }
        Ok(ledger)
    }

    pub fn of_row(&self, instances: Option<&[i64]>, row: usize) -> Option<&InstancePlan> {
        self.get(*instances.map_or(Some(&0), |instances| instances.get(row))?)
    }

    fn get(&self, instance: i64) -> Option<&InstancePlan> {
        self.0.get(instance as usize)?.as_ref()
    }

    /// Brings each instance's rows together, and fills them on their own.
    fn fill_apart(
        &self,
        rows: &Rows<'_>,
        instances: &[i64],
        reader: Reader,
        outputs: Outputs<'_>,
    ) -> Result<Ledger> {
        let sheet = Sheet { rows: *rows, beside: bytemuck::cast_slice(instances), outputs };
        Layout::from_ids(instances, reader)?.in_order(
            sheet,
            reader,
            |Sheet { rows, beside: ids, mut outputs }| {
                let (mut ledger, mut start) = (Ledger::default(), 0);
                for same in bytemuck::cast_slice::<_, i64>(ids).chunk_by(|a, b| a == b) {
                    let (own, outputs) =
                        (rows.slice(start..start + same.len()), outputs.split_off(same.len()));
                    start += same.len();
                    if let Some(plan) = self.get(same[0]) {
                        ledger += &plan.fill(&own, reader, outputs)?;
                    } else {
                        ledger.rows += same.len() as u64;
                        outputs
                            .into_array()
                            .into_iter()
                            .flatten()
                            .for_each(|cells| cells.fill(f64::NAN));
                    }
                }
                Ok(ledger)
            },
        )
    }

    /// Fills the rows where they lie, which is quicker. None if they cannot all be read alike.
    fn fill_mixed(
        &self,
        rows: &Rows<'_>,
        instances: &[i64],
        reader: Reader,
        Outputs { allocation, mut groups, .. }: Outputs<'_>,
    ) -> Result<Option<Ledger>> {
        let is_usual = |&instance: &i64| {
            self.get(instance).is_none_or(|plan| plan.cut.scope() == Scope::default())
        };
        let Columns { hash, minimum, weight, choice, held, .. } = rows.columns;
        let is_plain = [minimum, weight, choice, held].iter().all(|column| column.is_absent())
            && !rows.has_limits();
        let Some(allocation) =
            allocation.filter(|_| is_plain && (hash.is_absent() || instances.iter().all(is_usual)))
        else {
            return Ok(None);
        };
        // A failed instance may hold bad cells, so its rows are read as zeros.
        let any_failed = instances.iter().any(|&instance| self.get(instance).is_none());
        let blank = |column: Column<'_>| -> Vec<f64> {
            let cell = |(row, &instance)| self.get(instance).map_or(0.0, |_| column.get(row));
            instances.iter().enumerate().map(cell).collect()
        };
        let blanked = any_failed.then(|| rows.columns.split().0.map(blank));
        let rows = blanked.as_ref().map_or(*rows, |blanked| {
            let [value, cost, cap] = blanked.each_ref().map(|cells| Column::Each(cells));
            Rows { columns: Columns { value, cost, cap, ..rows.columns }, ..*rows }
        });

        let (plan, first) = (self.clone(), rows.first);
        let mixed = Mixed { plan, instances: instances.into(), first, groups: false };
        let ledger = reader.run(&mixed, &[rows], Some(allocation))?;
        // Instances group alike unless each has its own quantiles.
        match self.0.iter().flatten().next().map(|plan| &plan.grouping) {
            Some(Grouping::Quantiles(_)) | None => {
                reader.run(&Mixed { groups: true, ..mixed }, &[rows], groups.as_deref_mut())?;
            }
            Some(grouping) => reader.run(grouping, &[rows], groups.as_deref_mut())?,
        }
        for out in [Some(allocation), groups].into_iter().flatten().filter(|_| any_failed) {
            let failed = out.iter_mut().zip(instances).filter(|(_, i)| self.get(**i).is_none());
            failed.for_each(|(cell, _)| *cell = f64::NAN);
        }
        Ok((!ledger.is_vast).then_some(ledger))
    }
}

/// The pass that gives each row the allocation, or else the group ratio, of its own instance.
#[derive(Clone, Serialize)]
struct Mixed {
    plan: Plan,
    instances: Arc<[i64]>,
    first: u64,
    groups: bool,
}

impl Pass for Mixed {
    type Summary = Ledger;
    const NAME: &str = "mixed";
    const WRITES: bool = true;

    #[inline(always)]
    fn visit(&self, block: &Block<'_>, lanes: &mut Lanes, out: &mut [f64], ledger: &mut Ledger) {
        let instances = &self.instances[(block.first - self.first) as usize..][..out.len()];
        let mut start = 0;
        for same in instances.chunk_by(|a, b| a == b) {
            let range = start..start + same.len();
            start = range.end;
            match self.plan.get(same[0]) {
                None => out[range].fill(0.0),
                Some(plan) if self.groups => {
                    let block = block.slice(range.clone());
                    plan.grouping.visit(&block, lanes, &mut out[range], &mut ());
                }
                Some(plan) => plan.cut.fill(&block.slice(range.clone()), &mut out[range]),
            }
        }
        if !self.groups {
            ledger.add_block(block, &mut lanes[0], out);
        }
    }

    fn merge(&self, ledger: &mut Ledger, other: Ledger) {
        *ledger += &other;
    }
}

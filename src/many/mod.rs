//! Many instances at once. Small ones are shared out over threads; a large one gets them all.

mod gather;
mod layout;

use std::ops::Range;

use gather::{Gathered, Scattered};
pub use layout::Layout;

use crate::budget::Budget;
use crate::error::{BadCell, Error, Fault, Result};
use crate::instance::{Instance, Outputs};
use crate::machine::{Machine, share_out};
use crate::memory::Reader;
use crate::rows::{Rows, unequal_lengths};
use crate::solve::{Method, Outcome};

/// Rows per task: enough to outweigh drawing it, and few enough to stay in the cache.
const TASK: usize = 1 << 12;
/// From this many rows, an instance keeps all threads busy by itself.
const LARGE: usize = 1 << 19;

/// What each instance may spend.
#[derive(Clone, Copy, Debug)]
pub enum Budgets<'a> {
    /// The same for each.
    Same(Budget),
    /// An amount for each instance.
    ByInstance(&'a [f64]),
    /// An amount on each row, which must not vary within an instance.
    ByRow(&'a [f64]),
}

/// Rows, and how they fall into instances.
#[derive(Clone, Copy)]
pub struct Many<'a> {
    /// All rows.
    pub rows: Rows<'a>,
    /// Their instances.
    pub layout: &'a Layout,
    /// The instances' budgets.
    pub budgets: Budgets<'a>,
    /// The choices that decide the allocations.
    pub method: &'a Method,
    /// How the rows are read.
    pub reader: Reader,
}

/// One thread's working space for scattered rows.
#[derive(Default)]
struct Workspace {
    gathered: Gathered,
    results: [Vec<f64>; 3],
}

impl Many<'_> {
    /// Solves each instance and writes the outputs. Gives all outcomes, and the failures in order.
    #[allow(clippy::type_complexity)]
    pub fn allocate(self, outputs: Outputs<'_>) -> Result<(Vec<Outcome>, Vec<(usize, Error)>)> {
        let mut outcomes: Vec<_> = (0..self.layout.count())
            .map(|index| Outcome::failed(self.layout.len_of(index)))
            .collect();
        let failures = self.each(outputs, &mut outcomes, |instance, budget, outputs| {
            Ok(instance.allocate(budget, outputs)?.outcome)
        })?;
        Ok((outcomes, failures))
    }

    /// Runs `task` on each instance, and stores its result in that instance's place in `results`.
    ///
    /// An instance that fails has NaN in `outputs`, and is returned with its error, in order.
    pub fn each<T: Send>(
        self,
        mut outputs: Outputs<'_>,
        results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Result<Vec<(usize, Error)>> {
        self.check()?;
        let layout = self.layout;
        let scattered = if layout.order.is_some() {
            std::mem::take(&mut outputs).into_columns().map(|out| out.map(Scattered::new))
        } else {
            [None, None, None]
        };
        let mut results = results;
        let runs = layout.runs(TASK).map(|run| {
            let rows = layout.span(run.clone()).len();
            let own = results.split_off_mut(..run.len()).unwrap_or_default();
            (rows, run, outputs.split_off(rows), own)
        });
        let (large, small): (Vec<_>, Vec<_>) = runs.partition(|&(rows, ..)| rows >= LARGE);

        let work = |threads: usize,
                    runs: &mut dyn Iterator<
            Item = (usize, Range<usize>, Outputs<'_>, &mut [T]),
        >| {
            let many = Self {
                reader: Reader {
                    machine: Machine { threads, ..self.reader.machine },
                    ..self.reader
                },
                ..self
            };
            let (mut space, mut failures) = (Workspace::default(), Vec::new());
            for (len, run, outputs, results) in runs {
                let span = layout.span(run.clone());
                let Some(order) = &layout.order else {
                    many.run(run, self.rows.slice(span), outputs, results, &task, &mut failures);
                    continue;
                };
                let rows = space.gathered.of(&self.rows, &order[span.clone()]);
                let mut wanted = scattered.iter().map(Option::is_some);
                let outputs = Outputs::from_columns(space.results.each_mut().map(|cells| {
                    (wanted.next() == Some(true)).then(|| {
                        cells.resize(len, 0.0);
                        &mut cells[..]
                    })
                }));
                many.run(run, rows, outputs, results, &task, &mut failures);
                for (out, cells) in scattered.iter().zip(&space.results) {
                    out.iter().for_each(|out| out.put(&order[span.clone()], cells));
                }
            }
            failures
        };
        let threads = self.reader.machine.threads;
        let mut failures = work(threads, &mut large.into_iter());
        let helpers = threads.min(small.len()).max(1);
        failures.extend(
            share_out(helpers, small.into_iter(), |runs| work(threads / helpers, runs))
                .into_iter()
                .flatten(),
        );
        failures.sort_by_key(|&(instance, _)| instance);
        Ok(failures)
    }

    fn check(&self) -> Result<()> {
        let (rows, count) = (self.rows.len, self.layout.count());
        match self.budgets {
            _ if self.layout.rows() != rows => {
                Err(unequal_lengths("the input", rows, "the instances", self.layout.rows()))
            }
            Budgets::Same(budget) => budget.check().map(drop),
            Budgets::ByRow(cells) if cells.len() != rows => {
                Err(unequal_lengths("the input", rows, "budget", cells.len()))
            }
            Budgets::ByInstance(cells) if cells.len() != count => Err(Error::Argument(format!(
                "there are {count} instances but {} budgets: give one for each, or one for all",
                cells.len()
            ))),
            _ => Ok(()),
        }
    }

    /// Solves some consecutive instances, whose rows are `rows`.
    fn run<T>(
        &self,
        instances: Range<usize>,
        rows: Rows<'_>,
        mut outputs: Outputs<'_>,
        results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T>,
        failures: &mut Vec<(usize, Error)>,
    ) {
        let start = self.layout.span(instances.clone()).start;
        for (index, result) in instances.zip(results) {
            let span = self.layout.span(index..index + 1);
            let parts =
                [rows.slice(span.start - start..span.end - start).starting_at(span.start as u64)];
            let mut own = outputs.split_off(span.len());
            let instance = Instance { parts: &parts, method: self.method, reader: self.reader };
            match self.budget(index, span).and_then(|budget| task(instance, budget, own.reborrow()))
            {
                Ok(found) => *result = found,
                Err(mut error) => {
                    own.into_columns().into_iter().flatten().for_each(|cells| cells.fill(f64::NAN));
                    if let Error::Cell(cell) = &mut error {
                        cell.row = self.rows.first + self.layout.row(cell.row as usize) as u64;
                    }
                    failures.push((index, error));
                }
            }
        }
    }

    fn budget(&self, instance: usize, span: Range<usize>) -> Result<Budget> {
        match (self.budgets, &self.layout.order) {
            (Budgets::Same(budget), _) => Ok(budget),
            (Budgets::ByInstance(amounts), _) => Ok(Budget::Amount(amounts[instance])),
            (Budgets::ByRow(cells), None) => {
                one_budget(cells[span.clone()].iter().copied(), span.start as u64)
            }
            (Budgets::ByRow(cells), Some(order)) => {
                one_budget(order[span.clone()].iter().map(|&row| cells[row]), span.start as u64)
            }
        }
    }
}

/// The budget that all of `cells` give, which are numbered from `first`. No cells give 0.
pub fn one_budget(cells: impl Iterator<Item = f64> + Clone, first: u64) -> Result<Budget> {
    let amount = cells.clone().next().unwrap_or(0.0);
    let is_valid = |cell: f64| Budget::Amount(cell).check().is_ok();
    if is_valid(amount) && cells.clone().fold(true, |same, cell| same & (cell == amount)) {
        return Ok(Budget::Amount(amount));
    }
    let (row, content) = (first..)
        .zip(cells)
        .find(|&(_, cell)| cell != amount)
        .filter(|_| is_valid(amount))
        .unwrap_or((first, amount));
    let fault = if is_valid(content) { Fault::Varies } else { Fault::Budget };
    Err(BadCell { column: "budget".into(), row, content, fault }.into())
}

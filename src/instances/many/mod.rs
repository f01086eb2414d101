//! Many instances at once. Small ones are distributed over threads; a large one gets them all.

mod budgets;

pub use budgets::{Budgets, one_budget};

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;

use crate::cut::Budget;
use crate::error::{Error, Result};
use crate::figures::Outcome;
use crate::instances::arranged::{Arranged, put_back};
use crate::instances::layout::Layout;
use crate::instances::one::Instance;
use crate::instances::outputs::Outputs;
use crate::machine::{BLOCK, Buffer, distribute, fetch};
use crate::rows::{Reader, Rows, unequal_lengths};
use crate::rules::Method;

/// Rows per task: enough to outweigh drawing it, and few enough to stay in the cache.
const TASK: usize = 1 << 12;
/// In a long input, tasks grow to a huge page of output, so that threads fault on pages of their own.
const LONG_TASK: usize = 1 << 18;
/// From this many rows, an instance keeps all threads busy by itself.
const LARGE: usize = 1 << 19;

/// Rows, and how they fall into instances. The layout must have been checked against them.
#[derive(Clone, Copy)]
pub struct Many<'a> {
    pub rows: Rows<'a>,
    pub layout: &'a Layout,
    pub budgets: Budgets<'a>,
    /// The instances that are known to be bad, and why.
    pub failed: &'a HashMap<usize, Error>,
    pub method: &'a Method,
    pub reader: Reader,
}

/// Each instance that failed, in order, with its error.
pub type Failures = Vec<(usize, Error)>;

/// Some consecutive instances, and where their results go.
struct Bundle<'a, T> {
    instances: Range<usize>,
    outputs: Outputs<'a>,
    results: &'a mut [T],
}

impl Many<'_> {
    /// Solves each instance and writes the outputs.
    ///
    /// Also tells whether any group ratio is NaN, which is quickest to see while in the cache.
    pub fn allocate(self, outputs: Outputs<'_>) -> Result<(Vec<Outcome>, Failures, bool)> {
        let has_gaps = AtomicBool::new(false);
        let failed = |index| Outcome::failed(self.layout.len_of(index));
        let mut outcomes: Vec<_> = (0..self.layout.count()).map(failed).collect();
        let failures = self.each(outputs, &mut outcomes, |instance, budget, mut outputs| {
            let outcome = Outcome::of(&instance.allocate(budget, outputs.reborrow())?);
            let groups = outputs.groups.unwrap_or_default();
            if !has_gaps.load(Relaxed) && groups.iter().fold(false, |any, x| any | x.is_nan()) {
                has_gaps.store(true, Relaxed);
            }
            Ok(outcome)
        })?;
        let has_gaps = has_gaps.into_inner() || !failures.is_empty();
        Ok((outcomes, failures, has_gaps))
    }

    /// Calls `task` on each instance, and stores its result in that instance's place in `results`.
    ///
    /// An instance that fails has NaN in `outputs`.
    pub fn each<T: Send>(
        self,
        mut outputs: Outputs<'_>,
        results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Result<Failures> {
        self.check_budgets()?;
        let Some(places) = &self.layout.places else {
            return Ok(self.in_order(outputs, results, task));
        };
        let threads = self.reader.threads_for(places.len());
        let amounts = if let Budgets::ByRow(cells) = self.budgets { cells } else { &[] };
        let arranged = Arranged::new(&self.rows, amounts, places, threads);
        let mut buffers = outputs.reborrow().map(|out| out.map(|out| Buffer::zeroed(out.len())));
        let budgets =
            if amounts.is_empty() { self.budgets } else { Budgets::ByRow(&arranged.beside) };
        let many = Many { rows: arranged.rows(self.rows), budgets, ..self };
        let mut failures =
            many.in_order(buffers.each_mut().map(Option::as_deref_mut), results, task);
        drop(arranged);
        put_back(&buffers, places, outputs, threads);

        // The solver has numbered rows by their places.
        let (first, mut by_place) = (self.rows.first, HashMap::new());
        for (_, error) in failures.iter_mut().filter(|(i, _)| !self.failed.contains_key(i)) {
            if let Error::Cell(cell) = error {
                by_place.insert((cell.row - first) as usize, cell);
            }
        }
        if !by_place.is_empty() {
            for (row, place) in places.iter().enumerate() {
                if let Some(cell) = by_place.get_mut(place) {
                    cell.row = first + row as u64;
                }
            }
        }
        drop(by_place);
        Ok(failures)
    }

    /// [`each`](Self::each), for rows that lie in the layout's order.
    fn in_order<T: Send>(
        self,
        mut outputs: Outputs<'_>,
        mut results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Failures {
        let threads = self.reader.machine.threads;
        let size = (self.rows.len / (16 * threads)).clamp(TASK, LONG_TASK);
        let bundles = self.layout.bundles(size).map(|instances| Bundle {
            outputs: outputs.split_off(self.layout.span(instances.clone()).len()),
            results: results.split_off_mut(..instances.len()).unwrap_or_default(),
            instances,
        });
        let (large, small): (Vec<_>, Vec<_>) =
            bundles.partition(|bundle| self.layout.span(bundle.instances.clone()).len() >= LARGE);
        let work = |threads: usize, bundles: &mut dyn Iterator<Item = Bundle<'_, T>>| {
            let many = Self { reader: self.reader.with_threads(threads), ..self };
            let mut failures = Vec::new();
            bundles.for_each(|bundle| many.solve_bundle(bundle, &task, &mut failures));
            failures
        };
        let mut failures = work(threads, &mut large.into_iter());
        let workers = threads.min(small.len()).max(1);
        let more = distribute(workers, small.into_iter(), |small| work(threads / workers, small));
        failures.extend(more.into_iter().flatten());
        failures.sort_by_key(|&(instance, _)| instance);
        failures
    }

    fn check_budgets(&self) -> Result<()> {
        let (rows, count) = (self.rows.len, self.layout.count());
        match self.budgets {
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

    fn solve_bundle<T>(
        &self,
        Bundle { instances, mut outputs, results }: Bundle<'_, T>,
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T>,
        failures: &mut Failures,
    ) {
        for (index, result) in instances.zip(results) {
            let span = self.layout.span(index..index + 1);
            let parts = [self.rows.slice(span.clone())];
            // Small instances leave the processor no time to notice that it reads straight on.
            let ahead = span.end..span.end + span.len().min(BLOCK);
            self.rows.columns.map(|column| fetch(column.cells(), ahead.clone()));
            let mut own = outputs.split_off(span.len());
            let budget = match self.budgets {
                _ if self.failed.contains_key(&index) => Err(self.failed[&index].clone()),
                Budgets::Same(budget) => Ok(budget),
                Budgets::ByInstance(amounts) => Ok(Budget::Amount(amounts[index])),
                Budgets::ByRow(cells) => {
                    fetch(cells, ahead);
                    one_budget(cells[span].iter().copied(), parts[0].first)
                }
            };
            let instance = Instance { parts: &parts, method: self.method, reader: self.reader };
            match budget.and_then(|budget| task(instance, budget, own.reborrow())) {
                Ok(found) => *result = found,
                Err(error) => {
                    own.into_array().into_iter().flatten().for_each(|cells| cells.fill(f64::NAN));
                    failures.push((index, error));
                }
            }
        }
    }
}

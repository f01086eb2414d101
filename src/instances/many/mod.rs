//! Many instances at once. Small ones are distributed over threads; a large one gets them all.

mod budgets;
mod few;
mod tiled;

pub use budgets::{Budgets, one_budget};

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use crate::cut::Budget;
use crate::error::{Error, Result};
use crate::figures::{Cells, Outcome};
use crate::instances::arranged::{Arranged, put_back};
use crate::instances::layout::Layout;
use crate::instances::one::Instance;
use crate::instances::outputs::Outputs;
use crate::instances::small;
use crate::limits::Limited;
use crate::machine::{Buffer, distribute, fetch};
use crate::rows::{Reader, Rows, unequal_lengths};
use crate::rules::{Bands, Method, Rule};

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

/// What is to be said of many instances beside their figures.
pub struct Report {
    pub failures: Failures,
    /// Whether any group ratio is NaN, which is quickest to see while in the cache.
    pub has_gaps: bool,
    pub limited: HashMap<usize, Arc<Limited>>,
}

/// Solves what it can of a bundle in a quicker way, and lists the other instances.
type Ahead<'a, T> = dyn Fn(&Many<'_>, &mut Bundle<'_, T>, &mut Vec<usize>) + Sync + 'a;

/// Some consecutive instances, and where their results go.
struct Bundle<'a, T> {
    instances: Range<usize>,
    outputs: Outputs<'a>,
    results: &'a mut [T],
}

impl Many<'_> {
    /// Solves each instance, and writes the outputs and its row of `table`.
    pub fn allocate(self, outputs: Outputs<'_>, table: &mut [Cells]) -> Result<Report> {
        let (has_gaps, limited) = (AtomicBool::new(false), Mutex::new(HashMap::new()));
        let is_tiled = small::is_simple(&self.rows, self.method);
        let ahead =
            |many: &Many<'_>, bundle: &mut Bundle<'_, Cells>, left: &mut Vec<usize>| match self
                .method
                .rule
            {
                Rule::Bands(bands) if is_tiled => {
                    has_gaps.fetch_or(many.solve_tiles(bands, bundle, left), Relaxed);
                }
                _ => left.extend(bundle.instances.clone()),
            };
        let failures =
            self.each_left(outputs, table, &ahead, |index, instance, budget, mut outputs| {
                let outcome = Outcome::of(&instance.allocate(budget, outputs.reborrow())?);
                let groups = outputs.groups.unwrap_or_default();
                if !has_gaps.load(Relaxed) && groups.iter().fold(false, |any, x| any | x.is_nan()) {
                    has_gaps.store(true, Relaxed);
                }
                if let Some(own) = &outcome.limited {
                    limited
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .insert(index, own.clone());
                }
                Ok(outcome.cells())
            })?;
        for &(index, _) in &failures {
            table[index] = Outcome::failed(self.layout.len_of(index)).cells();
        }
        let (has_gaps, limited) =
            (has_gaps.into_inner() || !failures.is_empty(), limited.into_inner());
        Ok(Report { failures, has_gaps, limited: limited.unwrap_or_else(PoisonError::into_inner) })
    }

    /// Solves the small and ordinary instances of a bundle, and lists the others.
    fn solve_tiles(
        &self,
        bands: Bands,
        bundle: &mut Bundle<'_, Cells>,
        left: &mut Vec<usize>,
    ) -> bool {
        let (first, mut has_gaps) = (bundle.instances.start, false);
        let offset = self.layout.span(bundle.instances.clone()).start;
        for instances in self.layout.bundles(bundle.instances.clone(), tiled::TILE) {
            let (rows, mut indices) = (self.layout.span(instances.clone()), instances.clone());
            if rows.len() > tiled::TILE {
                left.extend(instances);
                continue;
            }
            self.fetch_after(&rows);
            let spans = instances.map(|index| {
                let own = self.layout.span(index..index + 1);
                let budget = self.budget_of(index).and_then(Budget::check).ok();
                (
                    own.start - rows.start..own.end - rows.start,
                    budget.filter(|&own| own != Budget::Unlimited),
                )
            });
            let take = |outcome: Option<&Outcome>| match (indices.next(), outcome) {
                (Some(index), Some(outcome)) => bundle.results[index - first] = outcome.cells(),
                (index, _) => left.extend(index),
            };
            let (own, outputs) = (
                self.rows.slice(rows.clone()),
                bundle.outputs.slice(rows.start - offset..rows.end - offset),
            );
            has_gaps |= tiled::solve(
                (&own, &self.reader),
                (bands, self.method.share),
                outputs,
                spans,
                take,
            );
        }
        has_gaps
    }

    /// Calls `task` on each instance, and stores its result in that instance's place in `results`.
    ///
    /// An instance that fails has NaN in `outputs`.
    pub fn each<T: Send>(
        self,
        outputs: Outputs<'_>,
        results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Result<Failures> {
        let all = |_: &Many<'_>, bundle: &mut Bundle<'_, T>, left: &mut Vec<usize>| {
            left.extend(bundle.instances.clone());
        };
        self.each_left(outputs, results, &all, |_, instance, budget, outputs| {
            task(instance, budget, outputs)
        })
    }

    /// The same for those that `ahead` leaves of each bundle. The task is told their numbers too.
    fn each_left<T: Send>(
        self,
        mut outputs: Outputs<'_>,
        results: &mut [T],
        ahead: &Ahead<'_, T>,
        task: impl Fn(usize, Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Result<Failures> {
        self.check_budgets()?;
        let Some(places) = &self.layout.places else {
            return Ok(self.in_order(outputs, results, ahead, task));
        };
        let threads = self.reader.threads_for(self.rows.len);
        let amounts = if let Budgets::ByRow(cells) = self.budgets { cells } else { &[] };
        let arranged = Arranged::new(&self.rows, amounts, places, threads);
        let mut buffers = outputs.reborrow().map(|out| out.map(|out| Buffer::zeroed(out.len())));
        let budgets =
            if amounts.is_empty() { self.budgets } else { Budgets::ByRow(&arranged.beside) };
        let many = Many { rows: arranged.rows(&self.rows), budgets, ..self };
        let mut failures =
            many.in_order(buffers.each_mut().map(Option::as_deref_mut), results, ahead, task);
        drop(arranged);
        put_back(buffers, places, outputs, threads);

        // The solver has numbered rows by their places.
        let (first, mut by_place) = (self.rows.first, HashMap::new());
        for (_, error) in failures.iter_mut().filter(|(i, _)| !self.failed.contains_key(i)) {
            if let Error::Cell(cell) = error {
                by_place.insert((cell.row - first) as usize, cell);
            }
        }
        if !by_place.is_empty() {
            for (row, place) in places.of_rows.iter().enumerate() {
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
        ahead: &Ahead<'_, T>,
        task: impl Fn(usize, Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Failures {
        let threads = self.reader.machine.threads;
        let size = (self.rows.len / (16 * threads)).clamp(TASK, LONG_TASK);
        let bundles = self.layout.bundles(0..self.layout.count(), size).map(|instances| Bundle {
            outputs: outputs.split_off(self.layout.span(instances.clone()).len()),
            results: results.split_off_mut(..instances.len()).unwrap_or_default(),
            instances,
        });
        let (large, small): (Vec<_>, Vec<_>) =
            bundles.partition(|bundle| self.layout.span(bundle.instances.clone()).len() >= LARGE);
        let work = |threads: usize, bundles: &mut dyn Iterator<Item = Bundle<'_, T>>| {
            let many = Self { reader: self.reader.with_threads(threads), ..self };
            let (mut failures, mut left) = (Vec::new(), Vec::new());
            for mut bundle in bundles {
                left.clear();
                ahead(&many, &mut bundle, &mut left);
                many.solve_bundle(bundle, &left, &task, &mut failures);
            }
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

    /// Small instances leave the processor no time to notice that it reads straight on.
    #[inline(always)]
    fn fetch_after(&self, rows: &Range<usize>) {
        let ahead = rows.end..rows.end + rows.len().min(tiled::TILE);
        for column in self.rows.columns.split().0 {
            fetch(column.cells(), ahead.clone());
        }
        if let Budgets::ByRow(cells) = self.budgets {
            fetch(cells, ahead);
        }
    }

    #[inline(always)]
    fn budget_of(&self, index: usize) -> Result<Budget> {
        match self.budgets {
            _ if !self.failed.is_empty() && self.failed.contains_key(&index) => {
                Err(self.failed[&index].clone())
            }
            Budgets::Same(budget) => Ok(budget),
            Budgets::ByInstance(amounts) => Ok(Budget::Amount(amounts[index])),
            Budgets::ByRow(cells) => {
                let span = self.layout.span(index..index + 1);
                one_budget(cells[span.clone()].iter().copied(), self.rows.first + span.start as u64)
            }
        }
    }

    /// Solves those of a bundle's instances that are `left`.
    fn solve_bundle<T>(
        &self,
        Bundle { instances, mut outputs, results }: Bundle<'_, T>,
        left: &[usize],
        task: impl Fn(usize, Instance<'_>, Budget, Outputs<'_>) -> Result<T>,
        failures: &mut Failures,
    ) {
        let offset = self.layout.span(instances.clone()).start;
        for &index in left {
            let span = self.layout.span(index..index + 1);
            let (parts, mut own) = (
                [self.rows.slice(span.clone())],
                outputs.slice(span.start - offset..span.end - offset),
            );
            self.fetch_after(&span);
            let instance = Instance { parts: &parts, method: self.method, reader: self.reader };
            match self
                .budget_of(index)
                .and_then(|budget| task(index, instance, budget, own.reborrow()))
            {
                Ok(found) => results[index - instances.start] = found,
                Err(error) => {
                    own.into_array().into_iter().flatten().for_each(|cells| cells.fill(f64::NAN));
                    failures.push((index, error));
                }
            }
        }
    }
}

//! Many instances at once. Small ones are distributed over threads; a large one gets them all.

mod budgets;
mod few;
mod tile;
mod tiled;

pub use budgets::{Budgets, one_budget};

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use self::tiled::{Bundle, Tiler};
use crate::cut::Budget;
use crate::error::{Error, Result};
use crate::figures::{Cells, Outcome};
use crate::instances::arranged::{Part, Sheet};
use crate::instances::deal::Board;
use crate::instances::layout::Layout;
use crate::instances::one::Instance;
use crate::instances::outputs::Outputs;
use crate::instances::small;
use crate::instances::spans::Spans;
use crate::limits::Limited;
use crate::machine::{BLOCK, distribute, fetch};
use crate::rows::{Column, Reader, Rows, unequal_lengths};
use crate::rules::{Method, Rule};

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
type Ahead<'a, T> = dyn Fn(&mut Bundle<'_, T>, &mut Vec<usize>) + Sync + 'a;

/// Solves the instance of some number.
type Task<'a, T> = dyn Fn(usize, Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync + 'a;

impl Many<'_> {
    /// Solves each instance, and writes the outputs and its row of `table`.
    pub fn allocate(self, outputs: Outputs<'_>, table: &mut [Cells]) -> Result<Report> {
        let (has_gaps, limited) = (AtomicBool::new(false), Mutex::new(HashMap::new()));
        let is_tiled = small::is_simple(&self.rows, self.method);
        let Self { reader, failed, method: &Method { rule, share, .. }, .. } = self;
        let ahead = |bundle: &mut Bundle<'_, Cells>, left: &mut Vec<usize>| match rule {
            Rule::Bands(bands) if is_tiled => {
                has_gaps
                    .fetch_or(Tiler { reader, bands, share, failed }.solve(bundle, left), Relaxed);
            }
            _ => left.extend(bundle.spans.instances()),
        };
        let failures =
            self.each_left(outputs, table, &ahead, &|index, instance, budget, mut outputs| {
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

    /// Calls `task` on each instance, and stores its result in that instance's place in `results`.
    ///
    /// An instance that fails has NaN in `outputs`.
    pub fn each<T: Send>(
        self,
        outputs: Outputs<'_>,
        results: &mut [T],
        task: impl Fn(Instance<'_>, Budget, Outputs<'_>) -> Result<T> + Sync,
    ) -> Result<Failures> {
        let all = |bundle: &mut Bundle<'_, T>, left: &mut Vec<usize>| {
            left.extend(bundle.spans.instances());
        };
        self.each_left(outputs, results, &all, &|_, instance, budget, outputs| {
            task(instance, budget, outputs)
        })
    }

    /// The same for those that `ahead` leaves of each bundle.
    fn each_left<T: Send>(
        self,
        outputs: Outputs<'_>,
        mut results: &mut [T],
        ahead: &Ahead<'_, T>,
        task: &Task<'_, T>,
    ) -> Result<Failures> {
        self.check_budgets()?;
        let work = |threads, parts: &mut dyn Iterator<Item = (Spans<'_>, Part<'_>, &mut [T])>| {
            let many = Self { reader: self.reader.with_threads(threads), ..self };
            let (mut failures, mut left, mut board) = (Vec::new(), Vec::new(), Board::default());
            for (spans, part, results) in parts {
                part.visit(spans, &mut board, &mut |Sheet { rows, beside, outputs }| {
                    let budgets = self.budgets.with_cells(beside);
                    let mut bundle = Bundle { rows, spans, budgets, outputs, results };
                    left.clear();
                    ahead(&mut bundle, &mut left);
                    many.solve_bundle(bundle, &left, task, &mut failures);
                });
            }
            failures
        };
        let (threads, mut failures) = (self.reader.machine.threads, Vec::new());
        let sheet = Sheet { rows: self.rows, beside: self.budgets.cells(), outputs };
        self.layout.in_parts(sheet, self.reader, &mut |parts| {
            let parts = parts.into_iter().map(|(spans, part)| {
                (spans, part, results.split_off_mut(..spans.instances().len()).unwrap_or_default())
            });
            let (large, small): (Vec<_>, Vec<_>) =
                parts.partition(|(spans, ..)| spans.places().len() >= LARGE);
            failures = work(threads, &mut large.into_iter());
            let workers = threads.min(small.len()).max(1);
            let more = distribute(workers, small.into_iter(), |own| work(threads / workers, own));
            failures.extend(more.into_iter().flatten());
        });
        failures.sort_by_key(|&(instance, _)| instance);
        let cells = failures.iter_mut().filter_map(|(instance, error)| match error {
            Error::Cell(cell) if !self.failed.contains_key(instance) => Some(cell),
            _ => None,
        });
        self.layout.renumber(cells, self.rows.first);
        Ok(failures)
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

    /// Solves those of a bundle's instances that are `left`.
    fn solve_bundle<T>(
        &self,
        Bundle { rows, spans, budgets, mut outputs, results }: Bundle<'_, T>,
        left: &[usize],
        task: &Task<'_, T>,
        failures: &mut Failures,
    ) {
        let [value, cost, cap] = rows.columns.split().0.map(Column::cells);
        for &index in left {
            let span = spans.of(index);
            let (parts, mut own) = ([rows.slice(span.clone())], outputs.slice(span.clone()));
            // Small instances leave the processor no time to notice that it reads straight on.
            for cells in [value, cost, cap, budgets.cells()] {
                fetch(cells, span.end..span.end + span.len().min(BLOCK));
            }
            let instance = Instance { parts: &parts, method: self.method, reader: self.reader };
            let budget = match self.failed.get(&index) {
                Some(error) => Err(error.clone()),
                None => budgets.of(index, span, rows.first),
            };
            match budget.and_then(|budget| task(index, instance, budget, own.reborrow())) {
                Ok(found) => results[index - spans.instances().start] = found,
                Err(error) => {
                    own.into_array().into_iter().flatten().for_each(|cells| cells.fill(f64::NAN));
                    failures.push((index, error));
                }
            }
        }
    }
}

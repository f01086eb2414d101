//! Where rows come from: anything that can run a pass over them, as often as asked.

use crate::block::OnMissing;
use crate::cut::Cut;
use crate::error::Result;
use crate::kept::Kept;
use crate::machine::Machine;
use crate::memory::{Reader, draw};
use crate::passes::Pass;
use crate::rows::Rows;

/// The rows of one instance.
pub trait Source {
    /// Runs `pass` over every row.
    fn scan<P: Pass>(&mut self, pass: &P) -> Result<P::Summary>;

    /// A few rows that stand for all of them, if that is worth having.
    fn sample(&mut self) -> Result<Option<Sample>>;

    /// The most rows that a pass may keep.
    fn room(&self) -> usize;

    /// How rows that were kept are to be read.
    fn reader(&self) -> Reader;

    /// Whether reading the rows costs much more than the arithmetic on them.
    fn is_slow(&self) -> bool {
        false
    }

    /// For a source that stores what passes write: corrects the rows that the last one kept.
    fn amend(&mut self, _kept: &Kept, _cut: &Cut) -> Result<()> {
        Ok(())
    }
}

/// Rows drawn from a source. They have not been checked.
#[derive(Debug)]
pub struct Sample {
    rows: Kept,
    population: u64,
    machine: Machine,
}

impl Sample {
    /// About `size` of `parts`, to stand for `population` rows, unless they hold a bad cell. That
    /// is left for a full pass, which finds the first.
    pub fn draw(
        parts: &[Rows<'_>],
        size: usize,
        population: u64,
        machine: Machine,
    ) -> Option<Self> {
        let sample = Self { rows: draw(parts, size, machine.threads), population, machine };
        (sample.len() > 0 && sample.scan(&crate::passes::Fill(Cut::EVERYTHING)).is_ok())
            .then_some(sample)
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// How many rows of the source each one stands for.
    pub(crate) fn scale(&self) -> f64 {
        self.population as f64 / self.len() as f64
    }

    pub(crate) fn scan<P: Pass>(&self, pass: &P) -> Result<P::Summary> {
        Reader { machine: self.machine, on_missing: OnMissing::Skip }.scan(
            pass,
            &self.rows.parts(),
            None,
        )
    }
}

//! A source narrowed to the rows that are still in question.

use crate::cut::Cut;
use crate::error::Result;
use crate::passes::{Fill, Pass, Screened, Tally};
use crate::rows::{Kept, Reader, Scope};
use crate::source::{Memory, Sample, Source};

/// Passes run over the rows kept most recently, or over the whole source if none were.
pub struct Focus<'a, S> {
    /// All rows. Only passes that write nothing may run on them directly.
    pub source: &'a mut S,
    /// Each entry was kept from the one before it, and the first from the source.
    kept: Vec<Kept>,
    /// The tally of all rows, as long as none of those in focus is funded.
    pub base: Tally,
}

impl<'a, S: Source> Focus<'a, S> {
    pub fn new(source: &'a mut S, base: Tally) -> Self {
        Self { source, kept: Vec::new(), base }
    }

    /// Goes on with the rows that a screen kept. The others stay as it left them.
    pub fn narrow(&mut self, screened: Screened) {
        self.base += &screened.ledger.added();
        self.kept.push(screened.kept);
    }

    /// The most rows worth keeping from those in focus. A copy of most of a copy gains nothing.
    pub fn room_to_narrow(&self) -> usize {
        self.kept.last().map_or_else(|| self.source.room(), |kept| kept.len() / 3)
    }

    /// The tally of all rows under `cut`.
    pub fn tally(&mut self, cut: &Cut) -> Result<Tally> {
        let mut tally = self.run(&Fill(cut.clone()))?.added();
        tally += &self.base;
        Ok(tally)
    }

    /// Brings the source's output up to date, once passes have settled on `cut`.
    pub fn finish(self, cut: &Cut) -> Result<&'a mut S> {
        self.kept.first().map_or(Ok(()), |kept| self.source.amend(kept, cut))?;
        Ok(self.source)
    }
}

impl<S: Source> Source for Focus<'_, S> {
    fn run<P: Pass>(&mut self, pass: &P) -> Result<P::Summary> {
        match self.kept.last() {
            Some(kept) => self.reader().run(pass, &kept.parts(), None),
            None => self.source.run(pass),
        }
    }

    fn sample(&mut self) -> Option<Sample> {
        match self.kept.last() {
            Some(kept) => Memory::new(&kept.parts(), None, self.reader()).sample(),
            None => self.source.sample(),
        }
    }

    fn room(&self) -> usize {
        self.kept.last().map_or_else(|| self.source.room(), Kept::len)
    }

    fn reader(&self) -> Reader {
        self.source.reader()
    }

    fn rescope(&mut self, scope: Scope) {
        self.source.rescope(scope);
    }

    fn is_slow(&self) -> bool {
        self.kept.is_empty() && self.source.is_slow()
    }
}

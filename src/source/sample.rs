//! A few rows that stand for all.

use crate::choices::{Splitter, Stepper};
use crate::crossing::Estimate;
use crate::cut::Cut;
use crate::error::Result;
use crate::machine::{distribute, fetch};
use crate::passes::{Fill, Inside, Measure, Pass, Room, Sift};
use crate::rows::{Kept, OnMissing, Reader, Rows, count_rows};

/// Each row that is drawn misses the cache, so far fewer of them repay a thread.
const DRAWN_PER_THREAD: usize = 1 << 12;

/// Rows drawn from a source. They have not been checked.
#[derive(Debug)]
pub struct Sample {
    rows: Kept,
    population: u64,
    reader: Reader,
}

impl Sample {
    /// About `size` of `parts`, to stand for `whole` rows, unless they hold a bad cell. That is left
    /// for a full pass, which finds the first.
    pub fn draw(parts: &[Rows<'_>], size: usize, whole: u64, reader: Reader) -> Option<Self> {
        let reader = Reader { on_missing: OnMissing::Skip, ..reader };
        let sample = Self { rows: draw(parts, size, reader), population: whole, reader };
        (sample.len() > 0 && sample.run(&Fill(Cut::EVERYTHING)).is_ok()).then_some(sample)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// How many rows of the source each one stands for.
    pub fn scale(&self) -> f64 {
        self.population as f64 / self.len() as f64
    }

    /// The sample as `measure` sees it.
    pub fn estimate(&self, measure: &Measure) -> Result<Estimate> {
        let (bracket, room) = (measure.range(), Room::new(usize::MAX));
        let sifted = self.run(&Sift { measure: measure.clone(), bracket, room })?;
        let points = if let Inside::Kept(points) = sifted.inside { points } else { Vec::new() };
        Ok(Estimate::new(&points, self.len(), self.scale()))
    }

    pub fn run<P: Pass>(&self, pass: &P) -> Result<P::Summary> {
        self.reader.run(pass, &self.rows.parts(), None)
    }
}

/// Draws about `size` rows: one from each of that many equal stretches, where no period can follow.
fn draw(parts: &[Rows<'_>], size: usize, reader: Reader) -> Kept {
    let len = count_rows(parts);
    let size = size.min(len);
    let stride = len as f64 / size as f64;
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let place = |stretch: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((stretch as f64 + f64::from((state >> 40) as u32) / f64::from(1 << 24)) * stride) as usize
    };
    // With the places known first, the processor waits for many of the rows at once.
    let mut places: Vec<_> = (0..size).map(place).collect();
    let (mut tasks, mut rest, mut passed) = (Vec::new(), &mut places[..], 0);
    for part in parts {
        let count = rest.partition_point(|&place| place < passed + part.len);
        let own = rest.split_off_mut(..count).unwrap_or_default();
        for place in own.iter_mut() {
            *place -= passed;
        }
        tasks.extend(own.chunks(DRAWN_PER_THREAD / 4).map(|places| (part, places)));
        passed += part.len;
    }
    let samples = distribute(
        reader.machine.threads.min(size / DRAWN_PER_THREAD),
        tasks.into_iter(),
        |tasks| {
            let mut sample = Kept::default();
            for (part, places) in tasks {
                if part.has_choices() {
                    gather_options(&mut sample, &reader.scoped(*part), places, &reader);
                } else {
                    sample.gather(part, places);
                }
            }
            sample
        },
    );
    Kept { pieces: samples.into_iter().flat_map(|sample| sample.pieces).collect() }
}

/// An option's steps come from its whole choice. One with a bad cell is left for a full pass.
fn gather_options(sample: &mut Kept, rows: &Rows<'_>, mut places: &[usize], reader: &Reader) {
    for &place in places {
        rows.columns.map(|column| fetch(column.cells(), place & !7..(place | 7) + 1));
    }
    let mut gather = |stepper: &mut Stepper, splitter: &mut Splitter| {
        let mut own = Vec::new();
        while let Some(choice) = places.first().map(|&place| rows.choice_of(place)) {
            let count = places.iter().take_while(|&&place| place < choice.end).count();
            own.clear();
            own.extend(
                places.split_off(..count).into_iter().flatten().map(|place| place - choice.start),
            );
            let (mut options, mut loaded) = (rows.slice(choice), None);
            if !options.columns.held.is_absent() {
                let Ok(own) = splitter.load(&options, reader) else { continue };
                options = loaded.insert(own).split(&options, reader.scope.stage, reader.inertia);
            }
            if let Ok(tile) = stepper.step(&options, reader) {
                sample.gather(&tile.rows, &own);
            }
        }
    };
    Stepper::with(|stepper| Splitter::with(|splitter| gather(stepper, splitter)));
}

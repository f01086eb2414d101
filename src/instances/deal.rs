//! Bringing scattered rows together and back, without missing the cache on each.
//!
//! Each *chunk* of rows is first put in order of bundle, within the cache. A bundle's *hand* is then
//! one run of rows from each chunk. It is laid out by instance, again within the cache, and its
//! results take the place of its cells. So the outputs serve as the room for all this.

use std::ops::Range;

use super::spans::Spans;
use crate::machine::{Buffer, distribute, fetch};

/// A column of this many rows fits the second-level cache.
const CHUNK: usize = 1 << 15;
/// With many more bundles, the runs would be too short to read at speed.
const BUNDLES: usize = 300;
/// Runs lie far apart, so each is asked for this many ahead.
const AHEAD: usize = 2;

pub struct Deal {
    /// The rows that a bundle may have.
    pub bundle_rows: usize,
    /// Where each row goes within its chunk.
    slots: Buffer<u16>,
    /// The instance of the row in each slot.
    instances: Buffer<u32>,
    /// For each chunk, where each bundle's run starts and the last ends.
    runs: Vec<Vec<u32>>,
}

/// One bundle's runs.
pub struct Hand<'a> {
    instances: Vec<&'a [u32]>,
    columns: Vec<Vec<&'a mut [f64]>>,
    /// How many columns come in, and how many go out.
    widths: [usize; 2],
}

/// Where one thread lays out its hands.
#[derive(Default)]
pub struct Board {
    places: Vec<u32>,
    columns: Vec<Buffer<f64>>,
}

impl Deal {
    /// From each row's instance. A bundle may always have `least` rows.
    pub fn new(mut instances: Buffer<u32>, spans: Spans<'_>, least: usize, threads: usize) -> Self {
        let bundle_rows = least.max(instances.len().max(spans.instances().len()) / BUNDLES);
        let (mut bundle_of, mut count) = (Vec::with_capacity(spans.instances().len()), 0_u16);
        for bundle in spans.bundles(bundle_rows) {
            bundle_of.resize(bundle.instances().end, count);
            count += 1;
        }
        let mut slots = Buffer::<u16>::zeroed(instances.len());
        let mut runs = vec![vec![0; usize::from(count) + 1]; instances.len().div_ceil(CHUNK)];
        let chunks = instances.chunks_mut(CHUNK).zip(slots.chunks_mut(CHUNK)).zip(&mut runs);
        distribute(threads, chunks, |chunks| {
            let (mut copy, mut bundles) = (Vec::new(), Vec::new());
            for ((instances, slots), starts) in chunks {
                // Counting keeps loads waiting on stores, so it gets a loop of its own.
                bundles.clear();
                bundles.extend(instances.iter().map(|&instance| bundle_of[instance as usize]));
                for (slot, &bundle) in slots.iter_mut().zip(&bundles) {
                    *slot = advance(&mut starts[usize::from(bundle)]) as u16;
                }
                starts.iter_mut().fold(0, |start, own| start + std::mem::replace(own, start));
                for (slot, &bundle) in slots.iter_mut().zip(&bundles) {
                    *slot += starts[usize::from(bundle)] as u16;
                }
                instances.clone_into(&mut copy);
                for (&slot, &instance) in slots.iter().zip(&copy) {
                    instances[usize::from(slot)] = instance;
                }
            }
        });
        Self { bundle_rows, slots, instances, runs }
    }

    #[inline(always)]
    pub fn instance_of(&self, row: usize) -> usize {
        self.instances[row / CHUNK * CHUNK + usize::from(self.slots[row])] as usize
    }

    /// Deals the `inputs`, gives `play` each bundle's hand, and puts what those then hold in `outputs`.
    pub fn round(
        &self,
        inputs: &[&[f64]],
        mut outputs: Vec<&mut [f64]>,
        threads: usize,
        play: &mut dyn FnMut(Vec<Hand<'_>>),
    ) {
        let widths = [inputs.len(), outputs.len()];
        let mut more: Vec<_> =
            (outputs.len()..inputs.len()).map(|_| Buffer::zeroed(self.slots.len())).collect();
        let own = outputs.iter_mut().map(|cells| &mut **cells);
        let mut columns: Vec<_> = own.chain(more.iter_mut().map(|cells| &mut **cells)).collect();
        let chunks = columns.iter_mut().zip(inputs).flat_map(|(dealt, cells)| {
            dealt.chunks_mut(CHUNK).zip(cells.chunks(CHUNK)).zip(self.slots.chunks(CHUNK))
        });
        distribute(threads, chunks, |chunks| {
            let mut copy = Vec::new();
            for ((dealt, cells), slots) in chunks {
                copy.resize(cells.len(), 0.0);
                cells.iter().zip(slots).for_each(|(&cell, &slot)| copy[usize::from(slot)] = cell);
                dealt.copy_from_slice(&copy);
            }
        });
        play(self.hands(columns, widths));
        drop(more);
        let chunks =
            outputs.into_iter().flat_map(|x| x.chunks_mut(CHUNK).zip(self.slots.chunks(CHUNK)));
        distribute(threads, chunks, |chunks| {
            let mut copy = Vec::new();
            for (cells, slots) in chunks {
                cells.clone_into(&mut copy);
                cells
                    .iter_mut()
                    .zip(slots)
                    .for_each(|(cell, &slot)| *cell = copy[usize::from(slot)]);
            }
        });
    }

    fn hands<'a>(&'a self, mut columns: Vec<&'a mut [f64]>, widths: [usize; 2]) -> Vec<Hand<'a>> {
        let count = self.runs.first().map_or(0, |starts| starts.len() - 1);
        let hand = |_| Hand {
            instances: Vec::with_capacity(self.runs.len()),
            columns: columns.iter().map(|_| Vec::with_capacity(self.runs.len())).collect(),
            widths,
        };
        let mut hands: Vec<_> = (0..count).map(hand).collect();
        for (starts, instances) in self.runs.iter().zip(self.instances.chunks(CHUNK)) {
            let runs = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
            for (hand, run) in hands.iter_mut().zip(runs).filter(|(_, run)| !run.is_empty()) {
                for (own, rest) in hand.columns.iter_mut().zip(&mut columns) {
                    own.extend(rest.split_off_mut(..run.len()));
                }
                hand.instances.push(&instances[run]);
            }
        }
        hands
    }
}

impl Hand<'_> {
    /// Runs `task` on the bundle's inputs, in order of instance, and on room for its outputs.
    pub fn play(
        mut self,
        spans: Spans<'_>,
        Board { places, columns }: &mut Board,
        task: impl FnOnce(Vec<&[f64]>, Vec<&mut [f64]>),
    ) {
        let (len, Range { start: first, end }) = (spans.places().len(), spans.instances());
        let mut next: Vec<_> = (first..end).map(|index| spans.of(index).start as u32).collect();
        places.clear();
        for (run, instances) in self.instances.iter().enumerate() {
            self.instances.get(run + AHEAD).inspect(|cells| fetch(cells, 0..cells.len()));
            places.extend(instances.iter().map(|&own| advance(&mut next[own as usize - first])));
        }
        columns.retain(|cells| cells.len() >= len);
        columns.resize_with(self.widths.iter().sum(), || Buffer::zeroed(len + len / 8));
        let (inputs, outputs) = columns.split_at_mut(self.widths[0]);
        for (placed, runs) in inputs.iter_mut().zip(&mut self.columns) {
            let placed = &mut **placed;
            each_cell(runs, places, |cell, place| placed[place] = *cell);
        }
        task(
            inputs.iter().map(|cells| &cells[..len]).collect(),
            outputs.iter_mut().map(|cells| &mut cells[..len]).collect(),
        );
        for (placed, runs) in outputs.iter().zip(&mut self.columns) {
            let placed = &**placed;
            each_cell(runs, places, |cell, place| *cell = placed[place]);
        }
    }
}

#[inline(always)]
fn each_cell(runs: &mut [&mut [f64]], mut places: &[u32], mut visit: impl FnMut(&mut f64, usize)) {
    for run in 0..runs.len() {
        runs.get(run + AHEAD).inspect(|cells| fetch(cells, 0..cells.len().min(512)));
        let own = places.split_off(..runs[run].len()).unwrap_or_default();
        runs[run].iter_mut().zip(own).for_each(|(cell, &place)| visit(cell, place as usize));
    }
}

#[inline(always)]
fn advance(next: &mut u32) -> u32 {
    std::mem::replace(next, *next + 1)
}

//! Labelled rows in memory, given their labels' ratios.

use hashbrown::HashMap;

use crate::error::Result;
use crate::machine::distribute;
use crate::passes::SumLabels;
use crate::rows::{Column, Reader, Rows, Tags, count_rows, look_up};
use crate::rules::LabelRatios;

/// The group ratios of labelled rows in memory.
pub struct LabelTable {
    /// The labels numbered afresh, if they were not small enough to index a table.
    codes: Option<Vec<i64>>,
    seen: HashMap<i64, i64>,
    ratios: Vec<f64>,
}

impl LabelTable {
    /// The table for `parts`, if they have [`Tags::Labels`].
    pub fn new(parts: &[Rows<'_>], reader: Reader) -> Result<Option<Self>> {
        if !parts.iter().any(|part| part.labels().is_some()) {
            return Ok(None);
        }
        let labels = || parts.iter().filter_map(Rows::labels);
        // The labels' bits together bound them, and a negative one makes the bound huge.
        let bits = |parts: &mut dyn Iterator<Item = &[i64]>| {
            parts.fold(0, |bits, part| part.iter().fold(bits, |bits, &label| bits | label as u64))
        };
        let bound = match reader.threads_for(count_rows(parts) / 4) {
            1 => bits(&mut labels()),
            threads => {
                let tasks = labels().flat_map(|labels| labels.chunks(1 << 18));
                distribute(threads, tasks, bits).into_iter().fold(0, u64::max)
            }
        };
        let small = bound < (count_rows(parts) as u64).min(u32::MAX.into()).max(64);
        let mut seen = HashMap::new();
        let codes = (!small).then(|| {
            let code = |&label: &i64| {
                let next = seen.len() as i64;
                *seen.entry(label).or_insert(next)
            };
            labels().flatten().map(code).collect()
        });
        let mut table = Self { codes, seen, ratios: Vec::new() };
        table.ratios = reader.run(&SumLabels, &table.retag(parts, Tags::Labels), None)?.ratios();
        Ok(Some(table))
    }

    pub fn into_ratios(self) -> LabelRatios {
        if self.codes.is_none() {
            return LabelRatios::dense(self.ratios);
        }
        let mut pairs: Vec<_> = self.seen.into_iter().collect();
        pairs.sort_unstable();
        let (labels, ratios) =
            pairs.into_iter().map(|(label, code)| (label, look_up(&self.ratios, code))).unzip();
        LabelRatios { labels, ratios }
    }

    /// The rows, with their group ratios.
    pub fn apply<'a>(&'a self, parts: &[Rows<'a>]) -> Vec<Rows<'a>> {
        self.retag(parts, Tags::Lookup(&self.ratios))
    }

    fn retag<'a>(&'a self, parts: &[Rows<'a>], tags: Tags<'a>) -> Vec<Rows<'a>> {
        let mut fresh = self.codes.as_deref();
        let retag = |part: &Rows<'a>| {
            let Some(own) = part.labels() else { return *part };
            let codes = fresh.as_mut().and_then(|codes| codes.split_off(..part.len));
            part.with_tags(tags, Column::of(codes.unwrap_or(own)))
        };
        parts.iter().map(retag).collect()
    }
}

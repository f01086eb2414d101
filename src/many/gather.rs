//! Scattered rows brought together, and their results put back.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::rows::{Column, Rows, Tags};

/// One thread's copies, reused from run to run.
#[derive(Default)]
pub(super) struct Gathered {
    columns: [Vec<f64>; 4],
    labels: Vec<i64>,
}

fn pick<'a, T: Copy>(cells: &[T], rows: &[usize], into: &'a mut Vec<T>) -> &'a [T] {
    into.clear();
    into.extend(rows.iter().map(|&row| cells[row]));
    into
}

impl Gathered {
    pub(super) fn of<'a>(&'a mut self, all: &Rows<'a>, rows: &[usize]) -> Rows<'a> {
        let [value, cost, cap, groups] = &mut self.columns;
        let column = |column, into| match column {
            Column::Each(cells) => Column::Each(pick(cells, rows, into)),
            Column::All(_) => column,
        };
        let tags = match all.tags {
            Tags::None => Tags::None,
            Tags::Groups(cells) => Tags::Groups(pick(cells, rows, groups)),
            Tags::Labels(cells) => Tags::Labels(pick(cells, rows, &mut self.labels)),
            Tags::Lookup(cells, table) => Tags::Lookup(pick(cells, rows, &mut self.labels), table),
        };
        Rows {
            value: column(all.value, value),
            cost: column(all.cost, cost),
            cap: column(all.cap, cap),
            tags,
            len: rows.len(),
            first: 0,
        }
    }
}

/// An output that threads write at scattered places.
pub(super) struct Scattered<'a>(&'a [AtomicU64]);

impl<'a> Scattered<'a> {
    pub(super) fn new(cells: &'a mut [f64]) -> Self {
        const { assert!(align_of::<f64>() == align_of::<AtomicU64>()) };
        // SAFETY: the types agree in size and alignment, any bits are valid for both, and the
        // borrow is exclusive. This is `AtomicU64::from_mut_slice`, which is not yet stable.
        #[allow(unsafe_code)]
        Self(unsafe { &*(std::ptr::from_mut(cells) as *const [AtomicU64]) })
    }

    pub(super) fn put(&self, rows: &[usize], results: &[f64]) {
        for (&row, result) in rows.iter().zip(results) {
            self.0[row].store(result.to_bits(), Ordering::Relaxed);
        }
    }
}

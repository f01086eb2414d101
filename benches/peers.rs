//! Native peers for the benchmarks, with a C interface for `ctypes`.

// Arrays arrive as pointers.
#![allow(unsafe_code)]

use std::{slice, thread};

/// Three input columns and an output, all of `len` floats.
#[repr(C)]
pub struct Job {
    value: *const f64,
    cost: *const f64,
    cap: *const f64,
    out: *mut f64,
    len: usize,
    budget: f64,
    threads: usize,
}

impl Job {
    /// # Safety
    /// The pointers must be valid for `len` floats, and `out` must overlap no other.
    unsafe fn columns<'a>(&self) -> ([&'a [f64]; 3], &'a mut [f64]) {
        let inputs = [self.value, self.cost, self.cap]
            .map(|start| unsafe { slice::from_raw_parts(start, self.len) });
        (inputs, unsafe { slice::from_raw_parts_mut(self.out, self.len) })
    }
}

/// The limit that memory sets: reads three columns and writes one.
///
/// # Safety
/// See [`Job::columns`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bare_pass(job: &Job) {
    let ([value, cost, cap], out) = unsafe { job.columns() };
    let size = job.len.div_ceil(job.threads).max(1);
    let run = |part: usize, out: &mut [f64]| {
        let start = part * size;
        let cells = out.iter_mut().zip(&value[start..]).zip(&cost[start..]).zip(&cap[start..]);
        pulp::Arch::new().dispatch(|| cells.for_each(|(((z, v), w), u)| *z = v + w + u));
    };
    thread::scope(|scope| {
        let mut parts = out.chunks_mut(size).enumerate();
        let own = parts.next();
        for (part, out) in parts {
            scope.spawn(move || run(part, out));
        }
        if let Some((part, out)) = own {
            run(part, out);
        }
    });
}

/// A row's ratio, demand and position.
type Item = (f64, f64, usize);

fn items([value, cost, cap]: [&[f64]; 3]) -> Vec<Item> {
    (0..value.len()).map(|i| (value[i] / cost[i], cost[i] * cap[i], i)).collect()
}

/// Dantzig's rule: sort by ratio, and fund from the top.
///
/// # Safety
/// See [`Job::columns`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dantzig(job: &Job) {
    let (columns @ [_, cost, cap], out) = unsafe { job.columns() };
    let (mut items, mut left) = (items(columns), job.budget);
    items.sort_unstable_by_key(|item| !item.0.to_bits());
    out.fill(0.0);
    for (_, demand, i) in items {
        out[i] = cap[i].min(left / cost[i]);
        left -= demand;
        if left <= 0.0 {
            break;
        }
    }
}

/// Weighted quickselect for the price, then one pass that funds the rows above it.
///
/// # Safety
/// See [`Job::columns`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quickselect(job: &Job) {
    let ([value, cost, cap], out) = unsafe { job.columns() };
    let mut items: Vec<_> = (0..job.len).map(|i| (value[i] / cost[i], cost[i] * cap[i])).collect();
    let (mut open, mut left) = (&mut items[..], job.budget);
    let mut price = 0.0;
    while !open.is_empty() {
        let (higher, middle, lower) =
            open.select_nth_unstable_by_key(open.len() / 2, |item| !item.0.to_bits());
        let through = higher.iter().map(|item| item.1).sum::<f64>() + middle.1;
        if through > left {
            (price, open) = (middle.0, higher);
        } else {
            (left, open) = (left - through, lower);
        }
    }
    // Ties at the price are funded in row order, from what the rows above them leave.
    let mut left = job.budget
        - items.iter().map(|item| if item.0 > price { item.1 } else { 0.0 }).sum::<f64>();
    for (((z, &v), &w), &u) in out.iter_mut().zip(value).zip(cost).zip(cap) {
        *z = if v / w > price { u } else { 0.0 };
        if v / w == price {
            *z = u.min(left.max(0.0) / w);
            left -= w * u;
        }
    }
}

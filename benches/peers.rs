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

//! Who runs a pass: an instruction set and some threads. Neither changes any result.

pub(crate) mod buffer;
pub(crate) mod spare;

use std::sync::{Mutex, OnceLock, PoisonError};
use std::{num::NonZero, panic, thread};

use pulp::Arch;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Arch);

impl InstructionSet {
    /// Those that can run here, by name, widest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let mut found = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            found.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Self(Arch::V4(simd)))));
            found.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Self(Arch::V3(simd)))));
        }
        found.push(("portable", Self(Arch::Scalar)));
        found
    }

    /// Runs `kernel` compiled for this instruction set. It must be `#[inline(always)]` throughout.
    #[inline(always)]
    pub(crate) fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.0.dispatch(kernel)
    }
}

/// Hints that `cell` will be read soon.
#[inline(always)]
pub(crate) fn prefetch<T>(cell: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::core_arch::x86::Sse::try_new() {
        simd._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(cell).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = cell;
}

/// The processor's resources that a call may use.
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    /// The instruction set for the kernels.
    pub instructions: InstructionSet,
    /// The most threads to run at once.
    pub threads: usize,
}

impl Default for Machine {
    fn default() -> Self {
        static WHOLE: OnceLock<Machine> = OnceLock::new();
        *WHOLE.get_or_init(|| Self {
            instructions: InstructionSet(Arch::new()),
            threads: thread::available_parallelism().map_or(1, NonZero::get),
        })
    }
}

/// Runs `worker` on up to `threads` threads, which draw `tasks` in order until none is left.
///
/// The threads end with the call: a standing pool would hang a forked child.
pub(crate) fn share_out<T: Send, R: Send>(
    threads: usize,
    tasks: impl Iterator<Item = T> + Send,
    worker: impl Fn(&mut dyn Iterator<Item = T>) -> R + Sync,
) -> Vec<R> {
    let queue = Mutex::new(tasks);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || worker(&mut std::iter::from_fn(next));
    thread::scope(|scope| {
        // A thread that the system refuses leaves its tasks to the others.
        let helpers: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        let mut results = vec![work()];
        results.extend(
            helpers.into_iter().map(|h| h.join().unwrap_or_else(|p| panic::resume_unwind(p))),
        );
        results
    })
}

/// Sorts by `key`, with the halves around the median on threads of their own.
pub(crate) fn sort_on<T: Send, K: Ord>(
    threads: usize,
    items: &mut [T],
    key: &(impl Fn(&T) -> K + Sync),
) {
    if threads < 2 || items.len() < 1 << 16 {
        return items.sort_unstable_by_key(key);
    }
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    share_out(2, [lower, upper].into_iter(), |halves| {
        halves.for_each(|half| sort_on(threads / 2, half, key));
    });
}

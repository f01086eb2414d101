//! Work on several threads.

use std::sync::{Mutex, PoisonError};
use std::{panic, thread};

/// Runs `worker` on up to `threads` threads, which draw `tasks` in order until none is left.
///
/// The threads end with the call: a standing pool would hang a forked child.
pub fn distribute<T: Send, R: Send>(
    threads: usize,
    tasks: impl Iterator<Item = T> + Send,
    worker: impl Fn(&mut dyn Iterator<Item = T>) -> R + Sync,
) -> Vec<R> {
    let queue = Mutex::new(tasks);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let results = Mutex::new(Vec::new());
    on_threads(threads, &|| {
        let result = worker(&mut std::iter::from_fn(next));
        results.lock().unwrap_or_else(PoisonError::into_inner).push(result);
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Not generic, since starting a thread takes much code.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        // A thread that the system refuses leaves its tasks to the others.
        let spawned: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        work();
        for thread in spawned {
            thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
        }
    });
}

/// Sorts by `key`, with the halves around the median on threads of their own.
pub fn sort_on<T: Send, K: Ord>(threads: usize, items: &mut [T], key: &(impl Fn(&T) -> K + Sync)) {
    if threads < 2 || items.len() < 1 << 16 {
        return items.sort_unstable_by_key(key);
    }
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    distribute(2, [lower, upper].into_iter(), |halves| {
        halves.for_each(|half| sort_on(threads / 2, half, key));
    });
}

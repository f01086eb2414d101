//! Keeping rows in the cache.

use std::ops::Range;

/// Rows per block: few enough that a kernel's arrays stay in the first-level cache.
pub const BLOCK: usize = 256;

/// Hints that `cell` will be read soon.
#[inline(always)]
fn prefetch<T>(cell: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::core_arch::x86::Sse::try_new() {
        simd._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(cell).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = cell;
}

/// Asks for some of `cells`.
#[inline(always)]
pub fn fetch<T>(cells: &[T], rows: Range<usize>) {
    if let Some(cells) = cells.get(rows) {
        cells.chunks_exact(8).for_each(|line| prefetch(&line[0]));
    }
}

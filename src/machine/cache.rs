//! Keeping rows in the cache.

use std::ops::Range;

/// Rows per block: few enough that a kernel's arrays stay in the first-level cache.
pub const BLOCK: usize = 256;

/// Hints that some of `cells` will be read soon.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn fetch<T>(cells: &[T], rows: Range<usize>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(cells) = cells.get(rows)
        && let Some(simd) = pulp::core_arch::x86::Sse::try_new()
    {
        for line in cells.chunks_exact(8) {
            simd._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line.as_ptr().cast());
        }
    }
}

//! Keeping rows in the cache.

use std::ops::Range;

/// Rows per block: few enough that a kernel's arrays stay in the first-level cache.
pub const BLOCK: usize = 256;

/// Hints that some of `cells` will be used soon.
#[inline(always)]
pub fn fetch<T>(cells: &[T], rows: Range<usize>) {
    let (mut row, end) = (rows.start, rows.end.min(cells.len()));
    while row < end {
        fetch_line(cells, row);
        row += 64 / size_of::<T>();
    }
}

/// The same for `rows` of what follows `cells` in memory, if anything does.
#[inline(always)]
pub fn fetch_beyond(cells: &[f64], rows: Range<usize>) {
    rows.step_by(8).for_each(|row| fetch_line(cells, cells.len() + row));
}

/// The same for the cache line of one row, which need not be there.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn fetch_line<T>(cells: &[T], row: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::core_arch::x86::Sse::try_new() {
        let line = cells.as_ptr().wrapping_add(row).cast();
        simd._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
    }
}

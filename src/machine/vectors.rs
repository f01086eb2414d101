//! Steps that kernels on explicit vectors have in common.

use bytemuck::{bytes_of, cast, cast_slice, pod_read_unaligned};
use pulp::Simd;

/// The most floats in any vector. All narrower ones divide it.
pub const LANES: usize = 8;

#[inline(always)]
pub fn load<S: Simd>(cells: &[f64]) -> S::f64s {
    pod_read_unaligned(cast_slice(cells))
}

/// The same from cells that may be narrower.
#[inline(always)]
pub fn widen<S: Simd>(cells: &[impl Copy + Into<f64>]) -> S::f64s {
    let mut wide = [0.0; LANES];
    for (own, &cell) in wide.iter_mut().zip(&cells[..S::F64_LANES]) {
        *own = cell.into();
    }
    load::<S>(&wide[..S::F64_LANES])
}

#[inline(always)]
pub fn store<S: Simd>(cells: &mut [f64], vector: S::f64s) {
    cells.copy_from_slice(cast_slice(&[vector]));
}

/// All bits in the lanes of the mask, and none in the others.
#[inline(always)]
pub fn marks<S: Simd>(simd: S, mask: S::m64s) -> S::u64s {
    // Where a mask is such a vector already, a selection would test it again.
    if size_of::<S::m64s>() == size_of::<S::u64s>() {
        return pod_read_unaligned(bytes_of(&mask));
    }
    simd.select_u64s(mask, simd.splat_u64s(u64::MAX), simd.splat_u64s(0))
}

/// The cells in the lanes of the mask, and 0 in the others.
#[inline(always)]
pub fn only<S: Simd>(simd: S, mask: S::m64s, cells: S::f64s) -> S::f64s {
    cast(simd.and_u64s(marks(simd, mask), cast(cells)))
}

/// Adds 1 in each lane of the mask.
#[inline(always)]
pub fn count<S: Simd>(simd: S, counts: &mut S::u64s, mask: S::m64s) {
    *counts = simd.sub_u64s(*counts, marks(simd, mask));
}

#[inline(always)]
pub fn total<S: Simd>(counts: S::u64s) -> u64 {
    cast_slice::<_, u64>(&[counts]).iter().sum()
}

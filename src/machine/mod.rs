//! Who runs a pass: an instruction set and some threads. Neither changes any result.

mod buffer;
mod cache;
mod logarithm;
mod spare;
mod threads;

pub use buffer::Buffer;
pub use cache::{BLOCK, fetch};
pub use logarithm::{ROUNDER, ln};
pub use spare::Spare;
pub use threads::{distribute, sort_on};

use std::{num::NonZero, sync::OnceLock, thread};

use pulp::Arch;

/// The instruction sets that this processor has, by name, widest first.
pub fn instruction_sets() -> Vec<(&'static str, Arch)> {
    let mut found = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        found.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        found.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    found.push(("portable", Arch::Scalar));
    found
}

/// The processor's resources that a call may use.
#[derive(Clone, Copy, Debug)]
pub struct Machine {
    /// A kernel that it dispatches must be `#[inline(always)]` throughout.
    pub instructions: Arch,
    /// The most threads to run at once.
    pub threads: usize,
}

impl Default for Machine {
    fn default() -> Self {
        static WHOLE: OnceLock<Machine> = OnceLock::new();
        *WHOLE.get_or_init(|| Self {
            instructions: Arch::new(),
            threads: thread::available_parallelism().map_or(1, NonZero::get),
        })
    }
}

//! Who runs a pass: an instruction set and some threads. Neither changes any result.

mod buffer;
mod cache;
mod logarithm;
mod spare;
mod threads;
pub mod vectors;

pub use buffer::Buffer;
pub use cache::{BLOCK, fetch, fetch_beyond, fetch_line};
pub use logarithm::{ROUNDER, ln};
pub use spare::Spare;
pub(crate) use spare::spare;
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
    pub instructions: Arch,
    /// The most threads to run at once.
    pub threads: usize,
}

impl Machine {
    /// Runs a kernel, which must be `#[inline(always)]` throughout, with these instructions.
    ///
    /// The bound makes a closure `FnOnce` alone. Any other kind is called through a shim that is
    /// not inlined, and so runs with the baseline instructions, at half the speed.
    #[inline(always)]
    pub fn vectorised<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.instructions.dispatch(kernel)
    }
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

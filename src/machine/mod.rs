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
    pub(crate) fn dispatch<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.0.dispatch(kernel)
    }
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

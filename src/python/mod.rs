//! The Python extension: conversions only.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod arrays;
mod batches;
mod columns;
mod errors;
mod settings;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::arrays::{allocate, water_level};
    #[pymodule_export]
    use super::batches::{Filler, Scan, Solved, solve_batches};
    #[pymodule_export]
    use super::settings::{Settings, instruction_sets};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

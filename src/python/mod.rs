//! The Python extension: conversions only.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod arrays;
mod batches;
mod coders;
mod columns;
mod errors;
mod fits;
mod key_coder;
mod keys;
mod many;
mod plans;
mod plugin;
mod profile;
mod results;
mod runs;
mod scan;
mod settings;
mod steady;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::arrays::{allocate, audit, curve, water_level};
    #[pymodule_export]
    use super::batches::Batches;
    #[pymodule_export]
    use super::coders::{CellCoder, LabelCoder};
    #[pymodule_export]
    use super::fits::{Filler, Solved};
    #[pymodule_export]
    use super::many::{allocate_many, check_budget, check_budgets, fit_many};
    #[pymodule_export]
    use super::profile::Profile;
    #[pymodule_export]
    use super::scan::Scan;
    #[pymodule_export]
    use super::settings::{Settings, instruction_sets};
    #[pymodule_export]
    use super::steady::{Movement, allocated_costs, gains, hash_keys, hold};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

//! The Python extension: conversions only.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod arrays;
mod batches;
mod columns;
mod cuts;
mod errors;
mod figures;
mod keys;
mod pass;
mod plain;
mod plugin;
mod preparer;
mod results;
mod splice;
mod tariff;
mod wire;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        arrays::{
            allocate, allocate_many, audit, check_budget, check_budgets, curve, plan_many,
            water_level,
        },
        batches::Batches,
        cuts::{Cuts, Ledger},
        figures::{Holding, Movement, Profile, allocated_costs, gains, steps},
        keys::{Catalogue, KeyCoder, Scattered, buckets, check_keys, key_texts, layout_of},
        pass::Pass,
        preparer::{Preparer, instruction_sets},
        splice::{Footer, Splicer},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

//! The Polars expressions, which Polars calls without Python.

mod abi;
mod call;
mod inputs;
mod series;

//! Tests that need the core's insides. Those of its behaviour are in Python, under `tests/`.

mod bands;
mod exact;
mod fuzz;
mod invariants;
mod layers;
mod patterns;
mod selection;
mod solving;

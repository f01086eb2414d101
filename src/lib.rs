//! Divides a budget over rows of (value, cost, cap).
//!
//! Data goes one way: rows → steps → group ratio → cut → fill. `solve.rs` tells the whole story.
//!
//! The modules are layers, in the order that `tests/layers.rs` lists and checks.

// Without the bindings, only the tests call anything.
#![cfg_attr(not(feature = "python"), allow(dead_code, unused_imports))]

mod choices;
mod crossing;
mod cut;
mod error;
mod exact;
mod figures;
mod instances;
mod knapsack;
mod limits;
mod machine;
mod passes;
#[cfg(feature = "python")]
mod prepare;
mod prices;
#[cfg(feature = "python")]
mod python;
mod rows;
mod rules;
mod search;
mod simplex;
mod solve;
mod source;
#[cfg(feature = "python")]
mod splice;
mod steady;
#[cfg(test)]
mod tests;

// For the bindings and the tests, which lie above all layers.
use cut::{Budget, Cut, Share};
use error::{Error, Result};
use figures::{Audit, CurvePoint, Outcome};
use instances::{Budgets, InstancePlan, Layout, Many, Outputs};
use machine::Machine;
use rows::{Column, Reader, Rows, Tags};
use rules::{Grouping, LabelRatios, Rule};
use solve::Solution;
use source::{Sample, Source};

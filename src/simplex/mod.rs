//! Whole units under several limits: a small integer program, by branch and bound. It is pure.

mod branch;
mod dual;
mod repair;

pub use branch::{Effort, best};
pub use dual::{Column, Program};

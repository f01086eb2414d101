//! What an allocation did and what it cost: figures that are reported, and decide nothing.

pub(crate) mod audit;
pub(crate) mod curve;
pub(crate) mod movement;
pub(crate) mod optimum;
pub(crate) mod outcome;
pub(crate) mod profile;

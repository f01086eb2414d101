//! The options of a call, as `_options.py` declares and checks them.

use std::sync::Arc;

use serde::Deserialize;

use super::previous::Previous;
use crate::cut::{Budget, Share};
use crate::error::{Error, Result};
use crate::machine::{Machine, instruction_sets};
use crate::rows::{Choosing, OnMissing, Reader, Scope};
use crate::rules::{Bands, Limit, Limits, Method, Quantiles, Rule, Smooth};

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Rounding {
    Lottery,
    Best,
}

#[derive(Deserialize)]
#[allow(clippy::struct_excessive_bools, reason = "they are the caller's")]
pub struct Options {
    /// Its kind and its number.
    rule: (String, f64),
    has_previous: bool,
    has_choices: bool,
    must_choose: bool,
    min_ratio: Option<f64>,
    target: Option<f64>,
    limits: Vec<Limit>,
    inertia: Option<f64>,
    max_moved: Option<(Option<f64>, bool)>,
    blend: Option<f64>,
    rounding: Rounding,
    share: Share,
    on_missing: OnMissing,
    whole_units: bool,
    seed: u64,
    threads: Option<usize>,
    instructions: Option<String>,
}

/// The options, in the form in which each layer takes its own.
pub struct Settings {
    pub method: Method,
    pub reader: Reader,
    /// Whether the rule is one of labels or cells.
    pub has_groups: bool,
    pub(super) previous: Option<Previous>,
    pub blend: Option<f64>,
    pub(super) seed: u64,
}

impl Settings {
    pub fn of(options: &Options) -> Result<Self> {
        let (kind, number) = &options.rule;
        let count = (*number as u64).clamp(1, 1 << 53);
        let by = |rule| Method::new(rule, options.share);
        let is_steered = options.inertia.is_some() || options.max_moved.is_some();
        let holds_groups = options.has_previous && !is_steered && options.limits.is_empty();
        let method = match kind.as_str() {
            "bands" if !holds_groups => by(Rule::Bands(Bands::new(*number)?)),
            "smooth" => Method::smooth(*number)?,
            "groups" => by(Rule::Quantiles(Quantiles::Groups(count))),
            "size" => by(Rule::Quantiles(Quantiles::Size(count))),
            _ => by(Rule::Tagged),
        };
        let mut machine = Machine::default();
        machine.threads = options.threads.unwrap_or(machine.threads).max(1);
        if let Some(wanted) = &options.instructions {
            let available = instruction_sets();
            let Some(&(_, found)) = available.iter().find(|(name, _)| name == wanted) else {
                let names: Vec<_> = available.iter().map(|(name, _)| format!("{name:?}")).collect();
                let problem = format!("EVENFILL_INSTRUCTIONS is {wanted:?}");
                return Err(Error::Argument(format!("{problem}: choose {}", names.join(" or "))));
            };
            machine.instructions = found;
        }
        let &Options { whole_units, must_choose, target, on_missing, .. } = options;
        let is_best = options.rounding == Rounding::Best;
        let share = match () {
            () if options.has_choices => Share::Proportional,
            () if is_best => Share::Level,
            () => method.share,
        };
        let choosing = Choosing { must_choose, tolerance: *number, takes_any: is_best };
        let (min_ratio, scope) = (options.min_ratio.unwrap_or(0.0), Scope::default());
        let &Options { has_previous, has_choices, inertia, .. } = options;
        let limits = (!options.limits.is_empty() || (has_previous && is_steered)).then(|| {
            let tolerance = if kind == "bands" || kind == "smooth" { *number } else { 0.0 };
            let (each, max_moved) = (options.limits.clone(), options.max_moved.map(Budget::from));
            Arc::new(Limits { each, tolerance, has_previous, has_choices, inertia, max_moved })
        });
        // Under limits there are no groups, as under the smooth rule.
        let rule =
            if options.limits.is_empty() { method.rule } else { Rule::Smooth(Smooth(*number)) };
        let inertia = inertia.unwrap_or(0.0);
        let stay_near = holds_groups && kind == "bands" && !has_choices;
        Ok(Self {
            method: Method { rule, share, whole_units, is_best, target, limits },
            reader: Reader {
                machine,
                on_missing,
                min_ratio,
                inertia,
                counts_moved: options.max_moved.is_some(),
                reach: Some(1.0 + number).filter(|reach| stay_near && reach.is_finite()),
                choosing,
                unhashed: None,
                scope,
            },
            has_groups: kind == "labels" || kind == "cells",
            previous: holds_groups.then(|| Previous::new(*number)).transpose()?,
            blend: options.blend,
            seed: options.seed,
        })
    }
}

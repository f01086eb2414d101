//! Which rows are ranked, and what each kind of row gets.

/// A ranked row's ratio, and NaN for any other row.
///
/// A row of negative value and cost is ranked by what handing its units back would bring.
#[inline(always)]
pub fn ratio(value: f64, cost: f64) -> f64 {
    let ratio = value / cost;
    if is_ranked(value, cost) { ratio } else { f64::NAN }
}

#[inline(always)]
pub fn is_ranked(value: f64, cost: f64) -> bool {
    (value > 0.0) & (cost > 0.0) | (value < 0.0) & (cost < 0.0)
}

/// Whether a row holds its cap before any money is spent.
#[inline(always)]
pub fn starts_full(value: f64, cost: f64) -> bool {
    (cost < 0.0) | (cost == 0.0) & (value > 0.0)
}

/// A row's allocation once `units` of it are funded. Unranked rows are never funded.
#[inline(always)]
pub fn allocation(value: f64, cost: f64, cap: f64, units: f64) -> f64 {
    if starts_full(value, cost) { cap - units } else { units }
}

/// The same for a row that has at least `least`, and so `span` to be funded.
#[inline(always)]
pub fn allocation_above(least: f64, span: f64, top: f64, is_handed_back: bool, units: f64) -> f64 {
    // The span was rounded, so its ends are given as they are.
    let (risen, fallen) = (least + units, top - units);
    let risen = if (units < span) & (risen < top) { risen } else { top };
    let fallen = if (units < span) & (fallen > least) { fallen } else { least };
    if is_handed_back { fallen } else { risen }
}

/// It is 0 for a row that got nothing, even if its cost is missing.
#[inline(always)]
pub fn allocated_cost(cost: f64, units: f64) -> f64 {
    if units == 0.0 { 0.0 } else { cost * units }
}

/// What a row held, within today's cap. A new row held nothing.
#[inline(always)]
pub fn held_within(held: f64, cap: f64, is_floored: bool) -> f64 {
    let known = if held > 0.0 { held } else { 0.0 };
    let within = if known < cap { known } else { cap };
    if is_floored { within.floor() } else { within }
}

//! What rows bring along beside their numbers.

use super::amounts::Amounts;

/// How the `tag` column is read.
#[derive(Clone, Copy, Debug)]
pub enum Tags<'a> {
    /// There is none: groups follow from ratios.
    None,
    /// As group ratios, 0 or more.
    Groups,
    /// As `i64` labels. Rows of one label are one group, whose ratio is that of its totals.
    Labels,
    /// As `i64` places in this table of group ratios.
    Lookup(&'a [f64]),
    /// As `u64` places in the columns of limits.
    Limits(&'a Amounts<'a>),
}

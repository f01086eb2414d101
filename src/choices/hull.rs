//! One choice's options, from the cheapest up, and the corners among them.

/// A corner must bend by more than this part of its ratio. Less than that is rounding.
const BEND: f64 = 1.0 + 1.0 / (1_u64 << 46) as f64;

/// The row of the option to take nothing.
pub const NOTHING: usize = usize::MAX;

/// An option in full.
#[derive(Clone, Copy)]
pub struct Offer {
    pub cost: f64,
    pub value: f64,
    pub row: usize,
}

/// An option, or several equal ones, that brings more than any cheaper one.
#[derive(Clone, Copy)]
pub struct Rung {
    pub cost: f64,
    pub value: f64,
    /// Where they start among the offers, and how many they are.
    pub first: usize,
    pub count: usize,
}

/// A rung on the hull, and the ratio of the step up to it: NaN for the first.
#[derive(Clone, Copy)]
pub struct Corner {
    pub rung: usize,
    pub ratio: f64,
}

#[derive(Default)]
pub struct Hull {
    pub offers: Vec<Offer>,
    pub rungs: Vec<Rung>,
    pub corners: Vec<Corner>,
}

#[inline(always)]
pub fn ratio(from: &Rung, to: &Rung) -> f64 {
    (to.value - from.value) / (to.cost - from.cost)
}

impl Hull {
    /// Finds the rungs among the offers, up to `dearest` more than the first costs.
    #[inline]
    pub fn find_rungs(&mut self, dearest: f64) {
        let Self { offers, rungs, .. } = self;
        if !offers.is_sorted_by(|a, b| a.cost < b.cost) {
            // Among equals, nothing comes first.
            offers.sort_unstable_by(|a, b| {
                let tie = || b.value.total_cmp(&a.value).then(b.row.cmp(&a.row));
                a.cost.total_cmp(&b.cost).then_with(tie)
            });
        }
        rungs.clear();
        for (first, &Offer { cost, value, .. }) in offers.iter().enumerate() {
            match rungs.last_mut() {
                _ if cost - offers[0].cost > dearest => break,
                Some(last) if value <= last.value => {
                    let is_twin = (cost, value) == (last.cost, last.value);
                    last.count += usize::from(is_twin && offers[last.first].row != NOTHING);
                }
                _ => rungs.push(Rung { cost, value, first, count: 1 }),
            }
        }
    }

    /// Finds the corners, as far as their ratios are at least `min_ratio`.
    ///
    /// Where options are taken only in `part`, or split among equals, their costs are rounded again.
    /// A step too short to outlast that is left out, or it might cost less than nothing.
    #[inline]
    pub fn find_corners(&mut self, min_ratio: f64, part: f64) {
        let Self { rungs, corners, .. } = self;
        corners.clear();
        for (rung, to) in rungs.iter().enumerate() {
            let mut own = f64::NAN;
            while let Some(last) = corners.last() {
                let from = &rungs[last.rung];
                let is_lost = (part < 1.0 || from.count + to.count > 2)
                    && (to.cost - from.cost) * part <= (BEND - 1.0) * to.cost.abs();
                own = ratio(from, to);
                if !(is_lost || last.ratio <= own * BEND) {
                    break;
                }
                corners.pop();
                own = f64::NAN;
            }
            corners.push(Corner { rung, ratio: own });
        }
        while corners.pop_if(|last| last.ratio < min_ratio).is_some() {}
    }

    #[inline(always)]
    pub fn rows_of(&self, rung: &Rung) -> impl Iterator<Item = usize> + Clone {
        let offers = self.offers[rung.first..][..rung.count].iter();
        offers.map(|offer| offer.row).filter(|&row| row != NOTHING)
    }
}

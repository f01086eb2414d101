//! The steps of many small choices at once, with no branch on their numbers.
//!
//! The step up to an option has the least ratio of those from any cheaper one, and the step on from
//! it the greatest of those to any dearer one. It is a corner if the first is above the second. That
//! takes every pair, but the pairs of many choices fill a vector. Where the answer is not clear cut,
//! the choice is left to the hull, so both give the same bits.

use crate::rows::NEVER;

/// The most options of a choice that is narrow.
pub const NARROW: usize = 8;
/// Choices that are stepped together.
pub const LANES: usize = 16;

/// An option whose two ratios are closer than this part is in doubt.
const CLEAR: f64 = 1e-9;

/// Whether a total is of a size at which no ratio of differences overflows or underflows.
#[inline(always)]
pub fn is_tame(total: f64) -> bool {
    (total == 0.0) | (1e-100..1e100).contains(&total.abs())
}

/// A number for each option, of each choice. The option to take nothing is first.
pub type Grid = [[f64; LANES]; NARROW + 1];

#[repr(align(64))]
pub struct Narrow {
    /// NaN for an option that cannot be taken.
    pub cost: Grid,
    pub value: Grid,
    pub enter: Grid,
    pub leave: Grid,
}

impl Narrow {
    pub fn new(must_choose: bool) -> Self {
        let mut cost = Grid::default();
        cost[0].fill(if must_choose { f64::NAN } else { 0.0 });
        Self { cost, value: Grid::default(), enter: Grid::default(), leave: Grid::default() }
    }

    /// Takes in a choice's options, in full. Those that it lacks, up to `width`, cannot be taken.
    #[inline(always)]
    pub fn load(&mut self, lane: usize, width: usize, cost: &[f64], value: &[f64]) {
        for option in 0..width.min(NARROW) {
            self.cost[option + 1][lane] = cost.get(option).copied().unwrap_or(f64::NAN);
            self.value[option + 1][lane] = value.get(option).copied().unwrap_or(0.0);
        }
    }

    /// Gives a choice's options their steps.
    #[inline(always)]
    pub fn store(&self, lane: usize, enter: &mut [f64], leave: &mut [f64]) {
        for option in 0..enter.len().min(leave.len()).min(NARROW) {
            (enter[option], leave[option]) =
                (self.enter[option + 1][lane], self.leave[option + 1][lane]);
        }
    }

    /// All three, for a full set of choices of one size. Where that is a constant, no loop is left.
    #[inline(always)]
    pub fn step_even(
        &mut self,
        width: usize,
        [cost, value]: [&[f64]; 2],
        [enter, leave]: [&mut [f64]; 2],
        step: impl FnOnce(&mut Self) -> [u64; LANES],
    ) -> [u64; LANES] {
        let own = |lane: usize| lane * width..(lane + 1) * width;
        let (cost, value) = (&cost[..LANES * width], &value[..LANES * width]);
        (0..LANES).for_each(|lane| self.load(lane, width, &cost[own(lane)], &value[own(lane)]));
        let doubts = step(self);
        let (enter, leave) = (&mut enter[..LANES * width], &mut leave[..LANES * width]);
        (0..LANES).for_each(|lane| self.store(lane, &mut enter[own(lane)], &mut leave[own(lane)]));
        doubts
    }

    /// Steps the first `width` options, which must be tame. Gives a word for each choice, which is 0 unless in doubt.
    #[inline(always)]
    pub fn step(&mut self, width: usize, min_ratio: f64) -> [u64; LANES] {
        let count = width.min(NARROW) + 1;
        self.enter[..count].fill([f64::INFINITY; LANES]);
        self.leave[..count].fill([f64::NEG_INFINITY; LANES]);
        // Mostly the options come from the cheapest up, and any that a choice lacks come last.
        let mut falls = 0_u64;
        for (a, pair) in self.cost[..count].windows(2).enumerate() {
            for (&one, &next) in pair[0].iter().zip(&pair[1]) {
                falls |= u64::from((next <= one) | one.is_nan() & !next.is_nan() & (a > 0));
            }
        }
        let mut doubts =
            if falls == 0 { self.pair_up::<true>(count) } else { self.pair_up::<false>(count) };
        let Self { cost, enter, leave, .. } = self;
        // Each step is seen from both of its ends, which rounding can make differ.
        let (mut unmatched, least) = ([0_u64; LANES], min_ratio.max(f64::MIN_POSITIVE));
        for a in 0..count {
            for i in 0..LANES {
                let (up, on) = (enter[a][i], leave[a][i]);
                let is_open = !cost[a][i].is_nan() & (up > 0.0);
                let is_start = up == f64::INFINITY;
                doubts[i] |= u64::from(is_open & !is_start & ((up - on).abs() <= CLEAR * up));
                let is_corner = is_open & (up > on);
                let bits = |is_step: bool, ratio: f64| {
                    if is_corner & is_step { ratio.to_bits() } else { 0 }
                };
                unmatched[i] =
                    unmatched[i].wrapping_add(bits(!is_start, up)).wrapping_sub(bits(on > 0.0, on));
                let reached = if is_start { f64::NAN } else { up };
                enter[a][i] = if is_corner & (up >= least) { reached } else { NEVER };
                leave[a][i] = if is_corner & (on >= least) { on } else { f64::NAN };
            }
        }
        for i in 0..LANES {
            // With neither, a choice that must be made may have nothing to take.
            let (mut is_empty, own) = (true, unmatched[i]);
            for cost in &cost[..count.min(2)] {
                is_empty &= cost[i].is_nan();
            }
            doubts[i] |= own | u64::from(is_empty);
        }
        doubts
    }

    /// Takes in the ratio between each two options. Marks the choices that have equal ones.
    #[inline(always)]
    fn pair_up<const RISE: bool>(&mut self, count: usize) -> [u64; LANES] {
        let (Self { cost, value, enter, leave }, mut twins) = (self, [0; LANES]);
        for a in 0..count {
            let (mut own_enter, mut own_leave) = (enter[a], leave[a]);
            for b in a + 1..count {
                for i in 0..LANES {
                    let (dearer, better) = (cost[b][i] - cost[a][i], value[b][i] - value[a][i]);
                    let is_level = !RISE & (dearer == 0.0);
                    twins[i] |= u64::from(is_level & (better == 0.0) & (a > 0));
                    // At one cost, the worse comes second and is never reached.
                    let ratio = if is_level { f64::NEG_INFINITY } else { better / dearer };
                    let is_first = RISE | (dearer > 0.0) | is_level & (better <= 0.0);
                    let (up, down) = if is_first { (ratio, f64::NAN) } else { (f64::NAN, ratio) };
                    enter[b][i] = if up < enter[b][i] { up } else { enter[b][i] };
                    own_leave[i] = if up > own_leave[i] { up } else { own_leave[i] };
                    own_enter[i] = if down < own_enter[i] { down } else { own_enter[i] };
                    leave[b][i] = if down > leave[b][i] { down } else { leave[b][i] };
                }
            }
            (enter[a], leave[a]) = (own_enter, own_leave);
        }
        twins
    }
}

//! Branch and bound, depth first, on ever more of the variables that are cheapest to move.
//!
//! Work is limited by a count and never by a clock, so the result is the same on any machine.

use super::dual::{Column, Program, SLACK, Simplex};
use super::repair::Repair;

/// A variable this close to a whole number is one.
const WHOLE: f64 = 1e-9;
/// The work that is allowed for finding any point, which is about a second's.
const MOST_WORK: u64 = 1 << 29;
/// And for improving on one, where a good one will do.
const LITTLE_WORK: u64 = 1 << 21;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// A good point will do.
    Enough,
    Utmost,
}

pub struct Found {
    pub point: Option<Vec<f64>>,
    /// Whether there is no better point or, with none, no point at all.
    pub is_proven: bool,
}

struct Search {
    best: Option<Vec<f64>>,
    /// What a point must gain to be better.
    bar: f64,
    /// The least by which one point can be better than another.
    grain: f64,
    count: usize,
}

pub fn best(program: &Program, effort: Effort) -> Found {
    let (count, rows) = (program.columns.len(), program.rows.len());
    let (columns, bounds, grain) = scaled(program);
    let mut root = Simplex::new(&columns, bounds, rows);
    let mut search = Search { best: None, bar: f64::NEG_INFINITY, grain, count };
    if program.rows.iter().all(|[low, high]| *low <= 0.0 && *high >= 0.0) {
        (search.best, search.bar) = (Some(vec![0.0; count]), grain);
    }
    let is_open = root.bounds.iter().all(|[low, high]| low <= high);
    let solved = if is_open { root.solve(search.bar, 16 * MOST_WORK) } else { Some(false) };
    if solved != Some(true) {
        return Found { point: search.best, is_proven: solved.is_some() };
    }
    let (top, losses) =
        (root.gain(), (0..count).map(|j| root.reduced(j).abs()).collect::<Vec<_>>());
    let mut order: Vec<_> = (0..count).collect();
    order.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
    let (mut size, mut left) = (2 * rows + 24, MOST_WORK + 4 * root.work);
    if let Some(point) = repaired(&root, &columns[..count], &order) {
        let worth = columns.iter().zip(&point).map(|(own, times)| own.gain * times).sum::<f64>();
        if worth >= search.bar {
            (search.best, search.bar) = (Some(point), worth + grain);
        }
        left = if effort == Effort::Enough { LITTLE_WORK } else { left };
    }
    loop {
        // A variable whose first step loses more than the gap cannot be part of a better point.
        let needed = order.partition_point(|&j| losses[j] <= top - search.bar);
        let (is_all, mut is_wanted) = (size >= needed, vec![false; count]);
        order[..size.min(needed)].iter().for_each(|&j| is_wanted[j] = true);
        let mut simplex = root.clone();
        simplex.restrict(|j| is_wanted[j]);
        simplex.work = 0;
        let (most, bar) = (if is_all { left } else { left / 4 }, search.bar);
        let is_done = search.run(&mut simplex, most, effort);
        let is_proven = (is_done && is_all) || top <= search.bar;
        if is_proven || is_all || (effort == Effort::Enough && search.bar > bar) {
            return Found { point: search.best, is_proven };
        }
        (size, left) = (4 * size, left.saturating_sub(simplex.work));
    }
}

/// A point near that of the `root`. The columns are in `order` from the cheapest to move.
fn repaired(root: &Simplex<'_>, columns: &[Column], order: &[usize]) -> Option<Vec<f64>> {
    let (count, all) = (columns.len(), root.point.len());
    let attempt = |open: usize| {
        // A row that has a price is at first fined no more than that.
        let fine = |j: usize| Some(root.reduced(j).abs()).filter(|&own| own > 1e-9).unwrap_or(1.0);
        let point = root.point[..count].iter().map(|x| x.round()).collect();
        let fines = (count..all).map(fine).collect();
        let repair = Repair { columns, bounds: &root.bounds[count..], fines, point };
        repair.run(&order[..open.min(count)], MOST_WORK / 8)
    };
    let few = 512 + 2 * (all - count);
    attempt(few).or_else(|| (count > few).then(|| attempt(16 * few))?)
}

impl Search {
    /// Whether it looked at all there is.
    fn run(&mut self, simplex: &mut Simplex<'_>, mut most_work: u64, effort: Effort) -> bool {
        // Each variable that was branched on, its bounds before, and those that are yet to be tried.
        let mut path: Vec<(usize, [f64; 2], Option<[f64; 2]>)> = Vec::new();
        loop {
            let Some(is_open) = simplex.solve(self.bar, most_work) else { return false };
            let off = |j: usize| (simplex.point[j] - simplex.point[j].round()).abs();
            let basic = simplex.basis.iter().copied().filter(|&j| j < self.count && off(j) > WHOLE);
            match basic.max_by(|&a, &b| off(a).total_cmp(&off(b))) {
                Some(j) if is_open => {
                    let (own, before @ [low, high]) = (simplex.point[j], simplex.bounds[j]);
                    let below = own.floor().min(high - 1.0).max(low);
                    let [down, up] = [[low, below], [below + 1.0, high]];
                    let (first, second) = if own - below < 0.5 { (down, up) } else { (up, down) };
                    path.push((j, before, Some(second)));
                    simplex.bounds[j] = first;
                    continue;
                }
                None if is_open => {
                    self.best =
                        Some(simplex.point[..self.count].iter().map(|x| x.round()).collect());
                    self.bar = simplex.gain() + self.grain;
                    if effort == Effort::Enough {
                        most_work = most_work.min(2 * simplex.work + (1 << 18));
                    }
                }
                _ => {}
            }
            while let Some((j, before, _)) = path.pop_if(|(_, _, other)| other.is_none()) {
                simplex.bounds[j] = before;
            }
            let Some((j, _, other)) = path.last_mut() else { return true };
            simplex.bounds[*j] = other.take().unwrap_or_default();
        }
    }
}

/// The columns with those of the rows' totals, all their bounds, and the grain of the gains.
fn scaled(program: &Program) -> (Vec<Column>, Vec<[f64; 2]>, f64) {
    let mut rows = vec![(0.0_f64, 0.0, [0.0; 2]); program.rows.len()];
    for Column { most, cells, .. } in &program.columns {
        for &(row, cell) in cells {
            let (size, grain, reach) = &mut rows[row];
            (*size, *grain) = (size.max(cell.abs()), common_grain(*grain, cell));
            reach[usize::from(cell > 0.0)] += cell * most;
        }
    }
    let gains = || program.columns.iter().map(|column| column.gain);
    let top = gains().fold(f64::MIN_POSITIVE, |most, gain| gain.abs().max(most));
    let size = |row: usize| if rows[row].0 > 0.0 { rows[row].0 } else { 1.0 };
    let own = program.columns.iter().enumerate().map(|(j, column)| Column {
        // Equal gains would let the method go round in circles.
        gain: column.gain / top + 1e-12 * ((j as f64 * 0.618_033_988_75).fract() - 0.5),
        most: column.most,
        cells: column.cells.iter().map(|&(row, cell)| (row, cell / size(row))).collect(),
    });
    let totals =
        (0..rows.len()).map(|row| Column { gain: 0.0, most: 0.0, cells: vec![(row, -1.0)] });
    let mut bounds: Vec<_> = program.columns.iter().map(|column| [0.0, column.most]).collect();
    for (row, (&[mut low, mut high], &(_, grain, reach))) in
        program.rows.iter().zip(&rows).enumerate()
    {
        if grain >= 1.0 {
            (low, high) =
                ((low / grain - SLACK).ceil() * grain, (high / grain + SLACK).floor() * grain);
        }
        let slack = SLACK * size(row) / 2.0;
        bounds
            .push([low.max(reach[0] - slack) / size(row), high.min(reach[1] + slack) / size(row)]);
    }
    let grain = gains().fold(0.0, common_grain);
    (own.chain(totals).collect(), bounds, if grain >= 1.0 { 0.999 * grain / top } else { 1e-9 })
}

/// The greatest whole number that divides both; below 0 once there is none.
fn common_grain(mut grain: f64, cell: f64) -> f64 {
    let mut other = cell.abs();
    if grain < 0.0 || other != other.round() || other > 1e15 {
        return -1.0;
    }
    while other > 0.0 {
        (grain, other) = (other, grain % other);
    }
    grain
}

//! The dual simplex method, with the inverse of the basis as a dense square.
//!
//! Each row's total is a variable too, and all variables have two bounds. So any basis is dual
//! feasible once the others are on the right ones, and a search never has to restore a basis.

/// Rows are scaled so that their largest cell is 1. A variable may be this far out of bounds.
pub const SLACK: f64 = 1e-10;
const LEAST_PIVOT: f64 = 1e-9;

/// A whole number from 0 to `most`.
#[derive(Clone, Debug)]
pub struct Column {
    pub gain: f64,
    pub most: f64,
    /// By their rows.
    pub cells: Vec<(usize, f64)>,
}

/// The most gain, with each row's total within its bounds.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<[f64; 2]>,
}

#[derive(Clone)]
pub struct Simplex<'a> {
    /// The program's, and then one for each row's total.
    columns: &'a [Column],
    pub bounds: Vec<[f64; 2]>,
    pub point: Vec<f64>,
    pub basis: Vec<usize>,
    is_basic: Vec<bool>,
    inverse: Vec<f64>,
    duals: Vec<f64>,
    /// The variables that may move, and what the others add to each row and to the gain.
    open: Vec<usize>,
    closed: (Vec<f64>, f64),
    pivots: usize,
    /// About the count of multiplications so far.
    pub work: u64,
}

impl<'a> Simplex<'a> {
    pub fn new(columns: &'a [Column], bounds: Vec<[f64; 2]>, rows: usize) -> Self {
        let count = columns.len();
        let mut simplex = Self {
            columns,
            point: bounds.iter().map(|bounds| bounds[0]).collect(),
            bounds,
            basis: (count - rows..count).collect(),
            is_basic: vec![false; count],
            inverse: Vec::new(),
            duals: Vec::new(),
            open: (0..count).collect(),
            closed: (vec![0.0; rows], 0.0),
            pivots: 0,
            work: 0,
        };
        simplex.invert();
        simplex
    }

    /// Leaves open only the basis, the rows' totals, and the variables that are `wanted`.
    pub fn restrict(&mut self, wanted: impl Fn(usize) -> bool) {
        let first_total = self.columns.len() - self.basis.len();
        let is_closed = |&mut j: &mut usize| !(self.is_basic[j] || j >= first_total || wanted(j));
        for j in self.open.extract_if(.., is_closed) {
            let Column { gain, cells, .. } = &self.columns[j];
            for &(row, cell) in cells {
                self.closed.0[row] += cell * self.point[j];
            }
            self.closed.1 += gain * self.point[j];
        }
    }

    pub fn gain(&self) -> f64 {
        self.open.iter().fold(self.closed.1, |sum, &j| sum + self.columns[j].gain * self.point[j])
    }

    /// What one more of a variable would gain, with the basis making way.
    #[inline(always)]
    pub fn reduced(&self, variable: usize) -> f64 {
        self.columns[variable].gain - self.times(&self.duals, variable)
    }

    #[inline(always)]
    fn times(&self, row: &[f64], variable: usize) -> f64 {
        self.columns[variable].cells.iter().map(|&(i, cell)| row[i] * cell).sum()
    }

    fn row(&self, place: usize) -> &[f64] {
        &self.inverse[place * self.basis.len()..][..self.basis.len()]
    }

    /// Whether the bounds allow a gain above `least`; None if `most_work` did not tell.
    pub fn solve(&mut self, least: f64, most_work: u64) -> Option<bool> {
        self.settle();
        while self.work < most_work {
            if self.gain() <= least {
                return Some(false);
            }
            let Some((place, excess)) = self.worst() else { return Some(true) };
            if !self.exchange(place, excess) {
                return Some(false);
            }
            self.pivots += 1;
            if self.pivots > 100 + 2 * self.basis.len() {
                self.invert();
                self.settle();
            }
        }
        None
    }

    /// Puts each variable outside the basis on the bound that it prefers.
    fn settle(&mut self) {
        let end = |j: usize| match self.reduced(j) {
            reduced if reduced.abs() > 1e-13 => self.bounds[j][usize::from(reduced > 0.0)],
            _ => self.bounds[j][usize::from(self.point[j] >= self.bounds[j][1])],
        };
        let others = self.open.iter().filter(|&&j| !self.is_basic[j]).map(|&j| (j, end(j)));
        let moves: Vec<_> = others.filter(|&(j, to)| to != self.point[j]).collect();
        self.work += 4 * self.open.len() as u64 + 64;
        self.shift(&moves);
    }

    /// Moves some variables outside the basis, and the basis with them.
    fn shift(&mut self, moves: &[(usize, f64)]) {
        let mut change = vec![0.0; self.basis.len()];
        for &(j, to) in moves {
            let by = to - std::mem::replace(&mut self.point[j], to);
            self.columns[j].cells.iter().for_each(|&(row, cell)| change[row] += cell * by);
        }
        self.make_way(&change);
    }

    fn make_way(&mut self, change: &[f64]) {
        let rows = self.basis.len();
        let cells: Vec<_> = change.iter().enumerate().filter(|&(_, &by)| by != 0.0).collect();
        for (&j, row) in self.basis.iter().zip(self.inverse.chunks(rows.max(1))) {
            self.point[j] -= cells.iter().map(|&(i, by)| row[i] * by).sum::<f64>();
        }
        self.work += (rows * cells.len()) as u64;
    }

    /// The place in the basis that is furthest out of bounds, by the steepest edge, and how far.
    fn worst(&mut self) -> Option<(usize, f64)> {
        let (mut worst, mut score, mut work) = (None, 0.0, 0);
        for (place, &j) in self.basis.iter().enumerate() {
            let ([low, high], own) = (self.bounds[j], self.point[j]);
            let excess = own - own.min(high).max(low);
            if excess.abs() > SLACK + 1e-14 * own.abs() {
                let own = excess * excess / self.row(place).iter().map(|x| x * x).sum::<f64>();
                (worst, score) =
                    if own > score { (Some((place, excess)), own) } else { (worst, score) };
                work += self.basis.len() as u64;
            }
        }
        self.work += work;
        worst
    }

    /// Takes a variable out of the basis, past as many others' whole ranges as its excess allows.
    fn exchange(&mut self, place: usize, excess: f64) -> bool {
        let mut rivals = Vec::new();
        for &j in self.open.iter().filter(|&&j| !self.is_basic[j]) {
            let ([low, high], cell) = (self.bounds[j], self.times(self.row(place), j));
            let way = if self.point[j] <= low { excess.signum() } else { -excess.signum() };
            if low < high && cell * way > 1e-13 {
                rivals.push(((self.reduced(j) / cell).abs(), cell.abs(), j));
            }
        }
        self.work += 8 * (self.open.len() + rivals.len()) as u64 + 64;
        let order = |a: &(f64, f64, usize), b: &(f64, f64, usize)| {
            a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2))
        };
        let (mut left, mut flips, mut sorted) = (excess.abs(), Vec::new(), 0);
        for next in 0..rivals.len() {
            if next == sorted {
                // Mostly one of the first few enters.
                sorted = rivals.len().min(8 * sorted + 4);
                rivals[next..].select_nth_unstable_by(sorted - next - 1, order);
                rivals[next..sorted].sort_unstable_by(order);
            }
            let (_, cell, j) = rivals[next];
            let [low, high] = self.bounds[j];
            left -= cell * (high - low);
            if left <= SLACK && cell > LEAST_PIVOT {
                self.shift(&flips);
                self.enter(j, place, self.bounds[self.basis[place]][usize::from(excess > 0.0)]);
                return true;
            } else if left > SLACK {
                flips.push((j, if self.point[j] <= low { high } else { low }));
            }
        }
        false
    }

    fn through(&self, variable: usize) -> Vec<f64> {
        (0..self.basis.len()).map(|place| self.times(self.row(place), variable)).collect()
    }

    /// Puts a variable in the place of one that leaves for the `bound`.
    fn enter(&mut self, variable: usize, place: usize, bound: f64) {
        let (column, leaving, reduced) =
            (self.through(variable), self.basis[place], self.reduced(variable));
        let by = (self.point[leaving] - bound) / column[place];
        self.basis.iter().zip(&column).for_each(|(&j, cell)| self.point[j] -= cell * by);
        (self.point[variable], self.point[leaving]) = (self.point[variable] + by, bound);
        self.pivot(variable, place, &column);
        let row = &self.inverse[place * column.len()..];
        self.duals.iter_mut().zip(row).for_each(|(dual, cell)| *dual += reduced * cell);
    }

    fn pivot(&mut self, variable: usize, place: usize, column: &[f64]) {
        let own: Vec<_> = self.row(place).iter().map(|cell| cell / column[place]).collect();
        for (i, (row, &factor)) in self.inverse.chunks_mut(own.len()).zip(column).enumerate() {
            if i == place {
                row.copy_from_slice(&own);
            } else if factor.abs() > 1e-15 {
                row.iter_mut().zip(&own).for_each(|(cell, own)| *cell -= factor * own);
                self.work += own.len() as u64 / 2;
            }
        }
        self.is_basic[std::mem::replace(&mut self.basis[place], variable)] = false;
        self.is_basic[variable] = true;
    }

    /// Works out the inverse, the duals and the basis' values afresh, so that errors do not grow.
    fn invert(&mut self) {
        let (rows, count) = (self.basis.len(), self.columns.len());
        let wanted = std::mem::replace(&mut self.basis, (count - rows..count).collect());
        let mut is_free = vec![true; rows];
        for &j in &wanted {
            self.is_basic[j] = false;
            j.checked_sub(count - rows).inspect(|&row| is_free[row] = false);
        }
        self.is_basic[count - rows..].fill(true);
        self.inverse = vec![0.0; rows * rows];
        self.inverse.iter_mut().step_by(rows + 1).for_each(|cell| *cell = -1.0);
        for j in wanted.into_iter().filter(|&j| j < count - rows) {
            let column = self.through(j);
            let places = (0..rows).filter(|&place| is_free[place] && column[place].abs() > 1e-11);
            if let Some(place) = places.max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()))
            {
                self.pivot(j, place, &column);
                is_free[place] = false;
            }
        }
        self.duals = vec![0.0; rows];
        for (&j, row) in self.basis.iter().zip(self.inverse.chunks(rows.max(1))) {
            self.duals
                .iter_mut()
                .zip(row)
                .for_each(|(dual, cell)| *dual += self.columns[j].gain * cell);
            self.point[j] = 0.0;
        }
        let mut totals = self.closed.0.clone();
        for &j in &self.open {
            self.columns[j]
                .cells
                .iter()
                .for_each(|&(row, cell)| totals[row] += cell * self.point[j]);
        }
        self.make_way(&totals);
        self.pivots = 0;
    }
}

//! Cells: rows are grouped by where their attributes lie.

use super::batch::Flaw;
use super::keys::Dictionary;
use super::nearest::Tree;
use crate::error::{Error, Fault, Result};
use crate::machine::distribute;
use crate::rows::{LARGEST, Reader, unequal_lengths};

/// Rows per task in the search for representatives.
const TASK: usize = 1 << 12;

/// A way to cut up the space of attributes.
pub struct Cells {
    /// One for each attribute.
    pub radii: Vec<f64>,
    representatives: Option<Tree>,
}

impl Cells {
    /// A grid whose cells are two radii wide or, given their coordinates, the nearest representative.
    ///
    /// Representatives come one after another, and the first radius holds for all attributes.
    pub fn new(radii: Vec<f64>, representatives: Option<Vec<f64>>) -> Result<Self> {
        if radii.is_empty() {
            return Err(Error::Argument("there are no attributes: give one or more".into()));
        }
        if let Some(radius) = radii.iter().find(|radius| radius.is_nan() || **radius <= 0.0) {
            return Err(Error::Argument(format!("radius is {radius:?}: give a number above 0")));
        }
        if let Some(cells) = &representatives
            && (cells.len() < radii.len() || !cells.iter().all(|cell| cell.abs() <= LARGEST))
        {
            let problem = "representatives are empty or not finite: give one or more points";
            return Err(Error::Argument(problem.into()));
        }
        let representatives = representatives.map(|cells| Tree::new(cells, radii.len()));
        Ok(Self { radii, representatives })
    }

    /// Writes each row's label: its representative's index, or its grid cell's number in `names`.
    ///
    /// Gives the rows that have none.
    pub fn label(
        &self,
        attributes: &[&[f64]],
        names: &mut Dictionary,
        reader: Reader,
        labels: &mut [i64],
    ) -> Result<Vec<Flaw>> {
        if attributes.len() != self.radii.len() {
            let problem = "the attributes and their radii differ in number: give one each";
            return Err(Error::Argument(problem.into()));
        }
        if let Some(other) = attributes.iter().find(|cells| cells.len() != labels.len()) {
            return Err(unequal_lengths("the input", labels.len(), "attributes", other.len()));
        }
        let bad = |axis: usize, row| Flaw::new(row, Fault::Attribute, axis, attributes[axis][row]);
        let Some(tree) = &self.representatives else {
            let (mut name, mut flaws) = (Vec::new(), Vec::new());
            'rows: for (row, label) in labels.iter_mut().enumerate() {
                name.clear();
                for (axis, (cells, radius)) in attributes.iter().zip(&self.radii).enumerate() {
                    let cell = cell_of(cells[row], *radius);
                    if !(cell.is_finite() && cells[row].abs() <= LARGEST) {
                        flaws.push(bad(axis, row));
                        continue 'rows;
                    }
                    name.extend(cell.to_le_bytes());
                }
                *label = names.code(&name) as i64;
            }
            return Ok(flaws);
        };
        let threads = reader.threads_for(16 * labels.len());
        let flaws = distribute(threads, labels.chunks_mut(TASK).enumerate(), |tasks| {
            let mut point = Vec::new();
            let rows = tasks.flat_map(|(task, labels)| (task * TASK..).zip(labels));
            let flaws = rows.filter_map(|(row, label)| {
                point.clear();
                point.extend(attributes.iter().map(|cells| cells[row]));
                if let Some(axis) = point.iter().position(|x| x.is_nan() || x.abs() > LARGEST) {
                    return Some(bad(axis, row));
                }
                let (distance, nearest) = tree.nearest(&point);
                *label = nearest as i64;
                // Decimal coordinates that are one radius apart may round to a little more.
                let slack = f64::EPSILON * point.iter().map(|cell| cell.abs()).sum::<f64>();
                (distance > self.radii[0] + slack)
                    .then(|| Flaw::new(row, Fault::Uncovered, 0, distance))
            });
            flaws.collect::<Vec<_>>()
        });
        Ok(flaws.concat())
    }

    pub fn is_grid(&self) -> bool {
        self.representatives.is_none()
    }

    /// The centres of the grid cells in `names` from `start` on, one after another.
    pub fn centres(&self, names: &Dictionary, start: usize) -> Vec<f64> {
        let centre =
            |(cell, &radius): (&[u8; 8], &f64)| centre_of(f64::from_le_bytes(*cell), radius);
        let of_cell = |code| names.name(code).as_chunks().0.iter().zip(&self.radii).map(centre);
        (start..names.len()).flat_map(of_cell).collect()
    }
}

#[inline(always)]
fn cell_of(attribute: f64, radius: f64) -> f64 {
    (attribute / (2.0 * radius)).floor() + 0.0
}

/// Plans know a cell by its centre, so that must lie inside even where a cell holds only one float.
fn centre_of(cell: f64, radius: f64) -> f64 {
    let mut centre = ((cell + 0.5) * (2.0 * radius)).clamp(-LARGEST, LARGEST);
    for _ in 0..8 {
        centre = match cell_of(centre, radius) {
            found if found > cell => centre.next_down(),
            found if found < cell => centre.next_up(),
            _ => break,
        };
    }
    centre
}

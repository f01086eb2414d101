//! Figures of allocations that Python holds: the money that moved, and histograms for the report.

use numpy::PyArray1;
use pyo3::prelude::*;

use super::columns::{Array, Numbers, View, written};
use super::preparer::{Inputs, Preparer};
use super::wire::Shared;
use crate::figures::{self, Runs, gain};
use crate::instances::{Sheet, by_choice};
use crate::rows::unequal_lengths;
use crate::{Column, Machine, Outputs, Result, Rows};

#[pyfunction]
pub fn allocated_costs<'py>(cost: Numbers<'py>, allocation: View<'py>) -> PyResult<Array<'py>> {
    let (py, cost, allocation) = (allocation.py(), cost.column()?, allocation.as_slice()?);
    let rows = Rows::new(Column::Each(allocation), cost, Column::All(0.0))?;
    let write = |costs: &mut [f64]| {
        rows.allocated_costs(allocation, costs);
        Ok(())
    };
    Ok(written(py, rows.len, write)?.0)
}

#[pyfunction]
pub fn gains<'py>(py: Python<'py>, old: View<'py>, new: View<'py>) -> PyResult<Array<'py>> {
    let pairs = old.as_slice()?.iter().zip(new.as_slice()?);
    Ok(PyArray1::from_iter(py, pairs.map(|(&old, &new)| gain(old, new))))
}

#[pyfunction]
pub fn steps<'py>(
    preparer: &Preparer,
    batch: Inputs<'py>,
    allocation: View<'py>,
) -> PyResult<[Array<'py>; 4]> {
    let (py, batch, allocation) = (allocation.py(), batch.batch(0)?, allocation.as_slice()?);
    let steps = py.detach(|| {
        let (ready, reader) = (preparer.0.prepare_sound(&batch)?, preparer.0.settings.reader);
        if allocation.len() != batch.len {
            return Err(unequal_lengths("the input", batch.len, "allocation", allocation.len()));
        }
        // Only the order of the rows is put back, and the steps follow it.
        let mut places = vec![0.0; batch.len];
        let outputs = Outputs { allocation: Some(&mut places), ..Outputs::default() };
        let sheet = Sheet { rows: ready.rows(), beside: allocation, outputs };
        let steps = by_choice(sheet, reader, |Sheet { rows, beside: units, outputs }| {
            outputs
                .allocation
                .into_iter()
                .flatten()
                .enumerate()
                .for_each(|(i, place)| *place = i as f64);
            figures::steps(&rows, units, reader)
        })?;
        Ok(steps.map(|cells| places.iter().map(|&place| cells[place as usize]).collect::<Vec<_>>()))
    })?;
    Ok(steps.map(|cells| PyArray1::from_vec(py, cells)).into_array())
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Movement(Shared<figures::Movement>);

#[pymethods]
impl Movement {
    #[new]
    #[pyo3(signature = (state=None))]
    fn new(state: Option<&[u8]>) -> Result<Self> {
        Shared::from_state(state).map(Self)
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        self.0.state()
    }

    fn merge(&self, other: &Self) {
        let other = other.0.lock().clone();
        self.0.lock().merge(&other);
    }

    fn add(&self, py: Python<'_>, old: View<'_>, new: View<'_>) -> PyResult<()> {
        let (old, new) = (old.as_slice()?, new.as_slice()?);
        py.detach(|| {
            Machine::default().vectorised(
                #[inline(always)]
                || self.0.lock().add(old, new),
            );
        });
        Ok(())
    }

    fn totals(&self) -> (f64, f64, u64, u64) {
        self.0.lock().totals()
    }
}

#[pyclass(frozen, module = "evenfill._core")]
pub struct Holding(Shared<figures::Holding>);

#[pymethods]
impl Holding {
    #[new]
    #[pyo3(signature = (state=None))]
    fn new(state: Option<&[u8]>) -> Result<Self> {
        Shared::from_state(state).map(Self)
    }

    fn __getnewargs__(&self) -> Result<(Vec<u8>,)> {
        self.0.state()
    }

    fn merge(&self, other: &Self) {
        let other = other.0.lock().clone();
        self.0.lock().merge(&other);
    }

    #[pyo3(signature = (rows, allocation, instances, groups=None, moves=false))]
    fn add(
        &self,
        rows: (Numbers<'_>, Numbers<'_>, View<'_>, bool),
        allocation: View<'_>,
        instances: Option<View<'_, i64>>,
        groups: Option<[View<'_>; 2]>,
        moves: bool,
    ) -> PyResult<u64> {
        let ((cost, cap, held, is_floored), units) = (rows, allocation.as_slice()?);
        let (cost, cap, held) = (cost.column()?, cap.column()?, held.as_slice()?);
        let instances = instances.as_ref().map_or(Ok(&[][..]), View::as_slice)?;
        let groups = match &groups {
            Some([old, new]) => [old.as_slice()?, new.as_slice()?],
            None => Default::default(),
        };
        let rows = Rows::new(Column::Each(units), cost, cap)?.spanning("previous", held.len())?;
        rows.spanning("instances", if instances.is_empty() { rows.len } else { instances.len() })?;
        let runs = Runs { cost, cap, held, units, groups, instances, is_floored, moves };
        Ok(allocation.py().detach(|| self.0.lock().add(&runs, Machine::default())))
    }

    fn totals(&self, budgets: Vec<f64>) -> (Vec<f64>, u64) {
        let holding = self.0.lock();
        (holding.taken(&budgets), holding.switched)
    }

    fn others(&self) -> (u64, u64, Movement) {
        let holding = self.0.lock();
        (holding.there, holding.ungrouped, Movement(Shared::new(holding.movement.clone())))
    }
}

#[pyclass(frozen, module = "evenfill._core")]
#[derive(Default)]
pub struct Profile(Shared<figures::Profile>);

#[pymethods]
impl Profile {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add(
        &self,
        py: Python<'_>,
        rows: (Numbers<'_>, Numbers<'_>, Numbers<'_>, bool),
        allocation: View<'_>,
        shared: Option<View<'_, bool>>,
    ) -> PyResult<()> {
        let ((value, cost, cap, whole_units), allocation) = (rows, allocation.as_slice()?);
        let rows = Rows::new(value.column()?, cost.column()?, cap.column()?)?;
        let rows = rows.spanning("allocation", allocation.len())?;
        let shared = shared.as_ref().map(View::as_slice).transpose()?.unwrap_or_default();
        py.detach(|| self.0.lock().add(&rows, whole_units, allocation, shared));
        Ok(())
    }

    fn charts<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let profile = self.0.lock();
        let charts = profile.by_ratio.iter().chain([&profile.by_cap]);
        charts.map(|chart| PyArray1::from_iter(py, chart.rows().flatten())).collect()
    }
}

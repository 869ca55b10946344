//! The error and order of each contour scheme, on one wormlike block in smooth, tilted fields.
//!
//! The error is the root mean square of q − q* at the block's end, over space and orientation. q* is RK4 with
//! many steps on the scheme's own discretisation of space and orientation, so only the error in s remains.

use std::f64::consts::TAU;
use std::rc::Rc;
use std::time::Instant;

use crate::config::Orders;
use crate::error::{Error, Result};
use crate::geometry::sphere::tensor;
use crate::grid::Points;
use crate::io::number;
use crate::model::Stiffness;
use crate::parallel::Comm;
use crate::propagator::schemes::Scheme;
use crate::propagator::stability::is_stable;
use crate::propagator::{Propagator, Workspace};
use crate::run::Capacity;
use crate::scf::Problem;
use crate::simd::{Isa, Lanes, Slice};

pub(crate) struct OrderRow {
    pub scheme: &'static str,
    /// Steps along the block; for `auto`, applications of the operator.
    pub n_s: usize,
    /// None where the step is too long to be stable.
    pub error: Option<f64>,
    pub order: Option<f64>,
    pub seconds: f64,
}

pub(crate) fn table(rows: &[OrderRow]) -> Vec<Vec<String>> {
    let optional = |value: Option<f64>| value.map_or(String::new(), number);
    let row = |row: &OrderRow| {
        vec![row.scheme.into(), row.n_s.to_string(), optional(row.error), optional(row.order), number(row.seconds)]
    };
    [["scheme", "n_s", "error", "order", "seconds"].map(String::from).to_vec()]
        .into_iter()
        .chain(rows.iter().map(row))
        .collect()
}

const FIELD: f64 = 1.0;
const AUTO_ACCURACIES: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12];
/// The reference takes this many times the finest run's steps.
const REFERENCE_FACTOR: usize = 8;

struct Bench<'a> {
    problem: &'a Problem,
    work: Workspace,
    stiffness: Stiffness,
    length: f64,
}

/// A smooth wave that differs for each `seed`, and varies along every axis.
fn wave(x: [f64; 3], seed: f64) -> f64 {
    (0..3).map(|a| (TAU * x[a] + seed * (a + 1) as f64).cos()).sum::<f64>() / 2.0
}

impl Bench<'_> {
    fn propagator(&self, scheme: Option<&'static Scheme>) -> Propagator {
        let places: Vec<[f64; 3]> = self.work.points.positions();
        let tilted = tensor::dyad([0.48, 0.36, 0.8]);
        let mut propagator = Propagator::new(&self.work, self.stiffness, &self.problem.grid, scheme);
        let m = |point: usize| tilted.map(|entry| FIELD * entry * (1.0 + wave(places[point], 2.0)));
        propagator.set_fields(&self.work, |point| FIELD * (1.5 + wave(places[point], 1.0)), m);
        propagator
    }

    fn start(&mut self) -> Slice {
        let points = &self.work.points;
        let components = self.work.links.components();
        let places = points.positions();
        let mut average = vec![Lanes::ZERO; points.tiles()];
        points.fill_tiles(&mut average, |point| 1.0 + 0.3 * wave(places[point], 4.0));
        let mut start = Slice::zeroed(points.tiles() * components);
        start.iter_mut().step_by(components).zip(average).for_each(|(q, average)| *q = average);
        start
    }

    fn reference(&mut self, scheme: &'static Scheme, steps: usize) -> Slice {
        let mut propagator = self.propagator(Some(scheme));
        let start = self.start();
        propagator.reference(&mut self.work, self.length, REFERENCE_FACTOR * steps.max(320), start)
    }

    /// The error of the end that `run` gives, and the seconds that it took.
    fn measure(
        &mut self,
        scheme: Option<&'static Scheme>,
        exact: &Slice,
        run: impl Fn(&mut Propagator, &mut Workspace, Slice) -> (Vec<Slice>, Slice),
    ) -> (f64, f64) {
        let mut propagator = self.propagator(scheme);
        let start = self.start();
        let began = Instant::now();
        let (nodes, end) = run(&mut propagator, &mut self.work, start);
        let seconds = began.elapsed().as_secs_f64();
        self.work.pool.give(nodes);
        let squares = end.values().iter().zip(exact.values()).map(|(q, exact)| (q - exact).powi(2)).sum();
        ((self.work.points.holders.sum(squares) / self.work.points.mesh_points()).sqrt(), seconds)
    }

    fn rows(&mut self, scheme: Option<&'static Scheme>, steps: &[usize]) -> Vec<OrderRow> {
        let length = self.length;
        let rk4 = Scheme::named("rk4").expect("it is listed");
        let exact = self.reference(scheme.unwrap_or(rk4), steps[steps.len() - 1]);
        let Some(scheme) = scheme else {
            let row = |accuracy: f64| {
                let before = self.work.applications;
                let (error, seconds) = self.measure(None, &exact, |propagator, work, start| {
                    let (trace, end) = propagator.propagate(work, length, start, accuracy);
                    (trace.nodes, end)
                });
                OrderRow {
                    scheme: "auto",
                    n_s: self.work.applications - before,
                    error: Some(error),
                    order: None,
                    seconds,
                }
            };
            return AUTO_ACCURACIES.map(row).into();
        };
        let mut rows: Vec<OrderRow> = Vec::new();
        for &n_s in steps {
            let mut row = OrderRow { scheme: scheme.name, n_s, error: None, order: None, seconds: 0.0 };
            if is_stable(scheme, self.stiffness, (&self.problem.cell, &self.problem.grid), 3.0 * FIELD, length, n_s) {
                let (error, seconds) = self.measure(Some(scheme), &exact, |propagator, work, start| {
                    let (trace, end) = propagator.march(work, scheme, length, n_s, start);
                    (trace.nodes, end)
                });
                let order =
                    rows.last().and_then(|last| Some((last.error? / error).ln() / (n_s as f64 / last.n_s as f64).ln()));
                row = OrderRow { error: Some(error), order, seconds, ..row };
            } else {
                tracing::warn!("{} is not stable with {n_s} steps here, so that row is empty", scheme.name);
            }
            rows.push(row);
        }
        rows
    }
}

/// The rows are complete on the root.
pub(crate) fn study(comm: &Comm, problem: &Problem, orders: &Orders) -> Result<Vec<OrderRow>> {
    let model = &problem.model;
    let block = model.blocks().find(|block| model.monomers[block.monomer].is_wormlike());
    let block = block.ok_or_else(|| Error::input("model", "has no wormlike block, and the schemes are for those"))?;
    let capacity = Capacity::of(comm, comm.size());
    for scheme in &orders.schemes {
        let mut finest = problem.clone();
        finest.settings.contour = *scheme;
        finest.grid.n_s = (orders.steps[orders.steps.len() - 1] as f64 / block.length) as usize;
        capacity.require(&finest, &finest.cell, &finest.grid)?;
    }
    let points = Rc::new(Points::whole(comm, &problem.grid.mesh));
    if points.count() == 0 {
        return Ok(Vec::new());
    }
    let mut work = Workspace::new(Isa::chosen(), &points, problem.grid.n_theta);
    work.cell = problem.cell.clone();
    let mut bench = Bench { problem, work, stiffness: model.monomers[block.monomer].stiffness, length: block.length };
    Ok(orders.schemes.iter().flat_map(|scheme| bench.rows(*scheme, &orders.steps)).collect())
}

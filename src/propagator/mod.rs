//! Solves dq/ds = A q along one block.
//!
//! `flexible`, `wormlike` and `ordinates` are the operators A. `chebyshev` is the default way to integrate them,
//! and `schemes` holds the paper's ten. `beads` take steps of their own, and `bloch` shifts an operator to waves that
//! lack the cell's period. `linearised` follows a small change of the fields. u always points the way that a propagator runs.

mod beads;
mod bloch;
mod chebyshev;
mod flexible;
mod linearised;
mod ordinates;
mod quadrature;
mod remainder;
pub(crate) mod schemes;
mod series;
mod splitting;
pub(crate) mod stability;
mod terms;
#[cfg(test)]
mod tests;
mod upwind;
mod wormlike;

use std::rc::Rc;

use nalgebra::Vector3;

pub(crate) use beads::Beads;
use bloch::{Bloch, Shiftable};
use chebyshev::{Recipe, Request};
use flexible::Flexible;
pub(crate) use linearised::Disturbance;
use linearised::Linearised;
use ordinates::Ordinates;
use schemes::{March, Scheme};
use wormlike::Wormlike;
pub(crate) use wormlike::add_times_u;

use crate::geometry::sphere;
use crate::geometry::symmetry::Group;
use crate::grid::{Derivatives, Extent, Points};
use crate::model::{Cell, Grid, Stiffness};
use crate::parallel::Interrupt;
use crate::parallel::meter::{self, Part};
use crate::simd::combine::combine;
use crate::simd::links::Links;
use crate::simd::{Isa, Lanes, Pool, Recurrence, Slice};

/// What all operators on one grid share.
pub(crate) struct Workspace {
    pub points: Rc<Points>,
    pub isa: Isa,
    pub derivatives: Derivatives,
    pub links: Links,
    pub pool: Pool,
    /// 1 at every point.
    pub ones: Slice,
    pub cell: Cell,
    /// Applications of the wormlike operator so far.
    pub applications: usize,
    /// Once it has struck, propagators end early and mean nothing.
    pub interrupt: Interrupt,
}

impl Workspace {
    pub fn new(isa: Isa, points: &Rc<Points>, n_theta: usize) -> Self {
        let mut ones = Slice::zeroed(points.tiles());
        points.fill_tiles(&mut ones, |_| 1.0);
        Self {
            ones,
            points: points.clone(),
            isa,
            derivatives: Derivatives::new(isa, points),
            links: sphere::links(n_theta, points.group.site),
            pool: Pool::default(),
            cell: Cell::right_angled(vec![1.0; points.dimension()]),
            applications: 0,
            interrupt: Interrupt::default(),
        }
    }

    fn is_interrupted(&mut self) -> bool {
        self.interrupt.poll(&self.points.holders)
    }

    /// The waves that the derivative of this order reaches.
    fn extent(&self, order: usize) -> Extent {
        Extent::of(&self.points.group, self.points.mesh(), &self.cell, order)
    }

    /// Σ_k weights[k] terms[k]
    fn sum(&mut self, terms: &[Slice], weights: &[f64]) -> Slice {
        let mut sum = [self.pool.take(terms[0].len())];
        let terms: Vec<&[Lanes]> = terms.iter().map(|term| &**term).collect();
        combine(self.isa, (&terms, &[]), &mut sum, false, |_, k| weights[k]);
        let [sum] = sum;
        sum
    }
}

/// The operator A of a block.
pub(crate) trait Generator<T = f64> {
    /// Takes one [`Recurrence`] step.
    fn step(
        &mut self,
        work: &mut Workspace,
        step: Recurrence,
        q: &[Lanes<T>],
        previous: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) -> Norms;

    /// The propagators that lie one after the other in each of its slices.
    fn parts(&self) -> usize {
        1
    }
}

/// This rank's sums over the stored points, without their weights, of the result of a step: of its orientation average, and of its squares.
pub(crate) type Norms = [f64; 2];

/// Where the eigenvalues of A lie.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Spectrum {
    /// The range of −w + M:uu.
    pub potential: [f64; 2],
    /// The fastest decay by diffusion in space or orientation.
    pub damping: f64,
    /// The largest imaginary part.
    pub drift: f64,
    /// How far left of the potential's top the imaginary parts first reach `drift`.
    pub onset: f64,
    /// The share of `damping` and `drift` that waves along one axis reach. Beyond them a resolved q is empty.
    pub axis_share: [f64; 2],
}

/// A propagator along a block, at quadrature nodes that are symmetric about its middle.
#[derive(Default)]
pub(crate) struct Trace {
    pub nodes: Vec<Slice>,
    /// They sum to 1.
    pub weights: Vec<f64>,
}

enum Operator {
    Flexible(Box<Flexible>),
    Wormlike(Box<Wormlike>),
    Ordinates(Box<Ordinates>),
    Beads(Box<Beads>),
}

/// The operator of one monomer, with the chosen way to integrate it.
pub(crate) struct Propagator {
    pub stiffness: Stiffness,
    operator: Operator,
    /// None for the Chebyshev series.
    scheme: Option<&'static Scheme>,
    n_s: usize,
    /// The series that have been fitted to the present fields. Equal blocks share one.
    recipes: Vec<Recipe>,
}

impl Propagator {
    pub fn new(work: &Workspace, stiffness: Stiffness, grid: &Grid, scheme: Option<&'static Scheme>) -> Self {
        let operator = match (stiffness, scheme.map(|scheme| scheme.march)) {
            (Stiffness::Flexible { b }, _) => Operator::Flexible(Box::new(Flexible::new(work, b))),
            (Stiffness::Wormlike { beta, diffusion }, None | Some(March::Harmonics(_))) => {
                Operator::Wormlike(Box::new(Wormlike::new(work, beta, diffusion)))
            }
            (Stiffness::Wormlike { beta, diffusion }, Some(March::Ordinates(convection, _))) => {
                Operator::Ordinates(Box::new(Ordinates::new(work, beta, diffusion, grid, convection)))
            }
        };
        Self { stiffness, operator, scheme, n_s: grid.n_s, recipes: Vec::new() }
    }

    /// For a flexible monomer that has so many `beads` in N.
    pub fn of_beads(work: &Workspace, b: f64, beads: f64) -> Self {
        let operator = Operator::Beads(Box::new(Beads::new(work, b, beads)));
        Self { stiffness: Stiffness::Flexible { b }, operator, scheme: None, n_s: 0, recipes: Vec::new() }
    }

    pub fn beads(&self) -> Option<&Beads> {
        if let Operator::Beads(beads) = &self.operator { Some(beads) } else { None }
    }

    /// The values that a slice has at each point.
    pub fn components(&self, work: &Workspace) -> usize {
        if matches!(self.stiffness, Stiffness::Flexible { .. }) { 1 } else { work.links.components() }
    }

    /// Takes w and the five components of M, point by point, for the cell in `work`.
    pub fn set_fields(&mut self, work: &Workspace, w: impl Fn(usize) -> f64, m: impl Fn(usize) -> [f64; 5]) {
        self.recipes.clear();
        match &mut self.operator {
            Operator::Beads(beads) => beads.set_field(work, w),
            Operator::Flexible(operator) => operator.set_field(work, w),
            Operator::Wormlike(operator) => operator.set_fields(work, w, m),
            Operator::Ordinates(operator) => operator.set_fields(work, w, m),
        }
    }

    pub fn generator(&mut self) -> &mut dyn Generator {
        match &mut self.operator {
            Operator::Flexible(operator) => operator.as_mut(),
            Operator::Wormlike(operator) => operator.as_mut(),
            Operator::Ordinates(operator) => operator.as_mut(),
            Operator::Beads(_) => unreachable!("beads take no steps of a scheme"),
        }
    }

    /// The propagator along a block and at its end. Wormlike slices are in harmonics for every scheme.
    pub fn propagate(&mut self, work: &mut Workspace, length: f64, start: Slice, accuracy: f64) -> (Trace, Slice) {
        self.run(work, Request { length, accuracy, has_nodes: true }, start)
    }

    /// The propagator at the end alone.
    pub fn end(&mut self, work: &mut Workspace, length: f64, start: Slice, accuracy: f64) -> Slice {
        self.run(work, Request { length, accuracy, has_nodes: false }, start).1
    }

    fn run(&mut self, work: &mut Workspace, request: Request, start: Slice) -> (Trace, Slice) {
        let length = request.length;
        meter::time(Part::Contour, || match (self.scheme, &mut self.operator) {
            (_, Operator::Beads(beads)) => beads.propagate(work, length, start, request.has_nodes),
            (Some(scheme), _) => self.march(work, scheme, length, schemes::step_count(length, self.n_s), start),
            (None, Operator::Flexible(op)) => {
                Recipe::among(&mut self.recipes, &op.spectrum, request).follow(work, op.as_mut(), start)
            }
            (None, Operator::Wormlike(op)) => {
                Recipe::among(&mut self.recipes, &op.spectrum, request).follow(work, op.as_mut(), start)
            }
            (None, Operator::Ordinates(_)) => unreachable!("only stepping schemes use an orientation grid"),
        })
    }

    /// The end of a Bloch wave whose wavevectors have this `shift`, on the whole mesh and with no stepping scheme. Both
    /// slices hold a real part and then an imaginary one.
    pub fn shifted_end(
        &mut self,
        work: &mut Workspace,
        length: f64,
        shift: Vector3<f64>,
        start: Slice,
        accuracy: f64,
    ) -> Slice {
        let request = Request { length, accuracy, has_nodes: false };
        match &mut self.operator {
            Operator::Beads(beads) => beads.shifted_end(work, length, &shift, start),
            Operator::Flexible(op) => {
                let recipe = Recipe::new(&op.shifted_spectrum(&shift), request);
                recipe.follow(work, &mut Bloch { operator: op.as_mut(), shift }, start).1
            }
            Operator::Wormlike(op) => {
                let recipe = Recipe::new(&op.shifted_spectrum(&shift), request);
                recipe.follow(work, &mut Bloch { operator: op.as_mut(), shift }, start).1
            }
            Operator::Ordinates(_) => unreachable!("only stepping schemes use an orientation grid"),
        }
    }

    /// A change of w and M, point by point, as a `Disturbance` holds it.
    pub fn potential(&self, work: &Workspace, w: impl Fn(usize) -> f64, m: impl Fn(usize) -> [f64; 5]) -> Slice {
        if matches!(self.stiffness, Stiffness::Wormlike { .. }) {
            return wormlike::potential(work, w, m);
        }
        let mut potential = Slice::zeroed(work.points.tiles());
        work.points.fill_tiles(&mut potential, w);
        potential
    }

    /// Like `propagate`, for slices that hold q and then its change under a `disturbance`. It uses no stepping scheme.
    pub fn linearised(
        &mut self,
        work: &mut Workspace,
        length: f64,
        disturbance: &Disturbance,
        start: Slice,
        accuracy: f64,
    ) -> (Trace, Slice) {
        let request = Request { length, accuracy, has_nodes: true };
        let shift = disturbance.shift;
        meter::time(Part::Contour, || match &mut self.operator {
            Operator::Beads(beads) => beads.linearised(work, length, disturbance, start),
            Operator::Flexible(op) => {
                let recipe = Recipe::among(&mut self.recipes, &op.shifted_spectrum(&shift), request);
                recipe.follow(work, &mut Linearised { operator: op.as_mut(), disturbance }, start)
            }
            Operator::Wormlike(op) => {
                let recipe = Recipe::among(&mut self.recipes, &op.shifted_spectrum(&shift), request);
                recipe.follow(work, &mut Linearised { operator: op.as_mut(), disturbance }, start)
            }
            Operator::Ordinates(_) => unreachable!("only stepping schemes use an orientation grid"),
        })
    }

    /// Takes `count` steps of a scheme whose operator this is.
    pub fn march(
        &mut self,
        work: &mut Workspace,
        scheme: &Scheme,
        length: f64,
        count: usize,
        start: Slice,
    ) -> (Trace, Slice) {
        let flexible = matches!(self.operator, Operator::Flexible(_));
        let (steps, weights) = if scheme.chebyshev_nodes && !flexible {
            quadrature::clenshaw_curtis(length, count)
        } else {
            quadrature::gregory(length, count)
        };
        let nodes = match (&mut self.operator, scheme.march) {
            (Operator::Flexible(operator), _) => schemes::bdf::flexible(work, operator.as_mut(), &steps, start),
            (Operator::Wormlike(operator), March::Harmonics(march)) => march(work, operator.as_mut(), &steps, start),
            (Operator::Ordinates(operator), March::Ordinates(_, march)) => {
                let start = operator.on_grid(work, start);
                let nodes = march(work, operator, &steps, start);
                nodes.into_iter().map(|node| operator.in_harmonics(work, node)).collect()
            }
            _ => unreachable!("the operator was built for the scheme"),
        };
        let end = work.pool.copy_of(&nodes[nodes.len() - 1]);
        (Trace { nodes, weights }, end)
    }

    /// The end of `count` RK4 steps on this operator's own discretisation of space and orientation.
    pub fn reference(&mut self, work: &mut Workspace, length: f64, count: usize, mut q: Slice) -> Slice {
        if let Operator::Ordinates(operator) = &self.operator {
            q = operator.on_grid(work, q);
        }
        for _ in 0..count {
            let next = schemes::rk4::step(work, self.generator(), length / count as f64, &q);
            work.pool.give([std::mem::replace(&mut q, next)]);
        }
        if let Operator::Ordinates(operator) = &self.operator { operator.in_harmonics(work, q) } else { q }
    }
}

/// The slices that one direction of a block keeps, and those that it needs besides while it runs, in units of a
/// slice in harmonics. `group` is on the mesh, `points` are the stored ones, and `potential` is the expected range
/// of the fields.
pub(crate) fn slices_needed(
    stiffness: Stiffness,
    (cell, grid, group): (&Cell, &Grid, &Group),
    [points, components]: [usize; 2],
    scheme: Option<&Scheme>,
    length: f64,
    (potential, accuracy): (f64, f64),
) -> (f64, f64) {
    let range = [-0.5 * potential, 0.5 * potential];
    let extent = |order: usize| Extent::of(group, &grid.mesh, cell, order);
    let spectrum = match stiffness {
        Stiffness::Flexible { b } => flexible::spectrum(extent(2), b, range),
        Stiffness::Wormlike { beta, diffusion } => wormlike::spectrum(extent(1), grid.n_theta, beta, diffusion, range),
    };
    let Some(scheme) = scheme else {
        let nodes = quadrature::gauss_count(&spectrum, length, accuracy);
        return (nodes as f64, (chebyshev::batch(points * components, nodes) + 2) as f64);
    };
    let nodes = (schemes::step_count(length, grid.n_s) + 1) as f64;
    let on_grid = matches!(scheme.march, March::Ordinates(..)) && components > 1;
    let copies = if scheme.chebyshev_nodes { 2.0 } else { 1.0 };
    (nodes, if on_grid { (copies * nodes + 14.0) * grid.n_phi as f64 / grid.n_theta as f64 } else { 4.0 })
}

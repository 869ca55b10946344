//! The paper's ten stepping schemes for wormlike blocks. With any of them, flexible blocks use BDF4.
//!
//! A scheme is a function from the steps and q(0) to q at every node, and a line in [`SCHEMES`].

pub(super) mod bdf;
mod euler;
mod imex3;
mod os2;
pub(super) mod rk4;
mod sdc;

use super::ordinates::Ordinates;
use super::splitting::Convection;
use super::{Generator, Workspace};
use crate::simd::{Lanes, Slice};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scheme {
    pub name: &'static str,
    pub(super) march: March,
    pub(super) chebyshev_nodes: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum March {
    /// Needs only A q, so it runs on the fast operator.
    Harmonics(fn(&mut Workspace, &mut dyn Generator, &[f64], Slice) -> Vec<Slice>),
    Ordinates(Convection, fn(&mut Workspace, &mut Ordinates, &[f64], Slice) -> Vec<Slice>),
}

const fn scheme(name: &'static str, march: March, chebyshev_nodes: bool) -> Scheme {
    Scheme { name, march, chebyshev_nodes }
}

pub(crate) static SCHEMES: [Scheme; 10] = {
    use Convection::{Spectral, Upwind};
    use March::{Harmonics, Ordinates};
    [
        scheme("rk4", Harmonics(rk4::march), false),
        scheme("imex3", Ordinates(Spectral, |w, a, h, q| repeat(w, a, h, q, imex3::step)), false),
        scheme("bdf3", Ordinates(Spectral, bdf::third_order), false),
        scheme("bdf4", Ordinates(Spectral, bdf::fourth_order), false),
        scheme("os2", Ordinates(Spectral, |w, a, h, q| repeat(w, a, h, q, os2::step)), false),
        scheme("exup", Ordinates(Upwind, |w, a, h, q| repeat(w, a, h, q, euler::explicit)), false),
        scheme("imup", Ordinates(Upwind, |w, a, h, q| repeat(w, a, h, q, euler::implicit)), false),
        scheme("exup-sdc", Ordinates(Upwind, |w, a, h, q| sdc::march(w, a, h, q, euler::explicit)), true),
        scheme("imup-sdc", Ordinates(Upwind, |w, a, h, q| sdc::march(w, a, h, q, euler::implicit)), true),
        scheme("os2-sdc", Ordinates(Spectral, |w, a, h, q| sdc::march(w, a, h, q, os2::step)), true),
    ]
};

impl Scheme {
    pub fn named(name: &str) -> Option<&'static Self> {
        SCHEMES.iter().find(|scheme| scheme.name == name)
    }

    pub(super) fn convection(&self) -> Option<Convection> {
        match self.march {
            March::Harmonics(_) => None,
            March::Ordinates(convection, _) => Some(convection),
        }
    }

    pub fn runs_on_harmonics(&self) -> bool {
        self.convection().is_none()
    }

    pub fn is_upwind(&self) -> bool {
        self.convection() == Some(Convection::Upwind)
    }
}

/// A one-step method: from h and q(s) to q(s + h).
type Step<A> = fn(&mut Workspace, &mut A, f64, &[Lanes]) -> Slice;

fn repeat<A: ?Sized>(work: &mut Workspace, operator: &mut A, steps: &[f64], start: Slice, step: Step<A>) -> Vec<Slice> {
    let mut nodes = vec![start];
    for (j, &h) in steps.iter().enumerate() {
        if work.is_interrupted() {
            break;
        }
        nodes.push(step(work, operator, h, &nodes[j]));
    }
    nodes
}

/// Each block gets whole steps of its own, no longer than 1/n_s, and enough for its quadrature.
pub(crate) fn step_count(length: f64, n_s: usize) -> usize {
    ((length * n_s as f64 - 1e-9).ceil() as usize).max(7)
}

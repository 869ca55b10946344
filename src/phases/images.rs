//! Domains and waves, and their images under a group.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::distances::Geometry;
use crate::geometry::symmetry::Group;
use crate::model::Cell;

/// A function of fractional position.
pub(crate) type Profile = Box<dyn Fn([f64; 3]) -> f64>;

/// A layer, disc or ball of one monomer.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Domain {
    pub monomer: usize,
    /// In fractions of the edges.
    pub center: Vec<f64>,
    /// In Rg.
    pub radius: f64,
}

impl Domain {
    fn profile(&self, cell: &Cell) -> impl Fn([f64; 3]) -> f64 + use<> {
        let geometry = Geometry::of(cell);
        let Self { center, radius, .. } = self.clone();
        move |x| 0.5 * (1.0 - ((geometry.distance(x, &center) - radius) / (0.4 * radius).min(0.4)).tanh())
    }
}

/// amplitude · cos(2π index·x + shift) in one monomer's density.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Wave {
    pub monomer: usize,
    pub index: Vec<i64>,
    pub amplitude: f64,
    /// In degrees.
    pub shift: f64,
}

impl Wave {
    fn vector(&self) -> Vector3<f64> {
        Vector3::from_fn(|a, _| self.index.get(a).map_or(0.0, |&n| n as f64))
    }

    fn at(&self, x: [f64; 3]) -> f64 {
        let turns: f64 = self.index.iter().zip(x).map(|(&n, x)| n as f64 * x).sum();
        self.amplitude * (TAU * turns + self.shift.to_radians()).cos()
    }
}

/// The operations that repeat domains and waves: the identity alone, or a named group.
#[derive(Clone)]
pub(crate) struct Images(std::rc::Rc<[(Matrix3<f64>, Vector3<f64>)]>);

impl Images {
    pub fn of(group: Option<&Group>) -> Self {
        Self(group.unwrap_or(&Group::trivial(3)).in_fractions().into())
    }

    pub fn of_place(&self, x: [f64; 3]) -> impl Iterator<Item = [f64; 3]> {
        self.0.iter().map(move |(rotation, shift)| (rotation * Vector3::from(x) + shift).into())
    }

    /// Each domain with its images. One that is the image of an earlier one adds nothing.
    pub fn domains(&self, domains: &[Domain], cell: &Cell, contrast: f64) -> Vec<(usize, Profile)> {
        let geometry = Geometry::of(cell);
        let is_image = |domain: &Domain, of: &Domain| {
            let centre = [0, 1, 2].map(|a| domain.center.get(a).copied().unwrap_or(0.0));
            (domain.monomer, domain.center.len()) == (of.monomer, of.center.len())
                && self.of_place(centre).skip(1).any(|x| geometry.distance(x, &of.center) < 1e-3 * of.radius)
        };
        let firsts =
            domains.iter().enumerate().filter(|(i, domain)| !domains[..*i].iter().any(|of| is_image(domain, of)));
        let profile = |(_, domain): (usize, &Domain)| {
            let inside = domain.profile(cell);
            let images = self.clone();
            (
                domain.monomer,
                Box::new(move |x| contrast * images.of_place(x).map(&inside).fold(0.0, f64::max)) as Profile,
            )
        };
        firsts.map(profile).collect()
    }

    /// The operations that take `wave` to `to` or its opposite, with the amplitude that each gives that.
    fn leading(&self, wave: &Wave, to: &Wave) -> impl Iterator<Item = Complex64> {
        let index = wave.vector();
        let target = to.vector();
        let shift = wave.shift.to_radians();
        self.0.iter().filter_map(move |(rotation, translation)| {
            let sign = [1.0, -1.0].into_iter().find(|sign| rotation.tr_mul(&index) == *sign * target)?;
            Some(Complex64::cis(sign * (TAU * index.dot(translation) + shift)))
        })
    }

    pub fn cancel(&self, wave: &Wave) -> bool {
        self.leading(wave, wave).sum::<Complex64>().norm() < 1e-9
    }

    fn summed(&self, wave: Wave, divisor: f64) -> (usize, Profile) {
        let images = self.clone();
        (wave.monomer, Box::new(move |x| images.of_place(x).map(|x| wave.at(x)).sum::<f64>() / divisor))
    }

    /// Each wave with its star, in which every wave has its amplitude. A star that is listed twice counts once.
    pub fn waves(&self, waves: &[Wave]) -> Vec<(usize, Profile)> {
        let is_image = |wave: &Wave, of: &Wave| {
            self.0.len() > 1 && wave.monomer == of.monomer && self.leading(of, wave).count() > 0
        };
        let firsts = waves.iter().enumerate().filter(|(i, wave)| !waves[..*i].iter().any(|of| is_image(wave, of)));
        firsts.map(|(_, wave)| self.summed(wave.clone(), self.leading(wave, wave).count() as f64)).collect()
    }

    /// Random waves with their stars, about as strong together as they were.
    pub fn noise(&self, waves: Vec<Wave>) -> impl Iterator<Item = (usize, Profile)> {
        waves.into_iter().map(|wave| self.summed(wave, (self.0.len() as f64).sqrt()))
    }
}

//! Starting densities: a named phase, and the domains and waves that a user lists.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::catalogue::{LAMELLAR, NEMATIC, RANDOM};
use super::honeycomb::Roles;
use super::images::{Domain, Images, Profile, Wave};
use super::monomers::{domain_monomer, family, family_fractions, two_sides};
use super::orientation::Orientation;
use super::period::twist_wavenumber;
use super::phase::Phase;
use super::pitch::expected_twist;
use super::placement::Placement;
use super::shapes::Shape;
use super::texture::OrderField;
use super::{noise, shapes};
use crate::error::{Error, Result};
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Environment, Model};

/// A description of starting densities.
#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    /// None if `domains` and `waves` say it all.
    pub phase: Option<&'static Phase>,
    pub domains: Vec<Domain>,
    pub waves: Vec<Wave>,
    /// Periods along each edge.
    pub repeats: Vec<usize>,
    pub director: Option<[f64; 3]>,
    /// The monomer that forms the domains.
    pub domain: Option<usize>,
    pub seed: u64,
    /// A group that repeats the domains, the waves and the noise.
    pub repeater: Option<Box<Group>>,
    /// In a film: what the user asked for, and what came of it.
    pub orientation: Option<Orientation>,
    pub periods: Option<f64>,
    pub placement: Option<Box<Placement>>,
    /// Other placements, which may turn out lower.
    pub rivals: Vec<Placement>,
}

/// A middle block with less than this share of the melt has no layer of its own in a start.
const THIN_MIDDLE: f64 = 0.15;
const STARTING_ORDER: f64 = 0.8;
/// The share of full segregation that a start has.
const CONTRAST: f64 = 0.85;

impl Pattern {
    /// The shapes of its phase, each with the monomer that it places at its peaks (+1) or troughs (−1).
    fn shapes(&self, model: &Model) -> Vec<(Shape, usize, f64)> {
        let Some(Phase { shape: Some(shape), corners, .. }) = self.phase else { return Vec::new() };
        let domains = self.segregating(model).into_iter().map(|(monomer, sign)| (*shape, monomer, sign));
        let corners = corners.and_then(|shape| Some((shape, Roles::in_start(model, self.domain).corners?, 1.0)));
        domains.chain(corners).collect()
    }

    /// What each monomer gains, within one repeat of the pattern, whose cell is `unit`. Noise needs a `mesh`.
    fn profiles(&self, model: &Model, unit: &Cell, mesh: Option<&[usize]>) -> Vec<(usize, Profile)> {
        let mut profiles = Vec::<(usize, Profile)>::new();
        for (shape, monomer, sign) in self.shapes(model) {
            let placement = self.placement.clone();
            let own_cell = placement.as_ref().map_or(unit, |own| &own.cell);
            let inside = shapes::filled(shape, own_cell, family_fractions(model)[monomer], sign);
            profiles
                .push((monomer, Box::new(move |x| CONTRAST * inside(placement.as_ref().map_or(x, |own| own.own(x))))));
        }
        let images = Images::of(self.repeater.as_deref());
        profiles.extend(images.domains(&self.domains, unit, CONTRAST));
        profiles.extend(images.waves(&self.waves));
        if let Some(mesh) = mesh.filter(|_| self.is(&RANDOM)) {
            profiles.extend(images.noise(noise::random_waves(model, unit, mesh, self.seed)));
        }
        profiles
    }

    /// φ of each monomer, then S. They are the same on any number of ranks.
    pub fn densities(&self, model: &Model, cell: &Cell, points: &Points) -> Fields {
        let composition = model.composition();
        let n = model.monomers.len();
        let mut densities = Fields::zeros(model.layout(), points.count());
        (0..n).for_each(|i| densities[i].fill(composition[i]));
        let repeats = |a: usize| self.repeats.get(a).map_or(1.0, |&count| count as f64);
        let mask = |x: &[f64; 3]| model.environment.film.as_ref().map_or(1.0, |film| film.mask(x[film.normal]));
        let masks: Vec<f64> = points.positions().iter().map(mask).collect();
        let places: Vec<[f64; 3]> = points.positions().iter().map(|x| [0, 1, 2].map(|a| x[a] * repeats(a))).collect();
        for (monomer, profile) in self.profiles(model, &cell.divided(&self.repeats), Some(points.mesh())) {
            let profile: Vec<f64> = places.iter().map(|&x| profile(x)).collect();
            let mean = points.dot(&profile, &masks) / points.mean(&masks);
            // Its family shares the gain, and the others make room, each in proportion to its amount.
            let family = family(model, monomer);
            let fraction = family_fractions(model)[monomer];
            let share = |i: usize| composition[i] / if family[i] { fraction } else { fraction - 1.0 };
            for i in (0..n).filter(|_| fraction < 1.0 - 1e-12) {
                densities[i].iter_mut().zip(&profile).for_each(|(phi, value)| *phi += share(i) * (value - mean));
            }
        }
        let order = self.order_field(model, &cell.divided(&self.repeats));
        for own in 0..densities.layout.tensors {
            for (point, &x) in places.iter().enumerate() {
                let amount = STARTING_ORDER * model.sum_within_tensor(own, |i| densities[i][point]);
                densities.set_tensor(own, point, order(x).map(|entry| amount * entry));
            }
        }
        densities
    }

    /// A value for each field at any place of `unit`. They have the symmetry of the densities, less any noise.
    pub fn formula(&self, model: &Model, unit: &Cell) -> impl Fn([f64; 3]) -> Vec<f64> + use<> {
        let profiles = self.profiles(model, unit, None);
        let order = self.order_field(model, unit);
        let layout = model.layout();
        move |x| {
            let mut values = [vec![0.0; layout.scalars], order(x).repeat(layout.tensors)].concat();
            profiles.iter().for_each(|(monomer, profile)| values[*monomer] += profile(x));
            values
        }
    }

    /// The order of the segments within one repeat of the pattern, whose cell is `unit`.
    fn order_field(&self, model: &Model, unit: &Cell) -> OrderField {
        let Some((phase, texture)) = self.phase.and_then(|phase| Some((phase, phase.texture?))) else {
            let order = self.starting_director(model, unit).map_or([0.0; 5], tensor::dyad);
            return Box::new(move |_| order);
        };
        let hand = expected_twist(model).map_or(1.0, f64::signum);
        let Some(film) = model.environment.film.clone() else {
            return texture.field(unit, if unit.dimension() == 3 { 2 } else { 0 }, self.director, hand);
        };
        let fitting =
            twist_wavenumber(model, phase).map(|wavenumber| film.inner() * wavenumber / (TAU * phase.periods));
        let periods = self.periods.or(fitting).unwrap_or(1.0) * film.thickness / film.inner();
        let field = texture.field(unit, film.normal, self.director, hand);
        // The twist runs from the middle of the film, and breaks off where the two walls meet.
        Box::new(move |mut x| {
            let height = x[film.normal].rem_euclid(1.0);
            x[film.normal] = periods * (height - 0.5);
            if height == 0.0 { [0.0; 5] } else { field(x) }
        })
    }

    /// Whether only its director varies.
    pub fn is_texture(&self) -> bool {
        self.phase.is_some_and(|phase| phase.texture.is_some()) && !self.has_lists()
    }

    pub fn has_lists(&self) -> bool {
        !(self.domains.is_empty() && self.waves.is_empty())
    }

    /// Refuses a listed wave whose images under `group` cancel.
    pub fn require_allowed_waves(&self, group: &Group, symbol: &str) -> Result<()> {
        let images = Images::of(Some(group));
        self.waves.iter().position(|wave| images.cancel(wave)).map_or(Ok(()), |index| {
            let problem =
                format!("cancels with its images under {symbol}; give it another wave or shift, or remove it");
            Err(Error::input(format!("initial.modes.{index}"), problem))
        })
    }

    /// Whether its densities are the same everywhere.
    pub fn is_flat(&self) -> bool {
        self.phase.is_some_and(|phase| phase.is_flat()) && !self.has_lists()
    }

    pub fn is(&self, phase: &Phase) -> bool {
        self.phase == Some(phase)
    }

    fn is_honeycomb(&self) -> bool {
        self.phase.is_some_and(Phase::is_honeycomb)
    }

    pub(super) fn is_layered(&self) -> bool {
        self.phase.is_some_and(|phase| phase.dimension() == 1)
    }

    /// The same layers with each of their two sides at the origin, where that is left open and this pattern does not have it.
    pub fn with_other_layers_at_origin(&self, model: &Model) -> Vec<Self> {
        if self.shaped_phase().is_none() || !self.is_layered() || self.domain.is_some() || self.has_lists() {
            return Vec::new();
        }
        let own = self.segregating(model)[0].0;
        let others = two_sides(model).into_iter().filter(|&monomer| !family(model, own)[monomer]);
        others.map(|monomer| Self { domain: Some(monomer), ..self.clone() }).collect()
    }

    /// Whether it has a phase that a film must place.
    pub fn shaped_phase(&self) -> Option<&'static Phase> {
        self.phase.filter(|phase| phase.shape.is_some())
    }

    /// The monomers that the shape places, each at its peaks (+1) or troughs (−1).
    pub(super) fn segregating(&self, model: &Model) -> Vec<(usize, f64)> {
        if self.is_honeycomb() {
            return vec![(Roles::in_start(model, self.domain).cells, 1.0)];
        }
        let composition = model.composition();
        let has_two_sides = self.phase.is_some_and(|phase| phase.has_two_domain_monomers) || self.is_layered();
        if self.domain.is_none() && composition.len() > 2 && has_two_sides {
            // Layers of a middle block would leave the outer two mixed, so follow the least stable wave.
            let ends = two_sides(model);
            let sides = [(ends[0].min(ends[1]), 1.0), (ends[0].max(ends[1]), -1.0)];
            // Where two families are nearly all, placing one has placed the other.
            let fractions = family_fractions(model);
            let has_middle = fractions[ends[0]] + fractions[ends[1]] < 1.0 - THIN_MIDDLE;
            return sides[..1 + usize::from(has_middle)].into();
        }
        vec![(self.domain.unwrap_or_else(|| domain_monomer(model)), 1.0)]
    }

    fn starting_director(&self, model: &Model, cell: &Cell) -> Option<[f64; 3]> {
        // Layers whose rods must align start aligned, or they settle on an unstable state with no director.
        let tilt = self.phase.and_then(|phase| phase.tilt).or((self.is(&LAMELLAR) && model.aligns()).then_some(0.0));
        // The Cartesian axes along which the phase's own edges lie.
        let own: Vec<usize> = match &self.placement {
            Some(placement) => placement.edges.iter().map(|a| cell.first_axis() + a).collect(),
            None => {
                if self.phase.is_some_and(|phase| phase.dimension() == 2) {
                    vec![0, 1]
                } else {
                    vec![if cell.dimension() == 2 { 0 } else { 2 }]
                }
            }
        };
        let normal = if own.len() == 1 { own[0] } else { 2 };
        let tilted = |degrees: f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            [0, 1, 2].map(|axis| {
                if axis == normal {
                    cos
                } else if axis == usize::from(normal == 0) {
                    sin
                } else {
                    0.0
                }
            })
        };
        let random = (self.is(&RANDOM) && model.aligns()).then(|| noise::random_director(self.seed));
        // Cylinders of such rods keep their symmetry only with the rods along them. A honeycomb has them along its walls.
        let is_axial = own.len() == 2 && model.aligns() && !self.is_honeycomb();
        let axial = is_axial.then(|| [0, 1, 2].map(|axis| f64::from(!own.contains(&axis))));
        let favoured = favoured_director(&model.environment).filter(|_| self.is(&NEMATIC));
        self.director.or(favoured).or(tilt.map(tilted)).or(random).or(axial)
    }
}

/// The director that a field or the walls favour. It lies along their axis, or else across it.
fn favoured_director(environment: &Environment) -> Option<[f64; 3]> {
    let of_field = environment.align.filter(|align| align.strength != 0.0).map(|align| (align.axis, align.strength));
    let of_walls =
        environment.film.as_ref().map(|film| (film.direction(), film.walls[0].anchoring + film.walls[1].anchoring));
    let (axis, strength) = of_field.or(of_walls).map(|(axis, strength)| (Vector3::from(axis), strength))?;
    let other = Vector3::ith(axis.iamin(), 1.0);
    Some(if strength > 0.0 { axis } else { (other - axis * axis.dot(&other)).normalize() }.into())
}

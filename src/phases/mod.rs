//! Starting densities: the named phases, and patterns that users describe.
//!
//! A phase is a line in the `catalogue`, with a formula from `shapes` or a table from `crystals`. In a film
//! it has a `placement`.

mod catalogue;
pub(crate) mod identify;
mod start;

use nalgebra::Vector3;

pub(crate) use catalogue::{PHASES, Phase};
pub(crate) use identify::{Layers, Orientation, amplitudes, is_kind_of};
pub(crate) use start::{Domain, Placement, Wave};
use start::{Images, Profile, custom, shapes};

use crate::error::{Error, Result};
use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Environment, Model, Paths, Stiffness, Wall};
use crate::physics::response;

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

/// The power of χN with which the period grows beyond the spinodal, where its `wavenumber` is given. Coils stretch,
/// but where rods or a stiff backbone set the period it can only grow as they straighten.
fn stretching(model: &Model, wavenumber: f64) -> f64 {
    const OF_RODS: f64 = 0.1;
    const OF_COILS: f64 = 0.3;
    const SWELLING: f64 = 1.2;
    if !model.has_wormlike() {
        return OF_COILS;
    }
    // How much of the period is owed to coils shows in how it follows their size.
    let mut swollen = model.clone();
    swollen.monomers.iter_mut().for_each(|monomer| match &mut monomer.stiffness {
        Stiffness::Flexible { b } => *b *= SWELLING,
        Stiffness::Wormlike { diffusion, .. } => *diffusion /= SWELLING * SWELLING,
    });
    let share = (wavenumber / response::demixing_wave(&swollen).wavenumber).ln() / SWELLING.ln();
    (OF_RODS + share).clamp(OF_RODS, OF_COILS)
}

/// The wavenumber that ordered phases of this melt are expected to have.
pub(crate) fn expected_wavenumber(model: &Model) -> f64 {
    let wave = response::demixing_wave(model);
    let stretched = || wave.wavenumber * wave.gain.max(1.0).powf(-stretching(model, wave.wavenumber));
    let own = (wave.gain >= 1e-9 && !wave.is_macroscopic()).then(stretched);
    // Near demixing the least stable wave is long or endless, while the copolymers still set the size of domains.
    let swollen = model.copolymers().filter(|(neat, _)| neat.species().len() < model.species().len());
    match (own, swollen.map(|(neat, share)| expected_wavenumber(&neat) * share.max(0.1).sqrt())) {
        (Some(own), swollen) => own.max(0.6 * swollen.unwrap_or(0.0)),
        (None, swollen) => swollen.unwrap_or(2.0),
    }
}

/// A difference in χN below this share of the largest does not part two monomers.
const ALIKE: f64 = 0.1;

/// For each monomer, whether it meets all others as `monomer` does. Such a family fills the same domains.
fn family(model: &Model, monomer: usize) -> Vec<bool> {
    let is_alike = |(own, other): (&f64, &f64)| (own - other).abs() < ALIKE * model.largest_chi_n();
    let rows = model.chi_n.iter().enumerate();
    rows.map(|(index, row)| index == monomer || row.iter().zip(&model.chi_n[monomer]).all(is_alike)).collect()
}

/// The volume fraction of the family of each monomer.
fn family_fractions(model: &Model) -> Vec<f64> {
    let composition = model.composition();
    let of_family =
        |monomer: usize| family(model, monomer).iter().zip(&composition).map(|(is, phi)| f64::from(*is) * phi).sum();
    (0..composition.len()).map(of_family).collect()
}

/// The monomer that is expected to form domains: the one that the solvents repel most, or else the minority.
fn domain_monomer(model: &Model) -> usize {
    /// A monomer with less than this is only a trace.
    const TRACE: f64 = 1e-3;
    let composition = family_fractions(model);
    let repulsion = |i: usize| model.solvents.iter().map(|own| own.fraction * model.chi_n[i][own.monomer]).sum::<f64>();
    let minorities = (0..composition.len()).filter(|&i| (TRACE..0.5).contains(&composition[i]));
    let repelled = minorities.filter(|&i| repulsion(i) > 0.0).max_by(|&a, &b| repulsion(a).total_cmp(&repulsion(b)));
    let is_solvent = |i: usize| model.chains.iter().flat_map(|chain| &chain.blocks).all(|block| block.monomer != i);
    // Nothing gathers a monomer that no other repels, such as the backbone of a brush.
    let is_neutral = |i: usize| model.chi_n[i].iter().all(|chi| *chi < ALIKE * model.largest_chi_n());
    let rank = |i: usize| composition[i] + f64::from(composition[i] < TRACE || is_solvent(i) || is_neutral(i));
    repelled.or((0..composition.len()).min_by(|&a, &b| rank(a).total_cmp(&rank(b)))).unwrap_or(0)
}

/// The monomers that the least stable wave parts furthest.
fn two_sides(model: &Model) -> [usize; 2] {
    let wave = response::demixing_wave(model).composition;
    let least = |sign: f64| (0..wave.len()).min_by(|&a, &b| (sign * wave[a]).total_cmp(&(sign * wave[b]))).unwrap_or(0);
    [least(1.0), least(-1.0)]
}

/// A middle block with less than this share of the melt has no layer of its own in a start.
const THIN_MIDDLE: f64 = 0.15;
const STARTING_ORDER: f64 = 0.8;
/// The share of full segregation that a start has.
const CONTRAST: f64 = 0.85;

impl Pattern {
    /// What each monomer gains, within one repeat of the pattern, whose cell is `unit`. Noise needs a `mesh`.
    fn profiles(&self, model: &Model, unit: &Cell, mesh: Option<&[usize]>) -> Vec<(usize, Profile)> {
        let mut profiles = Vec::<(usize, Profile)>::new();
        if let Some(shape) = self.phase.and_then(|phase| phase.shape) {
            for (monomer, sign) in self.segregating(model) {
                let placement = self.placement.clone();
                let own_cell = placement.as_ref().map_or(unit, |own| &own.cell);
                let inside = shapes::filled(shape, own_cell, family_fractions(model)[monomer], sign);
                profiles.push((
                    monomer,
                    Box::new(move |x| CONTRAST * inside(placement.as_ref().map_or(x, |own| own.own(x)))),
                ));
            }
        }
        let images = Images::of(self.repeater.as_deref());
        profiles.extend(images.domains(&self.domains, unit, CONTRAST));
        profiles.extend(images.waves(&self.waves));
        if let Some(mesh) = mesh.filter(|_| self.is("random")) {
            profiles.extend(images.noise(custom::random_waves(model, unit, mesh, self.seed)));
        }
        profiles
    }

    /// φ of each monomer, then S. They are the same on any number of ranks.
    pub fn densities(&self, model: &Model, cell: &Cell, points: &Points) -> Fields {
        let (composition, n) = (model.composition(), model.monomers.len());
        let mut densities = Fields::zeros(model.field_count(), points.count());
        (0..n).for_each(|i| densities[i].fill(composition[i]));
        let repeats = |a: usize| self.repeats.get(a).map_or(1.0, |&count| count as f64);
        let mask = |x: &[f64; 3]| model.environment.film.as_ref().map_or(1.0, |film| film.mask(x[film.normal]));
        let masks: Vec<f64> = points.positions().iter().map(mask).collect();
        let places: Vec<[f64; 3]> = points.positions().iter().map(|x| [0, 1, 2].map(|a| x[a] * repeats(a))).collect();
        for (monomer, profile) in self.profiles(model, &cell.divided(&self.repeats), Some(points.mesh())) {
            let profile: Vec<f64> = places.iter().map(|&x| profile(x)).collect();
            let mean = points.dot(&profile, &masks) / points.mean(&masks);
            // Its family shares the gain, and the others make room, each in proportion to its amount.
            let (family, fraction) = (family(model, monomer), family_fractions(model)[monomer]);
            let share = |i: usize| composition[i] / if family[i] { fraction } else { fraction - 1.0 };
            for i in (0..n).filter(|_| fraction < 1.0 - 1e-12) {
                densities[i].iter_mut().zip(&profile).for_each(|(phi, value)| *phi += share(i) * (value - mean));
            }
        }
        if let Some(director) = self.starting_director(model, cell).filter(|_| model.has_wormlike()) {
            for point in 0..points.count() {
                let amount = STARTING_ORDER * model.wormlike_sum(|i| densities[i][point]);
                densities.set_tensor(n, point, tensor::dyad(director).map(|entry| amount * entry));
            }
        }
        densities
    }

    /// A value for each field at any place of `unit`. They have the symmetry of the densities, less any noise.
    pub fn formula(&self, model: &Model, unit: &Cell) -> impl Fn([f64; 3]) -> Vec<f64> + use<> {
        let (profiles, mut constants) = (self.profiles(model, unit, None), vec![0.0; model.monomers.len()]);
        constants.extend(self.starting_director(model, unit).map_or([0.0; 5], tensor::dyad));
        constants.truncate(model.field_count());
        move |x| {
            let mut values = constants.clone();
            profiles.iter().for_each(|(monomer, profile)| values[*monomer] += profile(x));
            values
        }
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
        self.phase.is_some_and(|phase| phase.periods == 0.0) && !self.has_lists()
    }

    pub fn is(&self, name: &str) -> bool {
        self.phase.is_some_and(|phase| phase.name == name)
    }

    /// By how much a wall prefers the domains to the rest, as a difference in χN.
    fn liking(&self, model: &Model, wall: &Wall, interface: f64) -> f64 {
        let (monomer, composition) = (self.segregating(model)[0].0, model.composition());
        // Following the surface costs a monomer φ/R at that wavenumber, which for a coil is the 8b²/t² of its ground state.
        // So stiff blocks wet a neutral wall, and more so if it lays them flat.
        let response = response::response(model, &Paths::of(model), 4.0 / interface);
        let flat = |i: usize| if model.monomers[i].is_wormlike() { wall.anchoring.min(0.0) / 3.0 } else { 0.0 };
        let cost = |i: usize| wall.chi_n[i] + flat(i) + composition[i] / response[(i, i)];
        let mean: f64 = (0..composition.len()).map(|i| cost(i) * composition[i]).sum();
        (mean - cost(monomer)) / (1.0 - composition[monomer]).max(1e-9)
    }

    fn is_layered(&self) -> bool {
        self.phase.is_some_and(|phase| phase.dimension == 1)
    }

    /// Whether a wall is likelier to be wetted by the domains, or by the rest. None if either serves.
    pub fn wets(&self, model: &Model, wall: &Wall, interface: f64) -> Option<bool> {
        /// A smaller difference in χN weighs less than the strain of half a period.
        const NEUTRAL: f64 = 1.0;
        let liking = self.liking(model, wall, interface);
        let is_flexible = !model.monomers[self.segregating(model)[0].0].is_wormlike();
        // A wall cannot halve a layer of aligned rods.
        let usual = if self.is_layered() { model.aligns().then_some(is_flexible) } else { Some(false) };
        (liking.abs() > NEUTRAL).then_some(liking > 0.0).or(usual)
    }

    /// The same, only where the wall's affinity outweighs what it costs the chains to have a domain cut there.
    pub fn surely_wets(&self, model: &Model, wall: &Wall, interface: f64) -> Option<bool> {
        /// That cost for coils at most, in kT Rg per N monomers. For a layer of stiff blocks it can outweigh any affinity.
        const CUTTING: f64 = 0.4;
        let liking = self.liking(model, wall, interface);
        // The melt and a wall overlap by ∫ ρ (1 − ρ) dz = t / 8.
        let affinity = liking.abs() * interface / 8.0;
        (affinity > CUTTING && !(self.is_layered() && model.has_wormlike())).then_some(liking > 0.0)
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
    fn segregating(&self, model: &Model) -> Vec<(usize, f64)> {
        let composition = model.composition();
        let has_two_sides = self.is("alternating-gyroid") || self.phase.is_some_and(|phase| phase.dimension == 1);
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
        let tilt = self.phase.and_then(|phase| phase.tilt).or((self.is("lamellar") && model.aligns()).then_some(0.0));
        // The Cartesian axes along which the phase's own edges lie.
        let own: Vec<usize> = match &self.placement {
            Some(placement) => placement.edges.iter().map(|a| cell.first_axis() + a).collect(),
            None => {
                if self.phase.is_some_and(|phase| phase.dimension == 2) {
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
        let random = (self.is("random") && model.aligns()).then(|| custom::random_director(self.seed));
        // Cylinders of such rods keep their symmetry only with the rods along them.
        let axial = (own.len() == 2 && model.aligns()).then(|| [0, 1, 2].map(|axis| f64::from(!own.contains(&axis))));
        let favoured = favoured_director(&model.environment).filter(|_| self.is("nematic"));
        self.director.or(favoured).or(tilt.map(tilted)).or(random).or(axial)
    }
}

/// Along a field or the normal of a film, or across it.
fn favoured_director(environment: &Environment) -> Option<[f64; 3]> {
    let of_field = environment.align.filter(|align| align.strength != 0.0).map(|align| (align.axis, align.strength));
    let of_walls =
        environment.film.as_ref().map(|film| (film.direction(), film.walls[0].anchoring + film.walls[1].anchoring));
    let (axis, strength) = of_field.or(of_walls).map(|(axis, strength)| (Vector3::from(axis), strength))?;
    let other = Vector3::ith(axis.iamin(), 1.0);
    Some(if strength > 0.0 { axis } else { (other - axis * axis.dot(&other)).normalize() }.into())
}

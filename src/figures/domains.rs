//! The contents of `domains.json`: which monomer a picture of a structure shows, at what level, and in which plane.

use serde::Serialize;

use super::colour::Colour;
use super::molecule::{Sketch, sketches};
use crate::config::Config;
use crate::error::Result;
use crate::grid::mesh::resample;
use crate::io::stored::Stored;

/// Bringing a field to another mesh takes this many whole fields: itself, a copy, and the first axis resampled.
pub(crate) const FIELDS_TO_RESAMPLE: f64 = 3.0;
/// The level is found on this mesh, so that it hardly depends on that of the solve.
const LEVEL_MESH: [usize; 3] = [48; 3];
/// The isosurface encloses this share of a monomer's volume, which leaves gaps to see through between the domains.
const ENCLOSED_SHARE: f64 = 0.8;
/// A monomer that varies by less than this share of the largest variation, such as a neutral solvent, forms no domains.
const LEAST_VARIATION: f64 = 0.3;
/// Means and variances that are closer than this are equal, so that rounding errors do not choose between them.
const TIE: f64 = 1e-9;

#[derive(Serialize)]
pub(crate) struct Domains {
    pub mesh: Vec<usize>,
    /// The name of the monomer that forms the domains.
    pub monomer: String,
    /// The name of the wormlike monomer with the most volume, whose map carries the directors.
    pub rods: Option<String>,
    /// They are in the order of the field file.
    pub monomers: Vec<MonomerView>,
    /// One for each chain, if the file records its input.
    pub molecules: Vec<Sketch>,
}

#[derive(Serialize)]
pub(crate) struct MonomerView {
    pub name: String,
    /// In a map of all monomers.
    pub colour: Colour,
    /// The mean and the standard deviation of its volume fraction also tell a reader whether the file is stale.
    pub mean: f64,
    pub deviation: f64,
    /// Only a 3D cell has one.
    pub solid: Option<SolidView>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct SolidView {
    /// The volume fraction on the isosurface.
    pub level: f64,
    /// The index, along the third edge of the mesh, of the plane in which the volume fraction varies most.
    pub section: usize,
    /// The same along each edge.
    pub sections: [usize; 3],
}

impl Domains {
    /// Only one field is held at a time.
    pub fn of(fields: &Stored) -> Result<Self> {
        fields.require_room(FIELDS_TO_RESAMPLE)?;
        let mesh = &fields.header.mesh;
        let mut monomers = Vec::new();
        for (index, name) in fields.header.monomers.iter().enumerate() {
            monomers.push(MonomerView::of(index, name, &fields.scalar("phi", index)?, mesh));
        }
        let input: serde_norway::Value = serde_norway::from_str(&fields.config()).unwrap_or_default();
        let monomer = domain_former(&monomers, input["initial"]["domain"].as_str()).name.clone();
        let model = Config::recorded_model(&fields.config());
        let is_wormlike = |view: &&MonomerView| {
            model.iter().flat_map(|model| &model.monomers).any(|own| own.name == view.name && own.is_wormlike())
        };
        let rods = monomers.iter().filter(is_wormlike).max_by(|a, b| a.mean.total_cmp(&b.mean));
        let rods = rods.map(|view| view.name.clone());
        let molecules = model.map_or(Vec::new(), |model| sketches(&model));
        Ok(Self { mesh: mesh.clone(), monomer, rods, monomers, molecules })
    }

    /// The number of the monomer that forms the domains.
    pub fn index(&self) -> usize {
        self.monomers.iter().position(|view| view.name == self.monomer).unwrap_or(0)
    }

    /// The number of the monomer whose map carries any directors.
    pub fn index_of_rods(&self) -> usize {
        self.monomers.iter().position(|view| Some(&view.name) == self.rods.as_ref()).unwrap_or(self.index())
    }
}

impl MonomerView {
    fn of(index: usize, name: &str, phi: &[f64], mesh: &[usize]) -> Self {
        let mean = mean(phi);
        let solid = (mesh.len() == 3).then(|| {
            let level = level_enclosing(&resample(phi, mesh, &LEVEL_MESH), ENCLOSED_SHARE * mean);
            let sections = [0, 1, 2].map(|edge| most_varied_plane(phi, mesh, edge));
            SolidView { level, section: sections[2], sections }
        });
        Self { name: name.into(), colour: Colour::of_monomer(index), mean, deviation: variance(phi).sqrt(), solid }
    }
}

/// The monomer that the input names, or else the scarcest of those that vary much.
fn domain_former<'a>(monomers: &'a [MonomerView], named: Option<&str>) -> &'a MonomerView {
    let largest = monomers.iter().map(|view| view.deviation).fold(0.0, f64::max);
    let varied = monomers.iter().filter(|view| view.deviation >= LEAST_VARIATION * largest);
    let scarcest = varied.reduce(|best, view| if view.mean < best.mean - TIE { view } else { best });
    monomers.iter().find(|view| Some(&view.name[..]) == named).or(scarcest).unwrap_or(&monomers[0])
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64
}

/// The value above which a field fills this share of the cell.
pub(crate) fn level_enclosing(values: &[f64], share: f64) -> f64 {
    let rank = ((1.0 - share).clamp(0.0, 1.0) * (values.len() - 1) as f64) as usize;
    *values.to_vec().select_nth_unstable_by(rank, f64::total_cmp).1
}

/// One plane of a 3D field that has so many `layers` along its third edge.
pub(crate) fn layer<T: Copy>(values: &[T], index: usize, layers: usize) -> Vec<T> {
    values.iter().skip(index).step_by(layers).copied().collect()
}

/// The plane of a 3D field that has this `index` along one `edge` of its mesh.
pub(crate) fn plane(values: &[f64], mesh: &[usize], edge: usize, index: usize) -> Vec<f64> {
    let stride = mesh[edge + 1..].iter().product();
    values.chunks(stride).skip(index).step_by(mesh[edge]).flatten().copied().collect()
}

/// Of planes that symmetry makes alike, it gives the first.
fn most_varied_plane(values: &[f64], mesh: &[usize], edge: usize) -> usize {
    let variances: Vec<f64> = (0..mesh[edge]).map(|index| variance(&plane(values, mesh, edge, index))).collect();
    let largest = variances.iter().copied().fold(0.0, f64::max);
    variances.iter().position(|&own| own >= largest - TIE).unwrap_or(0)
}

#[test]
fn the_domains_are_of_the_named_monomer_or_the_scarcest_that_varies() {
    let monomers = [
        MonomerView::of(0, "major", &[0.9, 0.3], &[2]),
        MonomerView::of(1, "minor", &[0.0, 0.6], &[2]),
        MonomerView::of(2, "solvent", &[0.1, 0.1], &[2]),
    ];
    assert_eq!(domain_former(&monomers, None).name, "minor");
    assert_eq!(domain_former(&monomers, Some("major")).name, "major");
}

#[test]
fn the_section_avoids_a_wall_and_the_level_encloses_its_share() {
    assert_eq!(most_varied_plane(&[0.0, 0.2, 0.2, 0.0, 0.8, 0.8], &[2, 1, 3], 2), 1);
    assert_eq!(most_varied_plane(&[0.0, 0.2, 0.2, 0.0, 0.8, 0.8], &[2, 1, 3], 0), 1);
    assert_eq!(level_enclosing(&[4.0, 0.0, 3.0, 1.0, 2.0], 0.25), 3.0);
}

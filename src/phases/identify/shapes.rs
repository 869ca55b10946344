//! Which monomer forms the domains of a crystal, and their shapes.

use super::reflections::Reflections;
use crate::phases::phase::Topology;

/// Where the surface of a domain lies, from the mean density to its peak. Weak spheres touch below 0.33, and the struts
/// of a network are thinner than its nodes. Cylinders of unequal sizes may part only higher up.
pub(super) const SURFACES: [f64; 2] = [0.35, 0.5];

pub(super) struct Shapes {
    /// The monomer that is most confined.
    pub monomer: usize,
    /// Its domains, at each of its `SURFACES`.
    pub confined: Vec<Topology>,
    /// What that monomer encloses, if it forms walls around the majority.
    pub enclosed: Vec<Topology>,
    /// Whether another monomer has domains of its own elsewhere.
    pub has_second_domains: bool,
}

fn moment(field: &[f64], power: i32) -> f64 {
    field.iter().map(|value| value.powi(power)).sum::<f64>() / field.len() as f64
}

/// It is large for a density that is high in small regions.
fn skewness(field: &[f64]) -> f64 {
    moment(field, 3) / moment(field, 2).powf(1.5)
}

impl Shapes {
    /// Of the densities in a `primitive` cell, which vary along `rank` directions.
    pub fn of(primitive: &Reflections, rank: usize) -> Option<Self> {
        let mesh = resolving_mesh(primitive, rank);
        let mut fields: Vec<_> = (0..primitive.scalars).map(|own| (own, primitive.field(own, &mesh))).collect();
        let largest = fields.iter().map(|(_, field)| moment(field, 2)).fold(0.0, f64::max);
        fields.retain(|(_, field)| moment(field, 2) > 0.1 * largest);
        fields.sort_by(|a, b| skewness(&b.1).total_cmp(&skewness(&a.1)));
        let ((monomer, first), others) = fields.split_first()?;

        let avoids_first = |other: &[f64]| first.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() < 0.0;
        let is_confined = |other: &[f64]| skewness(other) > 0.5 * skewness(first).max(0.2);
        let has_second_domains = others.iter().any(|(_, other)| is_confined(other) && avoids_first(other));

        let peak = first.iter().copied().fold(0.0, f64::max);
        let trough = first.iter().copied().fold(0.0, f64::min);
        let domains = |is_inside: &dyn Fn(f64) -> bool| {
            Topology::of(&first.iter().map(|value| is_inside(*value)).collect::<Vec<_>>(), &mesh)
        };
        let surfaces = &SURFACES[..if rank == 2 { 2 } else { 1 }];
        let confined = surfaces.iter().map(|surface| domains(&|value| value > surface * peak)).collect();
        // Walls must be whole at the interface itself. Lower down, even a ring of dots would seem to enclose its centre.
        let interface = 0.5 * (peak + trough);
        let enclosed = (!has_second_domains).then(|| domains(&|value| value < interface)).into_iter().collect();
        Some(Self { monomer: *monomer, confined, enclosed, has_second_domains })
    }
}

/// A mesh with eight points in each period of the strong waves.
pub(super) fn resolving_mesh(primitive: &Reflections, rank: usize) -> Vec<usize> {
    let strongest = primitive.powers().map(|(_, power)| power).fold(0.0, f64::max);
    let strong = primitive.powers().filter(|(_, power)| *power > 0.01 * strongest);
    let periods = |a: usize| strong.clone().map(|(index, _)| index[a].unsigned_abs() as usize).max().unwrap_or(1);
    (0..rank).map(|a| (8 * periods(a)).clamp(24, if rank == 2 { 192 } else { 64 })).collect()
}

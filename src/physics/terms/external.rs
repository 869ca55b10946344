//! Walls, applied fields and potentials from a file: U = Σ h_i φ_i − M_ext : S.

use super::term::{EnergyPart, Marks, State, Term, TermKind};
use crate::geometry::sphere::tensor;
use crate::grid::Fields;
use crate::model::{Environment, FieldLayout, Film, Model, Wall};

pub(super) const KIND: TermKind = TermKind { constants: &[], of: External::of };

/// The potentials themselves depend on the points, and so are held by the `Surroundings`.
struct External {
    environment: Environment,
    layout: FieldLayout,
}

impl External {
    fn of(model: &Model) -> Option<Box<dyn Term>> {
        let term =
            || Box::new(Self { environment: model.environment.clone(), layout: model.layout() }) as Box<dyn Term>;
        (!model.environment.is_empty()).then(term)
    }
}

/// A property of the walls as the melt feels it at `x`, over its largest size.
fn relative(film: &Film, x: [f64; 3], property: impl Fn(&Wall) -> f64) -> f64 {
    let largest = film.walls.iter().fold(1e-9, |size, wall| property(wall).abs().max(size));
    film.felt(x[film.normal], property) / largest
}

impl Term for External {
    fn part(&self) -> EnergyPart {
        EnergyPart::External
    }

    fn energy(&self, State { points, surroundings, densities, .. }: State) -> f64 {
        let of_field = |field: usize| {
            self.layout.sign(field)
                * points.local_mean(|point| surroundings.potential(field, point) * densities[field][point])
        };
        (0..self.layout.count()).map(of_field).sum()
    }

    fn add_fields(&self, state: State, fields: &mut Fields) {
        state.surroundings.add_potentials(1.0, fields);
    }

    fn add_marks(&self, x: [f64; 3], marks: &mut Marks) {
        if let Some(film) = &self.environment.film {
            let affinities = self.layout.scalar_fields().map(|monomer| relative(film, x, |wall| wall.chi_n[monomer]));
            marks.scalars.extend(affinities);
            marks.scalars.push(relative(film, x, |_| 1.0));
            marks.scalars.push(relative(film, x, |wall| wall.anchoring));
            if self.layout.tensors > 0 {
                marks.tensors.push(tensor::dyad(film.direction()));
            }
        }
        marks.tensors.extend(self.environment.field_axis().map(tensor::dyad));
    }
}

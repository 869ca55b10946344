//! The starts of chiral phases, in which the director turns and the densities stay flat.

use std::f64::consts::PI;

use nalgebra::{DVector, Matrix3, Matrix5xX, Rotation3, Unit, Vector3, Vector5};

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::{spread_position, tables};
use crate::model::Cell;

/// The mean uu − I/3 of a start's segments, at a fractional position.
pub(super) type OrderField = Box<dyn Fn([f64; 3]) -> [f64; 5]>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Texture {
    /// The director makes half a turn about the normal that layers would have.
    Helix,
    /// A cubic group, with the index and the root mean square of each star of helical waves.
    Helices(&'static str, &'static [([f64; 3], f64)]),
}

impl Texture {
    /// The field of one `hand`, which is ±1. A helix lies along `edge` of `cell`, and passes through any `director`.
    pub(super) fn field(self, cell: &Cell, edge: usize, director: Option<[f64; 3]>, hand: f64) -> OrderField {
        match self {
            Self::Helix => {
                let axis = Unit::new_normalize(cell.gradient().column(edge).into_owned());
                let first = director.map_or_else(|| normal_to(&axis), Vector3::from);
                Box::new(move |x| tensor::dyad((Rotation3::from_axis_angle(&axis, hand * PI * x[edge]) * first).into()))
            }
            Self::Helices(group, stars) => sum_of_stars(group, stars, hand),
        }
    }
}

fn normal_to(axis: &Vector3<f64>) -> Vector3<f64> {
    let other = Vector3::ith(axis.iamin(), 1.0);
    (other - axis * axis.dot(&other)).normalize()
}

fn star_of_helices(group: &str, index: Vector3<f64>, hand: f64) -> impl Fn([f64; 3]) -> Vector5<f64> + use<> {
    /// The images of a helix cancel only if it is shifted by a simple share of its period.
    const SHIFT: f64 = 0.3;
    let axis = Unit::new_normalize(index);
    let first = normal_to(&axis);
    let operations = tables::find(group, 3).expect("the tables have it").settings[0].in_fractions();
    move |x| {
        let image = |(rotation, shift): &(Matrix3<f64>, Vector3<f64>)| {
            let angle = hand * PI * index.dot(&(rotation * Vector3::from(x) + shift)) + SHIFT;
            // Less its mean, a helix is half the difference between two directors at right angles.
            let [along, across] = [angle, angle + 0.5 * PI].map(|angle| {
                Vector5::from(tensor::dyad(rotation.tr_mul(&(Rotation3::from_axis_angle(&axis, angle) * first)).into()))
            });
            along - across
        };
        operations.iter().map(image).sum()
    }
}

/// Each choice of the stars' signs is another structure. Each star in turn takes the sign that makes the sum so far more
/// like rods than like discs, as Landau's cubic term does. One with a negative size takes the other.
fn sum_of_stars(group: &str, stars: &[([f64; 3], f64)], hand: f64) -> OrderField {
    const SAMPLES: usize = 512;
    let fields: Vec<_> = stars.iter().map(|(index, _)| star_of_helices(group, (*index).into(), hand)).collect();
    // Each place has a column for each star.
    let at = move |x: [f64; 3]| Matrix5xX::from_columns(&fields.iter().map(|field| field(x)).collect::<Vec<_>>());
    let samples: Vec<_> = (0..SAMPLES).map(|number| at(spread_position(number))).collect();
    let size =
        |star: usize| (samples.iter().map(|own| own.column(star).norm_squared()).sum::<f64>() / SAMPLES as f64).sqrt();
    let rodlike = |weights: &DVector<f64>| -> f64 {
        samples.iter().map(|own| tensor::matrix((own * weights).into()).determinant()).sum()
    };
    let mut weights = DVector::zeros(stars.len());
    for (star, (_, wanted)) in stars.iter().enumerate() {
        let mut step = DVector::zeros(stars.len());
        step[star] = wanted.abs() / size(star);
        let sign = (rodlike(&(&weights + &step)) - rodlike(&(&weights - &step))).signum();
        weights += sign * wanted.signum() * step;
    }
    Box::new(move |x| (at(x) * &weights).into())
}

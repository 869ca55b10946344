//! Tries the processor's vector kernels against the portable ones before any result rests on them.

use std::rc::Rc;

use super::Melt;
use crate::geometry::symmetry::{Group, tables};
use crate::grid::{Fields, Points};
use crate::model::{Cell, Grid, Model};
use crate::parallel::Comm;
use crate::simd::Isa;

/// Loose enough that the series end in single precision.
const ACCURACY: f64 = 1e-9;

/// F, the densities and the stress of a tiny melt in rough fields: on a whole mesh, and on an asymmetric unit.
fn sample(isa: Isa) -> Vec<f64> {
    let model = Model::diblock(8.0, 4.0, 0.5, 3.0, 1.0);
    let cell = Cell::right_angled(vec![12.0; 3]);
    let gyroid = tables::find("230", 3).expect("the tables have it").settings[0].on(&[8; 3]);
    let mut results = Vec::new();
    for (group, mesh, n_theta) in [(Group::trivial(3), [3, 4, 16], 3), (gyroid, [8; 3], 4)] {
        let points = Rc::new(Points::new(&Comm::alone(), &mesh, &group, n_theta * n_theta));
        let mut fields = Fields::zeros(model.layout(), points.count());
        fields.values.iter_mut().enumerate().for_each(|(at, value)| *value = 0.5 * (1.7 * at as f64).sin());
        points.symmetrise(&cell, &mut fields);
        let mut melt = Melt::new(isa, &model, &points, &Grid::new(mesh.into(), n_theta, 1), None);
        results.push(melt.evaluate(&cell, &fields, ACCURACY).free_energy);
        results.extend(melt.stress(true).iter());
        results.extend(melt.densities.values);
    }
    results
}

/// The first of `candidates` whose sample is that of the portable kernels.
fn first_sound(candidates: Vec<Isa>, sample: impl Fn(Isa) -> Vec<f64>) -> Isa {
    let mut expected = None;
    let mut is_sound = |isa: Isa| {
        let expected = expected.get_or_insert_with(|| sample(Isa::Portable));
        let agrees =
            sample(isa).iter().zip(expected).all(|(found, expected)| (found - *expected).abs() < 100.0 * ACCURACY);
        if !agrees {
            tracing::warn!(
                "the {} kernels give wrong results here, so slower ones replace them; this is a bug",
                isa.name()
            );
        }
        agrees
    };
    candidates.into_iter().find(|&isa| isa == Isa::Portable || is_sound(isa)).unwrap_or(Isa::Portable)
}

/// Settles [`Isa::chosen`]. Only the first call does anything.
pub(crate) fn choose_vectors() {
    Isa::choose(|candidates| first_sound(candidates, sample));
}

#[test]
fn sound_kernels_are_kept_and_faulty_ones_replaced() {
    for isa in Isa::available() {
        assert_eq!(first_sound(vec![isa, Isa::Portable], sample), isa);
    }
    for fault in [1e-5, f64::NAN] {
        let faulty = |isa: Isa| {
            let mut results = sample(isa);
            results[700] += if isa == Isa::Roomy { fault } else { 0.0 };
            results
        };
        assert_eq!(first_sound(vec![Isa::Roomy, Isa::Portable], faulty), Isa::Portable);
    }
}

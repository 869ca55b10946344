//! The tables, and the search for a group, against the International Tables and against each other.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::{Group, Orbits, Sample, tables};
use crate::model::Cell;

fn standard(symbol: &str, dimension: usize) -> Group {
    tables::find(symbol, dimension).unwrap_or_else(|| panic!("{symbol}")).settings.remove(0)
}

fn oblique(dimension: usize) -> Cell {
    Cell {
        lengths: [3.0, 3.4, 4.1][..dimension].into(),
        angles: [97.0, 103.0, 100.0][..Cell::angle_count(dimension)].into(),
    }
}

#[test]
fn every_setting_is_named_for_its_group_and_every_number_finds_it() {
    for (dimension, count) in [(1, 2), (2, 17), (3, 230)] {
        let symbols = tables::symbols(dimension);
        assert_eq!(symbols.len(), count);
        for (number, symbol) in (1..).zip(&symbols) {
            let named = tables::find(symbol, dimension).unwrap();
            assert_eq!(
                (&named.symbol, &tables::find(&format!("{number}"), dimension).unwrap().symbol),
                (symbol, symbol)
            );
            named.settings.iter().for_each(|setting| assert_eq!(tables::name(setting), *symbol));
        }
    }
}

#[test]
fn groups_have_their_usual_spellings_and_orders() {
    let cases = [
        (3, "I_a_-3_d", "Ia-3d", 96),
        (3, "ia-3d", "Ia-3d", 96),
        (3, "P_42%m_n_m", "P4_2/mnm", 16),
        (3, "P63/mmc", "P6_3/mmc", 24),
        (3, "F_d_-3_m:1", "Fd-3m", 192),
        (3, "R-3m", "R-3m", 36),
        (3, "R-3m:R", "R-3m", 12),
        (3, "Cmca", "Cmce", 16),
        (3, "Pbnm", "Pnma", 8),
        (2, "p_6_m_m", "p6mm", 12),
        (2, "cmm", "c2mm", 8),
        (2, "p4g", "p4gm", 8),
        (1, "P_-1", "P-1", 2),
    ];
    for (dimension, text, symbol, order) in cases {
        assert_eq!(
            (&tables::find(text, dimension).unwrap().symbol[..], standard(text, dimension).order()),
            (symbol, order)
        );
    }
    for (dimension, text) in
        [(3, "231"), (3, "0"), (2, "18"), (2, "0"), (2, "Ia-3d"), (1, "p6mm"), (3, "Ia-3d:2"), (3, "")]
    {
        assert!(tables::find(text, dimension).is_none(), "{text}");
    }
}

#[test]
fn the_gyroid_has_the_known_orbits_and_needs_multiples_of_four() {
    let group = standard("Ia-3d", 3);
    for (n, orbits) in [(16, 51), (32, 357)] {
        assert_eq!(Orbits::new(group.on(&[n; 3])).orbits.len(), orbits);
    }
    assert_eq!((group.fitting_mesh(&[17, 22, 19]), group.on(&[18; 3]).order()), (vec![24; 3], 48));
    assert_eq!(tables::name(&group.on(&[16, 16, 20])), "I4_1/acd");
    assert_eq!(standard("P6_1", 3).fitting_mesh(&[15, 15, 16]), [15, 15, 18]);
}

#[test]
fn repeats_that_the_mesh_does_not_share_keep_what_they_can() {
    let group = standard("p6mm", 2).repeated(&[3, 1]);
    assert_eq!([[48, 16], [48, 12], [40, 16]].map(|mesh| group.on(&mesh).order()), [36, 6, 2]);
    assert_eq!(group.fitting_mesh(&[40, 16]), [48, 16]);
}

#[test]
fn the_group_of_a_field_is_found_about_any_origin() {
    for dimension in 1..=3 {
        for symbol in tables::symbols(dimension) {
            let group = standard(&symbol, dimension);
            let (operations, cell) = (group.in_fractions(), group.fitted(&oblique(dimension)));
            let mesh = group.fitting_mesh(&vec![12; dimension]);
            let origin = Vector3::from_fn(|a, _| mesh.get(a).map_or(0.0, |&n| (a + 1) as f64 / n as f64));
            // Three unequal peaks in general positions have no more symmetry than their images give them.
            let field = |x: [f64; 3]| {
                let peaks = |y: Vector3<f64>| {
                    let peak = |i: usize| {
                        (0..dimension).map(|a| (TAU * y[a] + (1.7 * (3 * i + a) as f64).powi(2)).cos()).sum::<f64>()
                    };
                    (1..4).map(|i| (2.0 * peak(i)).exp() * i as f64).sum::<f64>()
                };
                vec![
                    operations
                        .iter()
                        .map(|(rotation, shift)| peaks(rotation * (Vector3::from(x) - origin) + shift))
                        .sum(),
                ]
            };
            let sample = Sample::of_formula(&cell, &mesh, 1, &field);
            let found = sample.group();
            assert_eq!((tables::name(&found), found.order()), (symbol.clone(), group.order()));
            assert!(found.is_sound_on(&mesh) && sample.place(&group).is_some(), "{symbol}");
        }
    }
}

#[test]
fn a_field_that_is_flat_along_a_slanted_direction_has_a_group_of_bounded_size() {
    let (cell, layers) = (Cell::right_angled(vec![3.0; 3]), |x: [f64; 3]| vec![(TAU * (x[0] + x[1] + x[2])).cos()]);
    let group = Sample::of_formula(&cell, &[24; 3], 1, &layers).group();
    assert!((24..=768).contains(&group.order()) && group.is_sound_on(&[24; 3]));
}

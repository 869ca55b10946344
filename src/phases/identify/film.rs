//! Names the structure of a film, from its composition between the walls' surfaces.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::order::{MeanOrder, layers_phase};
use super::reflections::Reflections;
use super::shapes::SURFACES;
use super::signature::{Clues, FAINT, FLAT, phase_of};
use crate::grid::mesh::indices;
use crate::model::{Cell, Film, Model};
use crate::phases::catalogue::HEXAGONAL;
use crate::phases::honeycomb::Roles;
use crate::phases::orientation::{Layers, Orientation};
use crate::phases::phase::Phase;
use crate::physics::spinodal;

/// A domain stands across the film if it spans this share of it. A single row of cylinders spans two thirds.
const SPANS: f64 = 0.75;
/// Walls draw layers out of a disordered melt too. Those count only if the composition swings this much in mid-film.
const INDUCED: f64 = 0.3;

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64
}

/// Half the crossings of the level midway between the extremes.
fn periods(profile: &[f64]) -> f64 {
    let (low, high) = range(profile.iter().copied());
    let is_high = |value: f64| 2.0 * value > low + high;
    0.5 * profile.windows(2).filter(|pair| is_high(pair[0]) != is_high(pair[1])).count() as f64
}

/// The share of the monomer that forms the domains, as [plane between the walls][point of the plane].
fn planes(densities: &[Vec<f64>], mesh: &[usize], film: &Film) -> Vec<Vec<f64>> {
    let n = mesh[film.normal];
    let share = |monomer: &Vec<f64>| {
        let mut planes = vec![Vec::new(); n];
        for (point, index) in indices(&mesh.iter().map(|&n| 0..n).collect::<Vec<_>>()).enumerate() {
            planes[index[film.normal]]
                .push(monomer[point] / densities.iter().map(|phi| phi[point]).sum::<f64>().max(0.1));
        }
        let inside =
            planes.into_iter().enumerate().filter(|(z, _)| film.mask(*z as f64 / n as f64) >= 0.5 * film.mask(0.5));
        inside.map(|(_, plane)| plane).collect::<Vec<_>>()
    };
    let mut all: Vec<Vec<Vec<f64>>> = densities.iter().map(share).collect();
    let largest = all.iter().map(|planes| variance(&planes.concat())).fold(0.0, f64::max);
    all.retain(|planes| variance(&planes.concat()) >= 0.1 * largest);
    all.into_iter().min_by(|a, b| mean(&a.concat()).total_cmp(&mean(&b.concat()))).unwrap_or_default()
}

/// The honeycomb that the densities form in the middle plane of the film, whose cell is `base`.
fn standing_honeycomb(
    model: &Model,
    film: &Film,
    densities: &[Vec<f64>],
    base: &Cell,
    mesh: &[usize],
) -> Option<&'static Phase> {
    let clues = Clues { order: None, roles: Some(Roles::of(model)?), space_group: None };
    let stride: usize = mesh[film.normal + 1..].iter().product();
    let is_in_middle = |point: &usize| point / stride % mesh[film.normal] == mesh[film.normal] / 2;
    let middle = |phi: &Vec<f64>| (0..phi.len()).filter(is_in_middle).map(|point| phi[point]).collect();
    let planes: Vec<Vec<f64>> = densities.iter().map(middle).collect();
    let lateral: Vec<usize> = (0..mesh.len()).filter(|&a| a != film.normal).map(|a| mesh[a]).collect();
    let reflections = Reflections::of(&planes, planes.len(), &lateral, 1e-3);
    let phase = phase_of(&reflections, &reflections.lattice(base, FAINT[1]), clues)?.phase;
    phase.is_honeycomb().then_some(phase)
}

/// The phase and how it lies, from each monomer's density on the whole `mesh`. None if nothing but the walls gives
/// the film a structure.
pub(super) fn identify(
    model: &Model,
    film: &Film,
    densities: &[Vec<f64>],
    cell: &Cell,
    mesh: &[usize],
    order: Option<MeanOrder>,
) -> Option<(Option<&'static Phase>, Option<Layers>)> {
    let planes = planes(densities, mesh, film);
    let parallel =
        |profile: &[f64]| Some(Layers { orientation: Orientation::Parallel, periods: Some(periods(profile)) });
    let sharpest = planes.iter().max_by(|a, b| variance(a).total_cmp(&variance(b)))?;
    if variance(sharpest).sqrt() < 2.0 * FLAT {
        let profile: Vec<f64> = planes.iter().map(|plane| mean(plane)).collect();
        let (low, high) = range(profile[profile.len() / 4..profile.len() - profile.len() / 4].iter().copied());
        let least = if spinodal::demixing_wave(model).gain > 1.0 { 10.0 * FLAT } else { INDUCED };
        let wavevector = Vector3::from(film.direction()) * TAU * periods(&profile) / film.inner();
        return (high - low > least).then(|| (Some(layers_phase(wavevector, order)), parallel(&profile)));
    }
    let all = planes.concat();
    let edges = (0..mesh.len()).filter(|&a| a != film.normal).collect::<Vec<_>>();
    let surface = mean(&all) + SURFACES[0] * (range(all.iter().copied()).1 - mean(&all));
    let longest = |point: usize| planes.split(|plane| plane[point] < surface).map(<[_]>::len).max().unwrap_or(0);
    let spans = (0..sharpest.len()).any(|point| longest(point) as f64 >= SPANS * planes.len() as f64);
    let base = Cell {
        lengths: edges.iter().map(|&a| cell.lengths[a]).collect(),
        angles: cell.angles.get(film.normal).filter(|_| edges.len() == 2).copied().into_iter().collect(),
    };
    let reflections = Reflections::of(&[sharpest], 1, &edges.iter().map(|&a| mesh[a]).collect::<Vec<_>>(), 1e-3);
    let lattice = reflections.lattice(&base, FAINT[1]);
    let perpendicular = Some(Layers { orientation: Orientation::Perpendicular, periods: None });
    Some(match (&lattice.basis[..], spans) {
        ([index], true) => {
            let index =
                Vector3::from_fn(|a, _| edges.iter().position(|&own| own == a).map_or(0.0, |at| index[at] as f64));
            (Some(layers_phase(TAU * cell.gradient() * index, order)), perpendicular)
        }
        ([_], false) => {
            (Some(&HEXAGONAL), parallel(&planes.iter().map(|plane| range(plane.iter().copied()).1).collect::<Vec<_>>()))
        }
        (_, true) => {
            // The director is in the frame of the film, not in that of its base, so it tells nothing here.
            let clues = Clues { order: None, roles: None, space_group: None };
            let by_one_monomer = || Some(phase_of(&reflections, &lattice, clues)?.phase);
            (standing_honeycomb(model, film, densities, &base, mesh).or_else(by_one_monomer), perpendicular)
        }
        (_, false) => (None, None),
    })
}

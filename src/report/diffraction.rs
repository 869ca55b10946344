//! Diffraction patterns, with the indices of their peaks.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use plotters::prelude::*;
use serde_json::json;

use super::chart::{self, Style};
use super::labels;
use super::page::Page;
use crate::figures::colour::Colour;
use crate::figures::plane::Point;
use crate::model::Cell;
use crate::phases::amplitudes;

const FAINTEST: f64 = 1e-6;
const MOST_SHELLS: usize = 60;
const MOST_LABELS: usize = 10;

struct Spot {
    index: [i64; 3],
    k: Vector3<f64>,
    power: f64,
}

fn greatest_power(spots: &[Spot]) -> f64 {
    spots.iter().map(|spot| spot.power).fold(0.0, f64::max)
}

/// The member of a shell that names it: a bright one, with as few minus signs as can be.
fn name(shell: &[Spot], dimension: usize) -> String {
    let brightest = greatest_power(shell);
    let bright = shell.iter().filter(|spot| spot.power > 0.5 * brightest).map(|spot| spot.index);
    let index = bright.max_by_key(|index| (index.iter().filter(|n| **n >= 0).count(), *index)).unwrap_or_default();
    labels::indices(&index[..dimension])
}

fn powder(page: &mut Page, spots: &[Spot], monomer: &str, dimension: usize) {
    let shells: Vec<&[Spot]> = spots.chunk_by(|a, b| b.k.norm() - a.k.norm() < 1e-4).take(MOST_SHELLS).collect();
    let peak = |shell: &[Spot]| (shell[0].k.norm(), shell.iter().map(|spot| spot.power).sum::<f64>());
    let peaks: Vec<Point> = shells.iter().map(|shell| peak(shell)).collect();
    let mut order: Vec<usize> = (0..peaks.len()).collect();
    order.sort_by(|&a, &b| peaks[b].1.total_cmp(&peaks[a].1));
    // The brightest come first, and a name needs room of its own.
    let room = 0.045 * peaks[peaks.len() - 1].0;
    let mut named: Vec<usize> = Vec::new();
    for shell in order {
        let has_room = named.iter().all(|&other| (peaks[other].0 - peaks[shell].0).abs() > room);
        if has_room && named.len() < MOST_LABELS {
            named.push(shell);
        }
    }
    let series = [(String::new(), peaks.clone())];
    let svg = chart::annotated(
        [&labels::wavenumber("k", page.ruler), "intensity"],
        Style::Stems,
        &series,
        &[Colour::numbered(0)],
        |axes| {
            let style =
                if dimension == 1 { chart::centred(17) } else { chart::font(16).transform(FontTransform::Rotate270) };
            let offset = if dimension == 1 { (0, -13) } else { (-5, -7) };
            let label = |&shell: &usize| {
                EmptyElement::at((peaks[shell].0, peaks[shell].1.log10()))
                    + Text::new(name(shells[shell], dimension), offset, style.clone())
            };
            Ok(axes.draw_series(named.iter().map(label)).map(drop)?)
        },
    );
    page.figure(&svg, &format!("The powder diffraction pattern of {monomer}: |φ(k)|², summed over each shell of reflections, with Miller indices."));
}

pub(super) fn add(page: &mut Page, cell: &Cell, monomer: &str, phi: &[f64], mesh: &[usize]) {
    let gradient = cell.gradient();
    let spot = |(index, amplitude): ([i64; 3], num_complex::Complex64)| Spot {
        index,
        k: TAU * gradient * Vector3::from(index).cast::<f64>(),
        power: amplitude.norm_sqr(),
    };
    let mut spots: Vec<Spot> = amplitudes(phi, mesh, FAINTEST.sqrt()).into_iter().map(spot).collect();
    let brightest = greatest_power(&spots);
    if brightest < 1e-12 {
        return;
    }
    spots.sort_by(|a, b| a.k.norm().total_cmp(&b.k.norm()).then(a.index.cmp(&b.index)));
    spots.truncate(4000);
    if mesh.len() > 1 {
        let flat = spots.iter().filter(|spot| spot.k.z.abs() < 1e-6).map(|Spot { index, k, power }| {
            let name = index.iter().all(|n| *n >= 0).then(|| labels::indices(&index[..mesh.len()]));
            json!([k.x as f32, k.y as f32, (power / brightest).log10() as f32, name])
        });
        page.picture(
            json!({"kind": "spots", "spots": flat.collect::<Vec<_>>(), "range": [FAINTEST.log10(), 0], "label": "intensity"}),
            &format!("The diffraction pattern of {monomer} in the plane kz = 0: |φ(k)|² over that of the brightest reflection."),
        );
    }
    if mesh.len() != 2 {
        powder(page, &spots, monomer, mesh.len());
    }
}

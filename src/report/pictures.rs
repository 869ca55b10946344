//! The views of a structure: profiles, maps, the isosurface, the diffraction pattern and the orientation sphere.

use std::f64::consts::TAU;

use base64::Engine;
use nalgebra::Vector3;
use serde_json::{Value, json};

use super::chart::{self, Point, Style};
use super::page::Page;
use crate::analysis::amplitudes;
use crate::error::Result;
use crate::model::Cell;
use crate::output::stored::Stored;
use crate::space::resample;
use crate::sphere::tensor;

/// Points per axis in a picture, by dimension. They fix the report's size, whatever the mesh.
const SAMPLES: [usize; 3] = [140, 128, 48];
const MOST_MAPS: usize = 6;
/// Directors along the longest edge of a map.
const STROKES: f64 = 13.0;

/// Values as 16-bit steps between their extremes.
fn packed(values: &[f64], shape: &[usize]) -> Value {
    let range = chart::span(values.iter().copied(), 0.0);
    let step =
        |value: &f64| (((value - range.start) / (range.end - range.start) * 65535.0).round() as u16).to_le_bytes();
    let bytes: Vec<u8> = values.iter().flat_map(step).collect();
    json!({"shape": shape, "range": [range.start, range.end], "steps": base64::prelude::BASE64_STANDARD.encode(bytes)})
}

fn edges(cell: &Cell) -> Vec<Vec<f64>> {
    cell.edges().row_iter().map(|edge| edge.iter().copied().collect()).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn add(page: &mut Page, stored: &Stored) -> Result<()> {
    let (header, dimension) = (&stored.header, stored.header.mesh.len());
    let mesh = vec![SAMPLES[dimension - 1]; dimension];
    let density =
        |monomer| Ok((&header.monomers[monomer], resample(&stored.scalar("phi", monomer)?, &header.mesh, &mesh)));
    let mut densities = (0..header.monomers.len()).map(density).collect::<Result<Vec<_>>>()?;
    if dimension == 1 {
        profiles(page, stored, &densities)?;
    }
    // The minority forms the domains, so it comes first.
    densities.sort_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1)));
    let (name, minority) = &densities[0];
    match dimension {
        2 => maps(page, stored, &densities)?,
        3 => solid(page, &header.cell, name, minority),
        _ => {}
    }
    diffraction(page, &header.cell, name, minority, &mesh);
    if let Some((shape, values)) = stored.array("orientation/distribution").filter(|(shape, _)| shape.len() == 2) {
        let picture = json!({"kind": "sphere", "field": packed(&values, &shape), "label": "P(u) / sr⁻¹"});
        page.picture(
            picture,
            "The orientation distribution of wormlike segments, over the whole cell. Drag to turn it.",
        );
    }
    Ok(())
}

/// 3/2 of the largest eigenvalue of S, and its axis, at each point of `mesh`.
fn alignment(stored: &Stored, mesh: &[usize]) -> Result<Vec<(f64, [f64; 3])>> {
    // Every third point of a finer mesh, since a mesh this coarse would drop waves that matter.
    let fine: Vec<usize> = mesh.iter().map(|n| 3 * n).collect();
    let component = |c| Ok(resample(&stored.tensor("S", c)?, &stored.header.mesh, &fine));
    let components = (0..5).map(component).collect::<Result<Vec<_>>>()?;
    let row = fine[fine.len() - 1];
    let kept = (0..components[0].len()).filter(|point| point % 3 == 0 && (point / row).is_multiple_of(3));
    Ok(kept.map(|point| tensor::order_and_director(std::array::from_fn(|c| components[c][point]))).collect())
}

fn profiles(page: &mut Page, stored: &Stored, densities: &[(&String, Vec<f64>)]) -> Result<()> {
    let periodic = |values: &[f64]| periodic(stored.header.cell.lengths[0], values);
    let mut series: Vec<_> = densities.iter().map(|(name, phi)| (format!("φ {name}"), periodic(phi))).collect();
    let mut caption = "Volume fractions across the cell.".to_string();
    if stored.has("S") {
        let order: Vec<f64> = alignment(stored, &SAMPLES[..1])?.iter().map(|(order, _)| *order).collect();
        series.push(("aligned part".into(), periodic(&order)));
        caption += " The aligned part is the wormlike fraction times its local order.";
    }
    page.figure(&chart::lines(["z / Rg", "volume fraction"], Style::Line, &series), &caption);
    Ok(())
}

fn maps(page: &mut Page, stored: &Stored, densities: &[(&String, Vec<f64>)]) -> Result<()> {
    let cell = &stored.header.cell;
    let longest = cell.lengths[0].max(cell.lengths[1]);
    let strokes: Vec<usize> = cell.lengths.iter().map(|length| (STROKES * length / longest).ceil() as usize).collect();
    for (index, (name, phi)) in densities.iter().take(MOST_MAPS).enumerate() {
        let mut picture = json!({"kind": "map", "edges": edges(cell), "field": packed(phi, &[SAMPLES[1]; 2]), "label": format!("φ {name}"), "reach": 0.3});
        let mut caption = format!("The volume fraction of {name}, with the cell outlined.");
        if index == 0 && stored.has("S") {
            let local = alignment(stored, &strokes)?;
            let strongest = local.iter().map(|(order, _)| *order).fold(1e-6, f64::max);
            let scaled: Vec<[f32; 3]> =
                local.iter().map(|(order, n)| n.map(|n| (n * (order / strongest).max(0.0).sqrt()) as f32)).collect();
            picture["directors"] = json!({"shape": strokes, "vectors": scaled});
            caption += &format!(
                " Strokes show the director, longest where 3/2 of the top eigenvalue of S is {strongest:.3}; dots point out of the plane."
            );
        }
        page.picture(picture, &caption);
    }
    Ok(())
}

/// The value above which a field fills this share of the cell.
fn level_filling(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((1.0 - share).clamp(0.0, 1.0) * (sorted.len() - 1) as f64) as usize]
}

fn periodic(length: f64, values: &[f64]) -> Vec<Point> {
    (0..=values.len()).map(|i| (length * i as f64 / values.len() as f64, values[i % values.len()])).collect()
}

/// Named fields as curves in 1D. Otherwise the first, as a map or as the surface of the `share` where it is highest.
fn view(page: &mut Page, stored: &Stored, (fields, share): (&[(String, Vec<f64>)], f64), [axis, caption]: [&str; 2]) {
    let (cell, mesh) = (&stored.header.cell, &stored.header.mesh);
    let shape = vec![SAMPLES[mesh.len() - 1]; mesh.len()];
    if mesh.len() == 1 {
        let curve = |(label, values): &(String, Vec<f64>)| {
            (label.clone(), periodic(cell.lengths[0], &resample(values, mesh, &shape)))
        };
        return page.figure(
            &chart::lines(["z / Rg", axis], Style::Line, &fields.iter().map(curve).collect::<Vec<_>>()),
            caption,
        );
    }
    let (values, kind) = (resample(&fields[0].1, mesh, &shape), if mesh.len() == 2 { "map" } else { "solid" });
    let (field, level) = (packed(&values, &shape), level_filling(&values, share));
    page.picture(
        json!({"kind": kind, "edges": edges(cell), "field": field, "level": level, "label": fields[0].0, "reach": 0.3}),
        caption,
    );
}

/// One picture of the densities.
pub(super) fn portrait(page: &mut Page, stored: &Stored, caption: &str) -> Result<()> {
    let density = |(monomer, name)| Ok((format!("φ {name}"), stored.scalar("phi", monomer)?));
    let mut densities = stored.header.monomers.iter().enumerate().map(density).collect::<Result<Vec<_>>>()?;
    densities.sort_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1)));
    view(page, stored, (&densities, 0.8 * mean(&densities[0].1)), ["volume fraction", caption]);
    Ok(())
}

/// The densities and the components of S that change most along the softest mode.
pub(super) fn soft_mode(page: &mut Page, stored: &Stored) -> Result<()> {
    let density = |(monomer, name)| Ok((format!("δφ {name}"), stored.scalar("mode/phi", monomer)?));
    let order = |(c, name)| Ok((format!("δS {name}"), stored.tensor("mode/S", c)?));
    let orders = ["zz", "xx − yy", "xy", "xz", "yz"].into_iter().enumerate().map(order);
    let mut changes =
        stored.header.monomers.iter().enumerate().map(density).chain(orders).collect::<Result<Vec<_>>>()?;
    let power = |(_, values): &(String, Vec<f64>)| values.iter().map(|value| value * value).sum::<f64>();
    changes.sort_by(|a, b| power(b).total_cmp(&power(a)));
    let least = 0.01 * power(&changes[0]);
    changes.retain(|change| power(change) >= least);
    let caption =
        "What changes most along the softest mode, on an arbitrary scale. In 3D, the surface holds its largest gains.";
    view(page, stored, (&changes, 0.1), ["change", caption]);
    Ok(())
}

fn solid(page: &mut Page, cell: &Cell, name: &str, phi: &[f64]) {
    let (n, level) = (SAMPLES[2], level_filling(phi, 0.8 * mean(phi)));
    page.picture(
        json!({"kind": "solid", "edges": edges(cell), "field": packed(phi, &[n; 3]), "level": level, "label": format!("φ {name}")}),
        &format!("The domains of {name}: the surface φ = {level:.2}, coloured by φ where the cell cuts it. Drag to turn it."),
    );
    let base = edges(&Cell { lengths: cell.lengths[..2].to_vec(), angles: vec![cell.angles[2]] });
    let averaged: Vec<f64> = phi.chunks(n).map(mean).collect();
    let bottom: Vec<f64> = phi.iter().step_by(n).copied().collect();
    for (values, how) in [(averaged, "averaged along the third edge"), (bottom, "in the plane z = 0")] {
        let field = packed(&values, &[n; 2]);
        let picture = json!({"kind": "map", "edges": base, "field": field, "label": format!("φ {name}"), "reach": 0.0});
        page.picture(picture, &format!("From the top: the volume fraction of {name}, {how}."));
    }
}

fn diffraction(page: &mut Page, cell: &Cell, name: &str, phi: &[f64], mesh: &[usize]) {
    const FAINTEST: f64 = 1e-6;
    let gradient = cell.gradient();
    let spot = |(index, amplitude): ([i64; 3], num_complex::Complex64)| {
        (TAU * gradient * Vector3::from(index).cast::<f64>(), amplitude.norm_sqr())
    };
    let mut spots: Vec<(Vector3<f64>, f64)> = amplitudes(phi, mesh, FAINTEST.sqrt()).into_iter().map(spot).collect();
    let brightest = spots.iter().map(|spot| spot.1).fold(0.0, f64::max);
    if brightest < 1e-12 {
        return;
    }
    spots.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
    spots.truncate(4000);
    if mesh.len() > 1 {
        let flat = spots.iter().filter(|(k, _)| k.z.abs() < 1e-6);
        let flat: Vec<[f32; 3]> =
            flat.map(|(k, power)| [k.x, k.y, (power / brightest).log10()].map(|value| value as f32)).collect();
        page.picture(
            json!({"kind": "spots", "spots": flat, "range": [FAINTEST.log10(), 0], "label": "log₁₀ intensity"}),
            &format!(
                "The diffraction pattern of {name} in the plane kz = 0: |φ(k)|² over that of the brightest reflection."
            ),
        );
    }
    if mesh.len() != 2 {
        let shells = spots.chunk_by(|a, b| b.0.norm() - a.0.norm() < 1e-4).take(60);
        let shells = shells.map(|shell| (shell[0].0.norm(), shell.iter().map(|spot| spot.1).sum())).collect();
        page.figure(
            &chart::lines(["k Rg", "intensity"], Style::Stems, &[(String::new(), shells)]),
            &format!("The powder diffraction pattern of {name}: |φ(k)|², summed over each shell of reflections."),
        );
    }
}

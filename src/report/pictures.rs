//! The views of a structure: profiles, maps, the isosurface and the orientation sphere.

use base64::Engine;

use serde_json::{Value, json};

use super::chart::{self, Point, Style};
use super::page::Page;
use super::{diffraction, labels};
use crate::error::Result;
use crate::geometry::sphere::tensor::{self, tilt};
use crate::grid::mesh::resample;
use crate::io::Stored;
use crate::model::Cell;

/// Points per axis in a picture, by dimension. They fix the report's size, whatever the mesh.
const SAMPLES: [usize; 3] = [280, 128, 48];
const Z: &str = "z / R_{g}";
const MOST_MAPS: usize = 6;
/// Directors along the longest edge of a map.
const STROKES: f64 = 13.0;

/// The whole fields that it takes to bring one to the mesh of a picture: itself, a copy, and the first axis resampled.
const FIELDS_TO_RESAMPLE: f64 = 3.0;

/// Below this aligned part, a place has no director worth showing.
const ISOTROPIC: f64 = 0.02;

/// The top of a scale of volume fractions. It is 1, unless they exceed that visibly, as on a coarse mesh or before a
/// solve has converged.
fn fullest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let largest = values.into_iter().copied().fold(1.0, f64::max);
    if largest > 1.005 { largest } else { 1.0 }
}

/// A volume fraction on a scale from 0.
fn fractions(values: &[f64], shape: &[usize]) -> Value {
    packed(values, shape, 0.0..fullest(values))
}

/// Values as 16-bit steps across a range.
fn packed(values: &[f64], shape: &[usize], range: std::ops::Range<f64>) -> Value {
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
    stored.require_room(FIELDS_TO_RESAMPLE)?;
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
        3 => solid(page, stored, name, minority),
        _ => {}
    }
    if !stored.has("mask") {
        diffraction::add(page, &header.cell, name, minority, &mesh);
    }
    if let Some((shape, values)) = stored.array("orientation/distribution").filter(|(shape, _)| shape.len() == 2) {
        // The scale starts at 0 and holds twice the isotropic value, so that a weak order looks weak.
        let top = values.iter().copied().fold(1.0 / std::f64::consts::TAU, f64::max);
        let picture = json!({"kind": "sphere", "field": packed(&values, &shape, 0.0..top), "label": "P(u) / sr^{−1}"});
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
    let mut series: Vec<_> = densities.iter().map(|(name, phi)| (labels::phi(name), periodic(phi))).collect();
    let (mut caption, local) = ("Volume fractions across the cell.".to_string(), alignment(stored, &SAMPLES[..1])?);
    if stored.has("S") {
        series.push(("aligned part".into(), periodic(&local.iter().map(|(order, _)| *order).collect::<Vec<_>>())));
        caption += " The aligned part is the wormlike fraction times its local order.";
    }
    if let Some(walls) = walls(stored, &SAMPLES[..1])? {
        series.push(("walls".into(), periodic(&walls)));
    }
    let top = fullest(densities.iter().flat_map(|(_, phi)| phi));
    page.figure(&chart::lines([Z, "volume fraction"], Style::UpTo(top), &series), &caption);
    if local.iter().any(|(order, _)| *order > 10.0 * ISOTROPIC) {
        let tilts: Vec<f64> =
            local.iter().map(|&(order, n)| if order > ISOTROPIC { tilt(n) } else { f64::NAN }).collect();
        let svg = chart::lines([Z, "tilt θ / degrees"], Style::UpTo(90.0), &[(String::new(), periodic(&tilts))]);
        page.figure(
            &svg,
            &format!("The angle between the local director and z, where the aligned part is above {ISOTROPIC}."),
        );
    }
    Ok(())
}

/// Their volume fraction, if there are any.
fn walls(stored: &Stored, mesh: &[usize]) -> Result<Option<Vec<f64>>> {
    Ok(stored.mask()?.map(|mask| resample(&mask, &stored.header.mesh, mesh).iter().map(|mask| 1.0 - mask).collect()))
}

/// A map of a volume fraction, with any walls drawn over it. A bulk structure is shown beyond its cell.
fn map(stored: &Stored, label: &str, phi: &[f64]) -> Result<Value> {
    let (shape, walls) = ([SAMPLES[1]; 2], walls(stored, &[SAMPLES[1]; 2])?);
    Ok(json!({
        "kind": "map", "edges": edges(&stored.header.cell), "field": fractions(phi, &shape), "label": label,
        "reach": if walls.is_some() { 0.0 } else { 0.3 }, "walls": walls.map(|walls| fractions(&walls, &shape)),
    }))
}

fn maps(page: &mut Page, stored: &Stored, densities: &[(&String, Vec<f64>)]) -> Result<()> {
    let cell = &stored.header.cell;
    let longest = cell.lengths[0].max(cell.lengths[1]);
    let strokes: Vec<usize> = cell.lengths.iter().map(|length| (STROKES * length / longest).ceil() as usize).collect();
    for (index, (name, phi)) in densities.iter().take(MOST_MAPS).enumerate() {
        let mut picture = map(stored, &labels::phi(name), phi)?;
        let mut caption = format!(
            "The volume fraction of {name}, with the cell outlined{}.",
            if stored.has("mask") { " and the walls in grey" } else { "" }
        );
        if index == 0 && stored.has("S") {
            let scaled: Vec<[f32; 3]> =
                alignment(stored, &strokes)?.iter().map(|(order, n)| n.map(|n| (n * order) as f32)).collect();
            picture["directors"] = json!({"shape": strokes, "vectors": scaled});
            caption += " Strokes show the director, and dots its part out of the plane. Their size is the wormlike fraction times its order, and at 1 they would touch.";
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
/// The `style` says whether they are fractions.
fn view(
    page: &mut Page,
    stored: &Stored,
    (fields, share): (&[(String, Vec<f64>)], f64),
    (axis, style): (&str, Style),
    caption: &str,
) -> Result<()> {
    let (cell, mesh) = (&stored.header.cell, &stored.header.mesh);
    let shape = vec![SAMPLES[mesh.len() - 1]; mesh.len()];
    if mesh.len() == 1 {
        let curve = |(label, values): &(String, Vec<f64>)| {
            (label.clone(), periodic(cell.lengths[0], &resample(values, mesh, &shape)))
        };
        page.figure(&chart::lines([Z, axis], style, &fields.iter().map(curve).collect::<Vec<_>>()), caption);
        return Ok(());
    }
    let (label, values) = (&fields[0].0, resample(&fields[0].1, mesh, &shape));
    let mut picture = match mesh.len() {
        2 => map(stored, label, &values)?,
        _ => json!({"kind": "solid", "edges": edges(cell), "level": level_filling(&values, share), "label": label}),
    };
    picture["field"] = match style {
        Style::Line => packed(&values, &shape, chart::span(values.iter().copied(), 0.0)),
        _ => fractions(&values, &shape),
    };
    page.picture(picture, caption);
    Ok(())
}

/// One picture of the densities.
pub(super) fn portrait(page: &mut Page, stored: &Stored, caption: &str) -> Result<()> {
    stored.require_room(FIELDS_TO_RESAMPLE + stored.header.monomers.len() as f64)?;
    let density = |(monomer, name): (usize, &String)| Ok((labels::phi(name), stored.scalar("phi", monomer)?));
    let mut densities = stored.header.monomers.iter().enumerate().map(density).collect::<Result<Vec<_>>>()?;
    if stored.header.mesh.len() > 1 {
        densities.sort_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1)));
    }
    let top = fullest(densities.iter().flat_map(|(_, phi)| phi));
    view(page, stored, (&densities, 0.8 * mean(&densities[0].1)), ("volume fraction", Style::UpTo(top)), caption)
}

/// The densities and the components of S that change most along the softest mode.
pub(super) fn soft_mode(page: &mut Page, stored: &Stored) -> Result<()> {
    stored.require_room(FIELDS_TO_RESAMPLE + (stored.header.monomers.len() + 5) as f64)?;
    let density = |(monomer, name): (usize, &String)| {
        Ok((format!("δ{}", labels::phi(name)), stored.scalar("mode/phi", monomer)?))
    };
    let order = |(c, name)| Ok((format!("δS_{{{name}}}"), stored.tensor("mode/S", c)?));
    let orders = ["zz", "xx − yy", "xy", "xz", "yz"].into_iter().enumerate().map(order);
    let mut changes =
        stored.header.monomers.iter().enumerate().map(density).chain(orders).collect::<Result<Vec<_>>>()?;
    let power = |(_, values): &(String, Vec<f64>)| values.iter().map(|value| value * value).sum::<f64>();
    changes.sort_by(|a, b| power(b).total_cmp(&power(a)));
    let least = 0.01 * power(&changes[0]);
    changes.retain(|change| power(change) >= least);
    let caption =
        "What changes most along the softest mode, on an arbitrary scale. In 3D, the surface holds its largest gains.";
    view(page, stored, (&changes, 0.1), ("change", Style::Line), caption)
}

fn solid(page: &mut Page, stored: &Stored, name: &str, phi: &[f64]) {
    let (cell, n, level) = (&stored.header.cell, SAMPLES[2], level_filling(phi, 0.8 * mean(phi)));
    page.picture(
        json!({"kind": "solid", "edges": edges(cell), "field": fractions(phi, &[n; 3]), "level": level, "label": labels::phi(name)}),
        &format!("The domains of {name}: the surface φ = {level:.2}, coloured by φ where the cell cuts it. Drag to turn it."),
    );
    let base = edges(&Cell { lengths: cell.lengths[..2].to_vec(), angles: vec![cell.angles[2]] });
    let averaged: Vec<f64> = phi.chunks(n).map(mean).collect();
    // A wall may lie at z = 0.
    let (first, plane) = if stored.has("mask") { (n / 2, "half way up") } else { (0, "in the plane z = 0") };
    let section: Vec<f64> = phi.iter().skip(first).step_by(n).copied().collect();
    for (values, how) in [(averaged, "averaged along the third edge"), (section, plane)] {
        let field = fractions(&values, &[n; 2]);
        let picture = json!({"kind": "map", "edges": base, "field": field, "label": labels::phi(name), "reach": 0.0});
        page.picture(picture, &format!("From the top: the volume fraction of {name}, {how}."));
    }
}

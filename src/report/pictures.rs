//! The views of a structure: profiles, maps, the isosurface and the orientation sphere.

use base64::Engine;

use serde_json::{Value, json};

use super::chart::{self, Series, Style};
use super::page::Page;
use super::{diffraction, labels};
use crate::error::Result;
use crate::figures::domains::{Domains, FIELDS_TO_RESAMPLE, MonomerView, SolidView, layer, level_enclosing, mean};
use crate::figures::plane::{Point, span};
use crate::geometry::sphere::tensor::{self, tilt};
use crate::grid::mesh::resample;
use crate::io::stored::Stored;
use crate::model::Cell;

/// Points per axis in a picture, by dimension. They fix the report's size, whatever the mesh.
pub(super) const SAMPLES: [usize; 3] = [280, 128, 48];
/// The names of the five components of a tensor.
pub(super) const COMPONENTS: [&str; 5] = ["zz", "xx − yy", "xy", "xz", "yz"];
const MOST_MAPS: usize = 6;
/// Directors along the longest edge of a map.
const STROKES: f64 = 13.0;

/// The isosurface of a soft mode encloses this share of the cell.
const MODE_SHARE: f64 = 0.1;

/// Below this aligned part, a place has no director worth showing.
const ISOTROPIC: f64 = 0.02;

/// The top of a scale of volume fractions. It is 1, unless they exceed that visibly, as on a coarse mesh or before a
/// solve has converged.
fn fullest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let largest = values.into_iter().copied().fold(1.0, f64::max);
    if largest > 1.005 { largest } else { 1.0 }
}

/// A volume fraction on a scale from 0.
pub(super) fn fractions(values: &[f64], shape: &[usize]) -> Value {
    packed(values, shape, 0.0..fullest(values))
}

/// Values as 16-bit steps across a range.
pub(super) fn packed(values: &[f64], shape: &[usize], range: std::ops::Range<f64>) -> Value {
    let step =
        |value: &f64| (((value - range.start) / (range.end - range.start) * 65535.0).round() as u16).to_le_bytes();
    let bytes: Vec<u8> = values.iter().flat_map(step).collect();
    json!({"shape": shape, "range": [range.start, range.end], "steps": base64::prelude::BASE64_STANDARD.encode(bytes)})
}

/// The cell of a file, in the unit that the pictures show.
pub(super) fn shown_cell(stored: &Stored) -> Cell {
    let Cell { lengths, angles } = stored.header.cell.clone();
    Cell { lengths: lengths.iter().map(|length| stored.ruler().per_rg * length).collect(), angles }
}

fn z_label(stored: &Stored) -> String {
    labels::length("z", stored.ruler())
}

pub(super) fn edges(cell: &Cell) -> Vec<Vec<f64>> {
    cell.edges().row_iter().map(|edge| edge.iter().copied().collect()).collect()
}

/// A field on the mesh of a picture.
pub(super) struct Sampled {
    pub label: String,
    values: Vec<f64>,
}

fn picture_mesh(stored: &Stored) -> Vec<usize> {
    let dimension = stored.header.mesh.len();
    vec![SAMPLES[dimension - 1]; dimension]
}

pub(super) fn sampled(stored: &Stored, label: String, values: &[f64]) -> Sampled {
    Sampled { label, values: resample(values, &stored.header.mesh, &picture_mesh(stored)) }
}

/// The volume fraction of each monomer, in the order of the file.
fn densities(stored: &Stored) -> Result<Vec<Sampled>> {
    stored.require_room(FIELDS_TO_RESAMPLE)?;
    let names = stored.header.monomers.iter().enumerate();
    names.map(|(monomer, name)| Ok(sampled(stored, labels::phi(name), &stored.scalar("phi", monomer)?))).collect()
}

/// Densities that vary by less than this have no domains to draw in 2D or 3D.
const FLAT: f64 = 1e-3;

pub(super) fn add(page: &mut Page, stored: &Stored, domains: &Domains, twists: bool) -> Result<()> {
    let densities = densities(stored)?;
    let former = domains.index();
    match domains.monomers[former].solid {
        _ if twists && domains.mesh.len() > 1 && domains.monomers[former].deviation < FLAT => {}
        Some(view) => solid(page, stored, former, &densities[former], view)?,
        None if domains.mesh.len() == 2 => maps(page, stored, domains, &densities)?,
        None => profiles(page, stored, &densities)?,
    }
    if !stored.has("mask") && !twists {
        diffraction::add(page, &shown_cell(stored), &domains.monomer, &densities[former].values, &picture_mesh(stored));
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

/// 3/2 of the largest eigenvalue of S, and its axis, at each point of a 1D or 2D `mesh`. `component` gives S on its `own`.
pub(super) fn alignment(
    component: impl Fn(usize) -> Result<Vec<f64>>,
    own: &[usize],
    mesh: &[usize],
) -> Result<Vec<(f64, [f64; 3])>> {
    // Every third point of a finer mesh, since a mesh this coarse would drop waves that matter.
    let fine: Vec<usize> = mesh.iter().map(|n| 3 * n).collect();
    let components = (0..5).map(|c| Ok(resample(&component(c)?, own, &fine))).collect::<Result<Vec<_>>>()?;
    let row = fine[fine.len() - 1];
    let kept = (0..components[0].len()).filter(|point| point % 3 == 0 && (point / row).is_multiple_of(3));
    Ok(kept.map(|point| tensor::order_and_director(std::array::from_fn(|c| components[c][point]))).collect())
}

/// The directors along each edge of a map.
pub(super) fn strokes(lengths: &[f64]) -> Vec<usize> {
    lengths.iter().map(|length| (STROKES * length / lengths[0].max(lengths[1])).ceil() as usize).collect()
}

pub(super) const ABOUT_STROKES: &str = "Strokes show the director, and dots its part out of the plane. Their size is the \
                                        wormlike fraction times its order, and at 1 they would touch.";

/// The fields of a 1D cell as curves.
pub(super) fn curves(stored: &Stored, fields: &[Sampled]) -> Vec<Series> {
    fields.iter().map(|field| (field.label.clone(), periodic(shown_cell(stored).lengths[0], &field.values))).collect()
}

/// A chart of `series` on a scale that holds all the `densities`.
fn fraction_chart(stored: &Stored, densities: &[Sampled], series: &[Series]) -> String {
    let top = fullest(densities.iter().flat_map(|density| &density.values));
    chart::lines([&z_label(stored), "volume fraction"], Style::UpTo(top), series)
}

fn profiles(page: &mut Page, stored: &Stored, densities: &[Sampled]) -> Result<()> {
    let periodic = |values: &[f64]| periodic(shown_cell(stored).lengths[0], values);
    let mut series = curves(stored, densities);
    let mut caption = "Volume fractions across the cell.".to_string();
    let local = alignment(|c| stored.tensor("S", c), &stored.header.mesh, &SAMPLES[..1])?;
    if stored.has("S") {
        series.push(("aligned part".into(), periodic(&local.iter().map(|(order, _)| *order).collect::<Vec<_>>())));
        caption += " The aligned part is the wormlike fraction times its local order.";
    }
    if let Some(walls) = walls(stored, &SAMPLES[..1])? {
        series.push(("walls".into(), periodic(&walls)));
    }
    page.figure(&fraction_chart(stored, densities, &series), &caption);
    if local.iter().any(|(order, _)| *order > 10.0 * ISOTROPIC) {
        let tilts: Vec<f64> =
            local.iter().map(|&(order, n)| if order > ISOTROPIC { tilt(n) } else { f64::NAN }).collect();
        let svg = chart::lines(
            [&z_label(stored), "tilt θ / degrees"],
            Style::UpTo(90.0),
            &[(String::new(), periodic(&tilts))],
        );
        page.figure(
            &svg,
            &format!("The angle between the local director and z, where the aligned part is above {ISOTROPIC}."),
        );
    }
    Ok(())
}

/// The volume fraction of the walls, if there are any.
fn walls(stored: &Stored, mesh: &[usize]) -> Result<Option<Vec<f64>>> {
    Ok(stored.mask()?.map(|mask| resample(&mask, &stored.header.mesh, mesh).iter().map(|mask| 1.0 - mask).collect()))
}

/// A map of a volume fraction, with any walls drawn over it. A bulk structure is shown beyond its cell.
fn map(stored: &Stored, density: &Sampled) -> Result<Value> {
    let shape = [SAMPLES[1]; 2];
    let walls = walls(stored, &shape)?;
    Ok(json!({
        "kind": "map", "edges": edges(&shown_cell(stored)), "field": fractions(&density.values, &shape), "label": density.label,
        "reach": if walls.is_some() { 0.0 } else { 0.3 }, "walls": walls.map(|walls| fractions(&walls, &shape)),
    }))
}

/// All monomers in one map, each in a colour of its own.
fn mixture(stored: &Stored, domains: &Domains, densities: &[Sampled]) -> Result<Value> {
    let part = |(density, view): (&Sampled, &MonomerView)| {
        let field = packed(&density.values, &[SAMPLES[1]; 2], 0.0..1.0);
        json!({"field": field, "colour": view.colour.0, "label": labels::verbatim(&view.name)})
    };
    let mut picture = map(stored, &densities[0])?;
    picture["mixture"] = densities.iter().zip(&domains.monomers).map(part).collect();
    Ok(picture)
}

fn maps(page: &mut Page, stored: &Stored, domains: &Domains, densities: &[Sampled]) -> Result<()> {
    if (3..=MOST_MAPS).contains(&densities.len()) {
        let caption = "All monomers, with their colours mixed as their volume fractions are.";
        page.picture(mixture(stored, domains, densities)?, caption);
    }
    let strokes = strokes(&stored.header.cell.lengths);
    // The monomer that forms the domains comes first.
    let former = domains.index();
    let others = (0..densities.len()).filter(|&monomer| monomer != former);
    for monomer in [former].into_iter().chain(others).take(MOST_MAPS) {
        let name = &stored.header.monomers[monomer];
        let mut picture = map(stored, &densities[monomer])?;
        let mut caption = format!(
            "The volume fraction of {name}, with the cell outlined{}.",
            if stored.has("mask") { " and the walls in grey" } else { "" }
        );
        if monomer == domains.index_of_rods() && stored.has("S") {
            let local = alignment(|c| stored.tensor("S", c), &stored.header.mesh, &strokes)?;
            let scaled: Vec<[f32; 3]> = local.iter().map(|(order, n)| n.map(|n| (n * order) as f32)).collect();
            picture["directors"] = json!({"shape": strokes, "vectors": scaled});
            caption = format!("{caption} {ABOUT_STROKES}");
        }
        page.picture(picture, &caption);
    }
    Ok(())
}

fn periodic(length: f64, values: &[f64]) -> Vec<Point> {
    (0..=values.len()).map(|i| (length * i as f64 / values.len() as f64, values[i % values.len()])).collect()
}

fn isosurface(stored: &Stored, density: &Sampled, level: f64) -> Value {
    let field = fractions(&density.values, &picture_mesh(stored));
    json!({"kind": "solid", "edges": edges(&shown_cell(stored)), "field": field, "level": level, "label": density.label})
}

/// One picture of the densities: all of them in 1D, and otherwise that of the domains.
pub(super) fn portrait(page: &mut Page, stored: &Stored, caption: &str) -> Result<()> {
    let densities = densities(stored)?;
    if stored.header.mesh.len() == 1 {
        page.figure(&fraction_chart(stored, &densities, &curves(stored, &densities)), caption);
        return Ok(());
    }
    let domains = Domains::of(stored)?;
    let former = domains.index();
    let picture = match domains.monomers[former].solid {
        Some(view) => isosurface(stored, &densities[former], view.level),
        None if (3..=MOST_MAPS).contains(&densities.len()) => mixture(stored, &domains, &densities)?,
        None => map(stored, &densities[former])?,
    };
    page.picture(picture, caption);
    Ok(())
}

/// The densities and the components of S that change much along the softest mode, with the largest change first.
fn largest_changes(stored: &Stored) -> Result<Vec<Sampled>> {
    stored.require_room(FIELDS_TO_RESAMPLE)?;
    let mut changes = Vec::new();
    for (monomer, name) in stored.header.monomers.iter().enumerate() {
        changes.push(sampled(stored, format!("δ{}", labels::phi(name)), &stored.scalar("mode/phi", monomer)?));
    }
    for (component, name) in COMPONENTS.into_iter().enumerate() {
        changes.push(sampled(stored, format!("δS_{{{name}}}"), &stored.tensor("mode/S", component)?));
    }
    let power = |change: &Sampled| change.values.iter().map(|value| value * value).sum::<f64>();
    changes.sort_by(|a, b| power(b).total_cmp(&power(a)));
    let least = 0.01 * power(&changes[0]);
    changes.retain(|change| power(change) >= least);
    Ok(changes)
}

pub(super) fn soft_mode(page: &mut Page, stored: &Stored) -> Result<()> {
    let changes = largest_changes(stored)?;
    let caption =
        "What changes most along the softest mode, on an arbitrary scale. In 3D, the surface holds its largest gains.";
    if stored.header.mesh.len() == 1 {
        page.figure(&chart::lines([&z_label(stored), "change"], Style::Line, &curves(stored, &changes)), caption);
    } else {
        page.picture(of_any_range(stored, &changes[0])?, caption);
    }
    Ok(())
}

/// A map of a field that need not be a volume fraction, or in 3D the surface that holds its largest values.
pub(super) fn of_any_range(stored: &Stored, field: &Sampled) -> Result<Value> {
    let mut picture = match stored.header.mesh.len() {
        2 => map(stored, field)?,
        _ => isosurface(stored, field, level_enclosing(&field.values, MODE_SHARE)),
    };
    picture["field"] = packed(&field.values, &picture_mesh(stored), span(field.values.iter().copied(), 0.0));
    Ok(picture)
}

/// The isosurface of a monomer in a 3D cell, and two views of it from the top.
fn solid(page: &mut Page, stored: &Stored, monomer: usize, density: &Sampled, view: SolidView) -> Result<()> {
    let cell = &shown_cell(stored);
    let mesh = &stored.header.mesh;
    let name = &stored.header.monomers[monomer];
    let level = view.level;
    page.picture(
        isosurface(stored, density, level),
        &format!(
            "The domains of {name}: the surface φ = {level:.2}, coloured by φ where the cell cuts it. Drag to turn it."
        ),
    );
    let base = edges(&Cell { lengths: cell.lengths[..2].to_vec(), angles: vec![cell.angles[2]] });
    let shape = [SAMPLES[2]; 2];
    let mut add_top_view = |values: &[f64], how: &str| {
        let field = fractions(values, &shape);
        let picture = json!({"kind": "map", "edges": base, "field": field, "label": density.label, "reach": 0.0});
        page.picture(picture, &format!("From the top: the volume fraction of {name}, {how}."));
    };
    let averaged: Vec<f64> = density.values.chunks(SAMPLES[2]).map(mean).collect();
    add_top_view(&averaged, "averaged along the third edge");
    // The plane is one of the file's own mesh, which that of the picture need not hold.
    let section = layer(&stored.scalar("phi", monomer)?, view.section, mesh[2]);
    let height = view.section as f64 / mesh[2] as f64 * edges(cell)[2][2];
    add_top_view(
        &resample(&section, &mesh[..2], &shape),
        &format!("in the plane z = {height:.2} {}", stored.ruler().name),
    );
    Ok(())
}

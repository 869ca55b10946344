//! The views of a director that twists, of one in a 3D crystal, and of each wormlike monomer's own order.

use nalgebra::Vector3;
use serde_json::{Value, json};

use super::chart::{self, Style};
use super::labels;
use super::page::Page;
use super::pictures::{self, SAMPLES};
use crate::error::Result;
use crate::figures::domains::{Domains, layer, level_enclosing, plane};
use crate::geometry::sphere::tensor;
use crate::grid::mesh::resample;
use crate::io::hdf5::tensors::of_monomer;
use crate::io::stored::Stored;
use crate::model::Cell;
use crate::phases::Phase;

/// The tubes around the lines of defects fill this share of the cell.
const DEFECT_SHARE: f64 = 0.04;
/// Directors along each edge of a picture.
const STROKES: usize = 16;

/// Whether a result with this name is told by its director, and not by its densities.
pub(super) fn twists(structure: &str) -> bool {
    Phase::named(structure).is_some_and(|phase| phase.texture.is_some())
}

/// A tensor of the file at each point of another `mesh`, which must be no coarser than its waves.
fn tensors(stored: &Stored, name: &str, mesh: &[usize]) -> Result<Vec<[f64; 5]>> {
    let component = |c| Ok(resample(&stored.tensor(name, c)?, &stored.header.mesh, mesh));
    let components = (0..5).map(component).collect::<Result<Vec<_>>>()?;
    Ok((0..components[0].len()).map(|point| std::array::from_fn(|c| components[c][point])).collect())
}

/// The director, with the length of the aligned part.
fn stroke(order: [f64; 5]) -> Vector3<f64> {
    let (aligned, director) = tensor::order_and_director(order);
    aligned * Vector3::from(director)
}

/// A square map of the aligned part with its strokes, from S on `side` × `side` points. `axes` are the Cartesian axes
/// that run across it, up it and out of it.
fn map_with_strokes(stored: &Stored, plane: &[[f64; 5]], side: usize, cell: &Cell, axes: [usize; 3]) -> Value {
    let aligned: Vec<f64> = plane.iter().map(|order| stroke(*order).norm()).collect();
    let longest = aligned.iter().copied().fold(1e-9, f64::max);
    let at = |number: usize| plane[number / STROKES * side / STROKES * side + number % STROKES * side / STROKES];
    let vectors: Vec<[f32; 3]> = (0..STROKES * STROKES)
        .map(|number| axes.map(|axis| (1.6 * stroke(at(number))[axis] / longest) as f32))
        .collect();
    json!({
        "kind": "map", "edges": pictures::edges(cell), "field": pictures::fractions(&aligned, &[side; 2]),
        "label": "aligned part", "reach": 0.0, "directors": {"shape": [STROKES, STROKES], "vectors": vectors},
        "axes": axes.map(|axis| labels::length(["x", "y", "z"][axis], stored.ruler())),
    })
}

/// The surface of the places where the two largest eigenvalues of S nearly meet, so that there is no one director.
pub(super) fn defects(stored: &Stored) -> Result<Value> {
    let mesh = [SAMPLES[2]; 3];
    let gap = |order: &[f64; 5]| {
        let values = tensor::matrix(*order).symmetric_eigenvalues();
        // The three sum to 0, so the middle one is minus the other two.
        2.0 * values.max() + values.min()
    };
    let gaps: Vec<f64> = tensors(stored, "S", &mesh)?.iter().map(gap).collect();
    let widest = gaps.iter().copied().fold(1e-9, f64::max);
    let nearness: Vec<f64> = gaps.iter().map(|gap| 1.0 - gap / widest).collect();
    Ok(json!({
        "kind": "solid", "edges": pictures::edges(&pictures::shown_cell(stored)), "field": pictures::fractions(&nearness, &mesh),
        "level": level_enclosing(&nearness, DEFECT_SHARE), "label": "nearness to a defect",
    }))
}

/// The director in a plane that holds its axis, or for a blue phase in a face of the cell.
pub(super) fn field(stored: &Stored, is_helix: bool) -> Result<Value> {
    let side = SAMPLES[2];
    let cell = pictures::shown_cell(stored);
    let all = tensors(stored, "S", &vec![side; cell.dimension()])?;
    let places = (0..side * side).map(|point| (point / side, point % side));
    let (plane, cell, axes): (Vec<_>, _, _) = match cell.lengths[..] {
        [length] => (places.map(|(z, _)| all[z]).collect(), Cell::right_angled(vec![length; 2]), [2, 0, 1]),
        [_, _] => (all, cell, [0, 1, 2]),
        [a, _, c] if is_helix => {
            (places.map(|(z, x)| all[x * side * side + z]).collect(), Cell::right_angled(vec![c, a]), [2, 0, 1])
        }
        _ => {
            (layer(&all, 0, side), Cell { lengths: cell.lengths[..2].into(), angles: vec![cell.angles[2]] }, [0, 1, 2])
        }
    };
    Ok(map_with_strokes(stored, &plane, side, &cell, axes))
}

pub(super) fn add(page: &mut Page, stored: &Stored, is_helix: bool) -> Result<()> {
    if !is_helix {
        let caption = "The lines of defects, where the two largest eigenvalues of S meet. Drag to turn the cell.";
        page.picture(defects(stored)?, caption);
    }
    let caption = "The director field. Strokes show its part in the plane, and dots its part out of the plane. The colour \
                   is the wormlike fraction times its local order.";
    page.picture(field(stored, is_helix)?, caption);
    Ok(())
}

/// The name of the Cartesian axis along a unit vector, or else `other`.
fn axis_name(along: &Vector3<f64>, other: &'static str) -> &'static str {
    (0..3).find(|&axis| along[axis] > 0.9999).map_or(other, |axis| ["x", "y", "z"][axis])
}

/// In a 3D cell, the rods and their directors in a plane of two edges. It is the one nearest to holding the mean `director`.
pub(super) fn add_slice(page: &mut Page, stored: &Stored, domains: &Domains, director: Option<[f64; 3]>) -> Result<()> {
    /// For each edge, the two that span the planes which cut it.
    const OTHERS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];
    let rods = domains.index_of_rods();
    let Some(view) = domains.monomers[rods].solid.filter(|_| stored.has("S")) else { return Ok(()) };
    let edges = pictures::edges(&pictures::shown_cell(stored));
    let spanning = |cut: usize| OTHERS[cut].map(|edge| Vector3::from_column_slice(&edges[edge]));
    let normal = |cut: usize| spanning(cut)[0].cross(&spanning(cut)[1]).normalize();
    let rise = |cut: usize| director.map_or(0.0, |own| normal(cut).dot(&Vector3::from(own)).abs());
    let cut = [1, 0].into_iter().fold(2, |best, own| if rise(own) < rise(best) - 1e-3 { own } else { best });

    let [first, second] = spanning(cut);
    let frame = [first.normalize(), normal(cut).cross(&first.normalize()), normal(cut)];
    let mesh = OTHERS[cut].map(|edge| stored.header.mesh[edge]);
    let sliced = |values: Vec<f64>| plane(&values, &stored.header.mesh, cut, view.sections[cut]);
    let strokes = pictures::strokes(&[first.norm(), second.norm()]);
    let local = pictures::alignment(|c| stored.tensor("S", c).map(sliced), &mesh, &strokes)?;
    let in_frame = |&(order, n): &(f64, [f64; 3])| frame.map(|axis| (order * axis.dot(&Vector3::from(n))) as f32);
    let shape = [SAMPLES[1]; 2];
    let name = &domains.monomers[rods].name;
    let density = resample(&sliced(stored.scalar("phi", rods)?), &mesh, &shape);
    let picture = json!({
        "kind": "map", "edges": [[first.norm(), 0.0], [second.dot(&frame[0]), second.dot(&frame[1])]],
        "field": pictures::fractions(&density, &shape), "label": labels::phi(name), "reach": 0.0,
        "directors": {"shape": strokes, "vectors": local.iter().map(in_frame).collect::<Vec<_>>()},
        "axes": ([axis_name(&frame[0], "u"), axis_name(&frame[1], "v")].map(|axis| labels::length(axis, stored.ruler()))),
    });
    page.picture(picture, &format!("A slice through the rods {name}. {}", pictures::ABOUT_STROKES));
    Ok(())
}

/// Adds nothing unless there are several wormlike monomers.
pub(super) fn add_own_orders(page: &mut Page, stored: &Stored) -> Result<()> {
    let names: Vec<&String> = stored.header.monomers.iter().filter(|name| stored.has(&of_monomer(name, "S"))).collect();
    if names.len() < 2 {
        return Ok(());
    }
    let mut parts = Vec::new();
    for name in names {
        let own = tensors(stored, &of_monomer(name, "S"), &stored.header.mesh)?;
        let aligned: Vec<f64> = own.iter().map(|order| stroke(*order).norm()).collect();
        parts.push(pictures::sampled(stored, labels::verbatim(name), &aligned));
    }
    let caption = "The aligned part of each wormlike monomer: its volume fraction times its own local order.";
    if stored.header.mesh.len() == 1 {
        let z = labels::length("z", stored.ruler());
        page.figure(&chart::lines([&z, "aligned part"], Style::UpTo(1.0), &pictures::curves(stored, &parts)), caption);
        return Ok(());
    }
    for part in &parts {
        page.picture(pictures::of_any_range(stored, part)?, caption);
    }
    Ok(())
}

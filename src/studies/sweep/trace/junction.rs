//! Finds a triple point by Newton's method, as the place where the gaps between three free energies vanish.

use nalgebra::Matrix2;

use super::curve::Vertex;
use super::outline::{Entry, Outline, bounds};
use crate::run::Outcome;
use crate::studies::sweep::axes::{Shares, within_frame};
use crate::studies::sweep::survey::Survey;

const MOST_STEPS: usize = 4;

fn centroid(entries: &[Entry]) -> Shares {
    entries.iter().map(|entry| entry.at).sum::<Shares>() / entries.len() as f64
}

/// The point that is nearest to the tangents of all entries, if each has one.
fn meeting_of_tangents(entries: &[Entry]) -> Option<Shares> {
    // Tangents that are nearly parallel say little of where along them they meet, so the centroid has a small say too.
    const PULL: f64 = 1e-3;
    let mut matrix = PULL * Matrix2::identity();
    let mut sum = PULL * centroid(entries);
    for entry in entries {
        let normal = entry.vertex.normal?;
        matrix += normal * normal.transpose();
        sum += normal * normal.dot(&entry.at);
    }
    Some(matrix.try_inverse()? * sum)
}

/// The junction as the last vertex of each of three first-order boundaries, if they meet within the outline.
pub(super) fn triple_point(
    survey: &mut Survey,
    outline: &Outline,
    entries: &[Entry],
    resolution: f64,
) -> Outcome<Option<Vec<Vertex>>> {
    let ([a, b, c], Some(mut point)) = (entries, meeting_of_tangents(entries)) else { return Ok(None) };
    let phases = [a, b, c].map(|entry| entry.phases[0]);
    for _ in 0..MOST_STEPS {
        let place = survey.axes().place(outline.clamped(point));
        for phase in phases {
            if survey.energy(phase, &place)?.is_infinite() {
                return Ok(None);
            }
        }
        let [Some(ab), Some(bc), Some(ca)] = [a, b, c].map(|entry| survey.gap(entry.phases, &place)) else {
            return Ok(None);
        };
        let Some(inverse) = Matrix2::from_rows(&[ab.gradient.transpose(), bc.gradient.transpose()]).try_inverse()
        else {
            return Ok(None);
        };
        let step = -inverse * Shares::new(ab.value, bc.value);
        point = ab.at + step;
        if step.norm() <= resolution {
            let rivals = survey.rivals(&phases, point);
            let is_stable =
                survey.intruder(&rivals, &phases, &place, point)?.is_none() && survey.doubt(&place).is_none();
            let place = survey.axes().place(within_frame(point));
            let vertex = |gap| Vertex { is_junction: true, ..Vertex::beside(gap, place.clone(), step.norm()) };
            return Ok(is_stable.then(|| [&ab, &bc, &ca].map(vertex).into()));
        }
    }
    Ok(None)
}

/// The same for boundaries that end so close together that their centroid serves.
pub(super) fn at_centroid(survey: &Survey, entries: &[Entry]) -> Vec<Vertex> {
    let place = survey.axes().place(centroid(entries));
    let (low, high) = bounds(entries);
    let uncertainty = 0.5 * (high - low).norm();
    let vertex = |entry: &Entry| Vertex {
        place: place.clone(),
        is_junction: true,
        uncertainty,
        normal: None,
        ..entry.vertex.clone()
    };
    entries.iter().map(vertex).collect()
}

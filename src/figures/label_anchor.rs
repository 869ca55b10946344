//! Finds the place for the name of a region.

use super::plane::{Frame, Point, centroid, distance};

/// Candidates along each axis of the frame.
const CANDIDATES: usize = 40;
/// Half the width of a letter, as a share of the frame's width.
const HALF_LETTER_WIDTH: f64 = 0.0055;
/// The centre and the corners of a label, in units of half its size.
const PROBES: [Point; 5] = [(0.0, 0.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)];

/// The most central of the places where the whole name lies within its region, if there is any. `half_height` is that
/// of the text, as a share of the frame's height.
pub(super) fn find(name: &str, half_height: f64, frame: &Frame, is_in_region: impl Fn(Point) -> bool) -> Option<Point> {
    let half_width = HALF_LETTER_WIDTH * name.chars().count() as f64;
    let share = |step: usize| (step as f64 + 0.5) / CANDIDATES as f64;
    let candidates = (0..CANDIDATES).flat_map(|row| (0..CANDIDATES).map(move |column| (share(column), share(row))));
    let fits = |centre: &Point| {
        let probe = |offset: &Point| frame.at((centre.0 + offset.0 * half_width, centre.1 + offset.1 * half_height));
        PROBES.iter().map(probe).all(&is_in_region)
    };
    let fitting: Vec<Point> = candidates.filter(fits).collect();
    let middle = centroid(&fitting);
    let nearest = fitting.into_iter().min_by(|&a, &b| distance(a, middle).total_cmp(&distance(b, middle)));
    nearest.map(|shares| frame.at(shares))
}

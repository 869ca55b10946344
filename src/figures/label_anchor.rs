//! Finds the place for the name of a region.

use super::plane::{Frame, Point, Polyline, centroid, distance};

/// Candidates along each axis of the frame.
const CANDIDATES: usize = 60;
/// The size of the font, as a share of the frame's width. It is that of Python's figure, as the report's is smaller.
const FONT_SIZE: f64 = 0.028;
/// The centre and the corners of a label, in units of half its size.
const PROBES: [Point; 5] = [(0.0, 0.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)];

/// About the width of a letter in Matplotlib's font, in units of the font's size.
fn letter_width(letter: char) -> f64 {
    match letter {
        'f' | 'i' | 'j' | 'l' | 'r' | 't' | '-' | '(' | ')' | ' ' => 0.38,
        'm' | 'w' | 'M' | 'W' => 0.98,
        'A'..='Z' => 0.75,
        _ => 0.63,
    }
}

/// The most central of the places where the whole name lies within its region and off all `lines`, if there is any.
/// `half_height` is that of the text, as a share of the frame's height.
pub(super) fn find(
    name: &str,
    half_height: f64,
    frame: &Frame,
    lines: &[Polyline],
    is_in_region: impl Fn(Point) -> bool,
) -> Option<Point> {
    // A space more keeps a margin.
    let half_width = 0.5 * FONT_SIZE * name.chars().chain([' ']).map(letter_width).sum::<f64>();
    let share = |step: usize| (step as f64 + 0.5) / CANDIDATES as f64;
    let candidates = (0..CANDIDATES).flat_map(|row| (0..CANDIDATES).map(move |column| (share(column), share(row))));
    let fits = |centre: &Point| {
        let probes =
            PROBES.map(|offset| frame.at((centre.0 + offset.0 * half_width, centre.1 + offset.1 * half_height)));
        let meets_text = |ends: &[Point]| Frame::around(&probes).clip_line([ends[0], ends[1]]).is_some();
        probes.into_iter().all(&is_in_region) && !lines.iter().flat_map(|line| line.windows(2)).any(meets_text)
    };
    let fitting: Vec<Point> = candidates.filter(fits).collect();
    let middle = centroid(&fitting);
    let nearest = fitting.into_iter().min_by(|&a, &b| distance(a, middle).total_cmp(&distance(b, middle)));
    nearest.map(|shares| frame.at(shares))
}

#[test]
fn a_name_avoids_a_line_within_its_region_and_is_left_out_if_the_frame_is_too_narrow() {
    let frame = Frame { x: 0.0..1.0, y: 0.0..1.0 };
    let place = |name: &str, lines: &[Polyline]| find(name, 0.02, &frame, lines, |place| frame.contains(place));
    assert!((place("smectic-a", &[]).unwrap().0 - 0.5).abs() < 0.01);
    assert!((place("smectic-a", &[vec![(0.5, 0.0), (0.5, 1.0)]]).unwrap().0 - 0.5).abs() > 0.07);
    assert_eq!(place(&"long".repeat(20), &[]), None);
}

#[test]
fn a_name_of_wide_letters_needs_more_room() {
    let frame = Frame { x: 0.0..1.0, y: 0.0..1.0 };
    let fits = |name: &str, width: f64| find(name, 0.02, &frame, &[], |(x, _)| (0.0..width).contains(&x)).is_some();
    // In Python's figure this name takes 0.31 of the frame.
    assert!(!fits("honeycomb-hexagon", 0.3) && fits("honeycomb-hexagon", 0.34));
    assert!(fits("little-tilt-first", 0.24));
}

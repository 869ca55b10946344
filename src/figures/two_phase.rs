//! Joins the tie lines of neighbouring rows of a sweep into a two-phase region.

use super::plane::{Direction, Point, distance};

/// The line between two phases that coexist.
#[derive(Debug, Clone, Copy)]
pub(super) struct TieLine {
    pub ends: [Point; 2],
    pub phases: [usize; 2],
    pub free_energies: [f64; 2],
}

/// The part of a two-phase region between two rows. Each of its binodals runs from the lower row to the upper one.
#[derive(PartialEq)]
pub(super) struct Band {
    pub binodals: [[Point; 2]; 2],
}

impl Band {
    pub fn outline(&self) -> [Point; 4] {
        let [first, second] = self.binodals;
        [first[0], first[1], second[1], second[0]]
    }
}

fn overlap(a: &TieLine, b: &TieLine, direction: Direction) -> bool {
    let [a, b] = [a, b].map(|tie| tie.ends.map(|end| direction.along(end)));
    a[0] < b[1] && b[0] < a[1]
}

/// In a traced diagram, the last tie line of a region lies within about this share of the frame from its tip.
const TRACED_TIP: f64 = 0.002;

/// The bands between the tie lines, for a sweep that has these points.
pub(super) fn bands(ties: &[TieLine], points: &[Point], is_traced: bool) -> Vec<Band> {
    let is_along_x = ties.iter().all(|tie| tie.ends[0].1 == tie.ends[1].1);
    let direction = if is_along_x { Direction::X } else { Direction::Y };
    let mut rows: Vec<f64> =
        points.iter().chain(ties.iter().map(|tie| &tie.ends[0])).map(|&point| direction.across(point)).collect();
    rows.sort_by(f64::total_cmp);
    rows.dedup();
    let longest = if is_traced { TRACED_TIP * (rows[rows.len() - 1] - rows[0]) } else { f64::INFINITY };
    let ties_on = |row: f64| ties.iter().filter(move |tie| direction.across(tie.ends[0]) == row);
    // A tie line goes on to the nearest one of the same phases in the next row. With no such match, it reaches half way.
    let continuation = |tie: &TieLine, next_row: f64| {
        let gap = |other: &TieLine| distance(other.ends[0], tie.ends[0]) + distance(other.ends[1], tie.ends[1]);
        let alike = ties_on(next_row).filter(|other| other.phases == tie.phases);
        let row = direction.across(tie.ends[0]);
        let middle = 0.5 * (row + next_row);
        // Where other tie lines take over, as at a triple point, the two regions must meet.
        let is_tip = ties_on(next_row).all(|other| !overlap(tie, other, direction));
        let reached = if is_tip { middle.clamp(row - longest, row + longest) } else { middle };
        let half_way = |end: Point| direction.point(direction.along(end), reached);
        alike.min_by(|a, b| gap(a).total_cmp(&gap(b))).map_or(tie.ends.map(half_way), |other| other.ends)
    };
    let band = |lower: [Point; 2], upper: [Point; 2]| Band { binodals: [0, 1].map(|end| [lower[end], upper[end]]) };
    let mut bands = Vec::new();
    for pair in rows.windows(2) {
        let upward = ties_on(pair[0]).map(|tie| band(tie.ends, continuation(tie, pair[1])));
        let downward = ties_on(pair[1]).map(|tie| band(continuation(tie, pair[0]), tie.ends));
        for found in upward.chain(downward) {
            if !bands.contains(&found) {
                bands.push(found);
            }
        }
    }
    bands
}

#[test]
fn tie_lines_are_joined_once_and_the_last_reaches_half_way() {
    let tie = |ends| TieLine { ends, phases: [0, 0], free_energies: [0.0; 2] };
    let ties = [tie([(0.4, 2.0), (0.6, 2.0)]), tie([(0.2, 3.0), (0.8, 3.0)])];
    let outlines: Vec<_> =
        bands(&ties, &[(0.0, 1.0), (0.0, 2.0), (0.0, 3.0)], false).iter().map(Band::outline).collect();
    let tip = [(0.4, 1.5), (0.4, 2.0), (0.6, 2.0), (0.6, 1.5)];
    assert_eq!(outlines, [tip, [(0.4, 2.0), (0.2, 3.0), (0.8, 3.0), (0.6, 2.0)]]);
}

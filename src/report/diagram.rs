//! The phase diagram. Each `rectangle` of the sweep's grid is cut into regions, which are then coloured and labelled.

use std::ops::Range;

use plotters::prelude::*;

use super::chart::{self, Point};
use super::labels::symbol;
pub(super) use super::rectangle::Crossing;
use super::rectangle::{Shapes, centroid};

/// Two phases that coexist.
#[derive(Debug, Clone, Copy)]
pub(super) struct TieLine {
    pub ends: [Point; 2],
    pub phases: [usize; 2],
}

const UNDETERMINED: RGBColor = RGBColor(170, 170, 170);
const TWO_PHASES: RGBColor = RGBColor(236, 236, 240);

/// The quadrilaterals between the tie lines of neighbouring rows, which lie at `rows` across the lines. A line that has no
/// match reaches half way to the next row.
fn two_phase_regions(ties: &[TieLine], rows: &[f64], is_along_x: bool) -> Vec<[Point; 4]> {
    let turned = |point: Point| if is_along_x { point } else { (point.1, point.0) };
    let on = |row: f64| ties.iter().filter(move |tie| turned(tie.ends[0]).1 == row);
    let middle = |tie: &TieLine| turned(tie.ends[0]).0 + turned(tie.ends[1]).0;
    let pairs = rows.windows(2).flat_map(|pair| [(pair[0], pair[1]), (pair[1], pair[0])]);
    let region = |(tie, row, next): (&TieLine, f64, f64)| {
        let alike = on(next).filter(|other| other.phases == tie.phases);
        let nearest = alike.min_by(|a, b| (middle(a) - middle(tie)).abs().total_cmp(&(middle(b) - middle(tie)).abs()));
        let far = nearest.map_or(tie.ends.map(|end| turned((turned(end).0, 0.5 * (row + next)))), |other| other.ends);
        [tie.ends[0], far[0], far[1], tie.ends[1]]
    };
    pairs.flat_map(|(row, next)| on(row).map(move |tie| (tie, row, next))).map(region).collect()
}

/// Whether a place lies in a polygon, or on its edge.
fn holds(outline: &[Point], (x, y): Point) -> bool {
    let sides = || outline.iter().zip(outline.iter().cycle().skip(1));
    let across = |a: &Point, b: &Point| (b.0 - a.0) * (y - a.1) - (b.1 - a.1) * (x - a.0);
    let is_on = |(a, b): (&Point, &Point)| {
        across(a, b).abs() < 1e-12 && (a.0 - x) * (b.0 - x) <= 0.0 && (a.1 - y) * (b.1 - y) <= 0.0
    };
    sides().any(is_on)
        || sides().filter(|(a, b)| (a.1 > y) != (b.1 > y) && (across(a, b) > 0.0) == (b.1 > a.1)).count() % 2 == 1
}

/// Of the places where a label of this `half` size, in shares of the axes, lies within a region, the most central.
fn roomiest(is_own: impl Fn(Point) -> bool, [xs, ys]: [&Range<f64>; 2], half: Point) -> Option<Point> {
    const STEPS: usize = 40;
    let at = |(u, v): Point| (xs.start + u * (xs.end - xs.start), ys.start + v * (ys.end - ys.start));
    let all = (0..STEPS * STEPS)
        .map(|step| ((step % STEPS) as f64 + 0.5, (step / STEPS) as f64 + 0.5))
        .map(|(u, v)| (u / STEPS as f64, v / STEPS as f64));
    let fits = |&(u, v): &Point| {
        [(0.0, 0.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)]
            .iter()
            .all(|(a, b)| is_own(at((u + a * half.0, v + b * half.1))))
    };
    let fitting: Vec<Point> = all.filter(fits).collect();
    let centre = centroid(fitting.iter().copied());
    let distance = |place: &Point| (place.0 - centre.0).hypot(place.1 - centre.1);
    fitting.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(at)
}

/// `points` has each place with its stable phase, in rows of `width`. A single row is drawn as a strip.
pub(super) fn draw(
    keys: &[String],
    phases: &[String],
    points: &[(Point, Option<usize>)],
    width: usize,
    (crossings, ties): (&[Crossing], &[TieLine]),
) -> String {
    let is_strip = points.len() == width;
    let lifted = |place: Point, by: f64| (place.0, place.1 + by);
    let (mut nodes, mut cuts, mut lines) = (points.to_vec(), crossings.to_vec(), ties.to_vec());
    if is_strip {
        lines = [-1.0, 1.0]
            .iter()
            .flat_map(|&by| ties.iter().map(move |tie| TieLine { ends: tie.ends.map(|end| lifted(end, by)), ..*tie }))
            .collect();
        nodes = [-1.0, 1.0]
            .iter()
            .flat_map(|&by| points.iter().map(move |&(place, phase)| (lifted(place, by), phase)))
            .collect();
        cuts = [-1.0, 1.0]
            .iter()
            .flat_map(|&by| crossings.iter().map(move |cut| Crossing { place: lifted(cut.place, by), ..*cut }))
            .collect();
    }
    let mut shapes = Shapes::default();
    for last in (width..nodes.len()).filter(|last| last % width > 0) {
        let corners = [last - width - 1, last - width, last, last - 1].map(|node| nodes[node]);
        match corners.map(|(place, phase)| Some((place, phase?))) {
            [Some(a), Some(b), Some(c), Some(d)] => shapes.cut([a, b, c, d], &cuts),
            _ => shapes.undetermined.push(corners.map(|corner| corner.0).into()),
        }
    }
    let (xs, ys) =
        (chart::span(nodes.iter().map(|node| node.0.0), 0.0), chart::span(nodes.iter().map(|node| node.0.1), 0.0));
    let is_along_x = lines.iter().all(|tie| tie.ends[0].1 == tie.ends[1].1);
    let rows: Vec<f64> = if is_along_x {
        nodes.iter().step_by(width).map(|node| node.0.1).collect()
    } else {
        nodes[..width].iter().map(|node| node.0.0).collect()
    };
    let inside = |(x, y): Point| (x.clamp(xs.start, xs.end), y.clamp(ys.start, ys.end));
    let demixed: Vec<[Point; 4]> =
        two_phase_regions(&lines, &rows, is_along_x).into_iter().map(|region| region.map(inside)).collect();
    let is_demixed = |place: Point| demixed.iter().any(|region| holds(region, place));
    shapes.undetermined.retain(|outline| !outline.iter().all(|&corner| is_demixed(corner)));
    let pale = |phase: usize| {
        let RGBColor(r, g, b) = chart::colour(phase);
        let [r, g, b] = [r, g, b].map(|value| 255 - ((255 - u16::from(value)) * 11 / 20) as u8);
        RGBColor(r, g, b)
    };
    let shown = (0..phases.len()).filter(|&phase| shapes.regions.iter().any(|region| region.0 == phase));
    let mut legend: Vec<_> = shown.map(|phase| (phases[phase].clone(), pale(phase))).collect();
    legend.extend((!demixed.is_empty()).then(|| ("two phases".into(), TWO_PHASES)));
    legend.extend((!shapes.undetermined.is_empty()).then(|| ("undetermined".into(), UNDETERMINED)));
    let names = [symbol(&keys[0]), if is_strip { String::new() } else { symbol(&keys[1]) }];
    let labelled = [(&names[0][..], xs.clone()), (&names[1][..], ys.clone())];
    chart::axes((1100, if is_strip { 180 } else { 660 }), (labelled, false), (&legend, 16), |axes| {
        let regions = shapes.regions.iter().map(|(phase, outline)| (&outline[..], pale(*phase)));
        for (outline, colour) in regions.chain(shapes.undetermined.iter().map(|outline| (&outline[..], UNDETERMINED))) {
            // The outline hides the seams between rectangles.
            axes.draw_series([PathElement::new([outline, &outline[..1]].concat(), colour)])?;
            axes.draw_series([Polygon::new(outline, colour)])?;
        }
        let borders = shapes.borders.iter().filter(|line| !line.iter().all(|&end| is_demixed(end)));
        axes.draw_series(borders.map(|line| PathElement::new(&line[..], BLACK.stroke_width(2))))?;
        axes.draw_series(demixed.iter().map(|region| Polygon::new(&region[..], TWO_PHASES)))?;
        axes.draw_series(ties.iter().map(|tie| PathElement::new(tie.ends.map(inside), UNDETERMINED)))?;
        let is_edge = |side: &&[Point]| {
            side.iter().all(|end| {
                if is_along_x { end.0 == xs.start || end.0 == xs.end } else { end.1 == ys.start || end.1 == ys.end }
            })
        };
        let binodals = demixed.iter().flat_map(|region| region.chunks(2)).filter(|side| !is_edge(side));
        axes.draw_series(binodals.map(|side| PathElement::new(side, BLACK.stroke_width(2))))?;
        let dot = |&(place, phase): &(Point, Option<usize>)| {
            Circle::new(place, 2, phase.filter(|_| !is_demixed(place)).map_or(UNDETERMINED, chart::colour).filled())
        };
        axes.draw_series(points.iter().map(dot))?;
        let rings = crossings.iter().map(|crossing| crossing.place).filter(|&place| !is_demixed(place));
        let rings: Vec<Point> =
            rings.chain(ties.iter().flat_map(|tie| tie.ends).filter(|&end| inside(end) == end)).collect();
        for style in [WHITE.filled(), BLACK.stroke_width(1)] {
            axes.draw_series(rings.iter().map(|&place| Circle::new(place, 4, style)))?;
        }
        for (phase, name) in phases.iter().enumerate() {
            let is_own = |place: Point| {
                !is_demixed(place) && shapes.regions.iter().any(|region| region.0 == phase && holds(&region.1, place))
            };
            let half = (5.5 * name.chars().count() as f64 / 1000.0, if is_strip { 0.1 } else { 0.02 });
            let room = roomiest(is_own, [&xs, &ys], half).map(|(x, y)| (x, if is_strip { 0.5 } else { y }));
            axes.draw_series(room.map(|place| Text::new(name.clone(), place, chart::centred(24))))?;
        }
        Ok(())
    })
}

//! The phase diagram. Each rectangle of the sweep's grid is cut by straight lines between the boundaries on its sides.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::chart::{self, Point};

#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    pub place: Point,
    pub phases: [usize; 2],
}

#[derive(Default)]
struct Shapes {
    regions: Vec<(usize, Vec<Point>)>,
    borders: Vec<Vec<Point>>,
    undetermined: Vec<Vec<Point>>,
}

fn centroid(points: impl Iterator<Item = Point> + Clone) -> Point {
    let count = points.clone().count() as f64;
    points.fold((0.0, 0.0), |(x, y), point| (x + point.0 / count, y + point.1 / count))
}

fn area(outline: &[Point]) -> f64 {
    0.5 * outline.iter().zip(outline.iter().cycle().skip(1)).map(|(a, b)| a.0 * b.1 - a.1 * b.0).sum::<f64>().abs()
}

/// The crossings on a side, in order from its start.
fn on_side([from, to]: [Point; 2], crossings: &[Crossing]) -> Vec<Crossing> {
    let distance = |a: Point, b: Point| (a.0 - b.0).abs() + (a.1 - b.1).abs();
    let lies_on = |crossing: &&Crossing| {
        distance(from, crossing.place) + distance(crossing.place, to) <= (1.0 + 1e-9) * distance(from, to)
    };
    let mut found: Vec<Crossing> = crossings.iter().filter(lies_on).copied().collect();
    found.sort_by(|a, b| distance(from, a.place).total_cmp(&distance(from, b.place)));
    found
}

impl Shapes {
    /// `corners` go round the rectangle, each with its stable phase.
    fn cut(&mut self, corners: [(Point, usize); 4], crossings: &[Crossing]) {
        let sides = [0, 1, 2, 3].map(|side| on_side([corners[side].0, corners[(side + 1) % 4].0], crossings));
        let across = |phase: usize, crossing: &Crossing| {
            crossing.phases.contains(&phase).then(|| crossing.phases[usize::from(crossing.phases[0] == phase)])
        };
        if (0..4).any(|side| sides[side].iter().try_fold(corners[side].1, across) != Some(corners[(side + 1) % 4].1)) {
            return self.undetermined.push(corners.map(|corner| corner.0).into());
        }
        let all = sides.concat();
        let partner = |index: usize| {
            let alike = |other: &usize| {
                *other != index && all[index].phases.iter().all(|phase| all[*other].phases.contains(phase))
            };
            (0..all.len()).find(alike)
        };
        // Boundaries that do not leave the rectangle again meet inside it.
        let junction = centroid((0..all.len()).filter(|&index| partner(index).is_none()).map(|index| all[index].place));
        let (mut outline, mut index) = (Vec::new(), 0);
        for ((corner, mut phase), side) in corners.into_iter().zip(&sides) {
            outline.push((phase, corner));
            for crossing in side {
                outline.push((phase, crossing.place));
                outline.extend(partner(index).is_none().then_some((phase, junction)));
                self.borders.push(vec![crossing.place, partner(index).map_or(junction, |other| all[other].place)]);
                phase = crossing.phases[usize::from(crossing.phases[0] == phase)];
                outline.push((phase, crossing.place));
                index += 1;
            }
        }
        outline.sort_by_key(|(phase, _)| *phase);
        let polygons = outline.chunk_by(|a, b| a.0 == b.0);
        self.regions.extend(polygons.map(|polygon| (polygon[0].0, polygon.iter().map(|vertex| vertex.1).collect())));
    }
}

/// `points` has each place with its stable phase, in rows of `width`. A single row is drawn as a strip.
pub(super) fn draw(
    keys: &[String],
    phases: &[String],
    points: &[(Point, Option<usize>)],
    width: usize,
    crossings: &[Crossing],
) -> String {
    let is_strip = points.len() == width;
    let lifted = |place: Point, by: f64| (place.0, place.1 + by);
    let (mut nodes, mut cuts) = (points.to_vec(), crossings.to_vec());
    if is_strip {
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
    let y_label = if is_strip { "" } else { &keys[1] };
    chart::axes((1100, if is_strip { 200 } else { 680 }), [(&keys[0], xs), (y_label, ys)], false, |axes| {
        let pale = |phase: usize| {
            let RGBColor(r, g, b) = chart::colour(phase);
            let [r, g, b] = [r, g, b].map(|value| 255 - ((255 - u16::from(value)) * 11 / 20) as u8);
            RGBColor(r, g, b)
        };
        // The outline hides the seams between rectangles.
        axes.draw_series(
            shapes
                .regions
                .iter()
                .map(|(phase, outline)| PathElement::new([&outline[..], &outline[..1]].concat(), pale(*phase))),
        )?;
        axes.draw_series(shapes.regions.iter().map(|(phase, outline)| Polygon::new(&outline[..], pale(*phase))))?;
        axes.draw_series(
            shapes.undetermined.iter().map(|outline| Polygon::new(&outline[..], RGBColor(215, 215, 215))),
        )?;
        axes.draw_series(shapes.borders.iter().map(|line| PathElement::new(&line[..], BLACK.stroke_width(2))))?;
        axes.draw_series(
            points.iter().map(|(place, phase)| Circle::new(*place, 2, phase.map_or(BLACK, chart::colour).filled())),
        )?;
        for style in [WHITE.filled(), BLACK.stroke_width(1)] {
            axes.draw_series(crossings.iter().map(|crossing| Circle::new(crossing.place, 4, style)))?;
        }
        let grey = shapes.undetermined.iter().map(|outline| (phases.len(), outline));
        let all = shapes.regions.iter().map(|(phase, outline)| (*phase, outline)).chain(grey);
        for (phase, name) in phases.iter().chain([&"undetermined".into()]).enumerate() {
            // The name goes in the middle one of the phase's largest pieces.
            let pieces = all.clone().filter(|region| region.0 == phase).map(|region| &region.1[..]);
            let largest = pieces.clone().map(area).fold(0.0, f64::max);
            let large = pieces.filter(|piece| area(piece) >= 0.99 * largest);
            let mut centres: Vec<Point> = large.map(|piece| centroid(piece.iter().copied())).collect();
            centres.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.total_cmp(&b.0)));
            let style = chart::font(26).pos(Pos::new(HPos::Center, VPos::Center));
            let label = centres
                .get(centres.len() / 2)
                .map(|&centre| Text::new(name.clone(), lifted(centre, if is_strip { 0.5 } else { 0.0 }), style));
            axes.draw_series(label)?;
        }
        Ok(())
    })
}

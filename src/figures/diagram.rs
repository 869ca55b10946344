//! The geometry of a phase diagram, in the units of the keys that were varied.

use std::collections::BTreeMap;

use serde::Serialize;

use super::colour::Colour;
use super::label_anchor;
use super::plane::{self, Frame, Point, Polygon, Polyline};
use super::rectangle::{self, Corner, Crossing, Pieces};
use super::sweep_table::{SweepTable, TWO_PHASES, UNDETERMINED_PHASE};
use super::traced::{self, Stretch};
use super::two_phase::{self, Band, TieLine};

/// A sweep of a single row is drawn as a strip, which reaches this far above and below the row.
const STRIP_REACH: f64 = 1.0;
/// Half the height of a label, as a share of the height of a diagram and of a strip.
const HALF_LABEL_HEIGHT: f64 = 0.02;
const HALF_LABEL_HEIGHT_IN_STRIP: f64 = 0.1;
/// A polygon is probed at so many places on each side, to tell whether the two-phase region hides it.
const PROBES_PER_SIDE: usize = 8;

/// All of a diagram that has one name and one colour.
#[derive(Serialize)]
pub(crate) struct Region {
    pub name: String,
    pub colour: Colour,
    pub polygons: Vec<Polygon>,
    /// The centre of its name, if that has room.
    pub label_anchor: Option<Point>,
}

/// A point of the sweep.
#[derive(Serialize)]
pub(crate) struct Dot {
    pub place: Point,
    /// The number of the stable phase, unless that is undetermined or two phases coexist.
    pub phase: Option<usize>,
    pub colour: Colour,
}

/// The shapes are listed in the order in which they are painted, and all lie within the frame.
#[derive(Serialize)]
pub(crate) struct Diagram {
    pub frame: Frame,
    /// Whether the sweep has a single row, so that the height means nothing.
    pub is_strip: bool,
    /// Whether the borders are traced curves, rather than straight lines between the boundaries on the grid.
    pub is_traced: bool,
    /// The single phases, and then the part where the stable phase is undetermined.
    pub regions: Vec<Region>,
    pub borders: Vec<Polyline>,
    /// It covers the single phases and their borders.
    pub two_phase_region: Option<Region>,
    pub tie_lines: Vec<Polyline>,
    pub binodals: Vec<Polyline>,
    /// These and the rings show how far straight borders can be trusted, so a traced diagram has none.
    pub dots: Vec<Dot>,
    /// The boundaries that were solved for, and the ends of the tie lines.
    pub rings: Vec<Point>,
}

/// The points of a sweep in rows of `width`, with what was found between them.
struct Lattice {
    width: usize,
    places: Vec<Point>,
    stable_phases: Vec<Option<usize>>,
    crossings: Vec<Crossing>,
    ties: Vec<TieLine>,
}

impl Lattice {
    fn of(sweep: &SweepTable) -> Self {
        Self {
            width: sweep.width(),
            places: (0..sweep.points()).map(|point| sweep.at(point)).collect(),
            stable_phases: (0..sweep.points()).map(|point| sweep.stable(point)).collect(),
            crossings: sweep.crossings(),
            ties: sweep.tie_lines(),
        }
    }

    /// Two copies of a single row, one below it and one above, which have rectangles between them.
    fn widened_to_strip(&self) -> Self {
        let mut strip = Self {
            width: self.width,
            places: Vec::new(),
            stable_phases: self.stable_phases.repeat(2),
            crossings: Vec::new(),
            ties: Vec::new(),
        };
        for shift in [-STRIP_REACH, STRIP_REACH] {
            let shifted = |place: Point| (place.0, place.1 + shift);
            strip.places.extend(self.places.iter().copied().map(shifted));
            strip.crossings.extend(self.crossings.iter().map(|own| Crossing { place: shifted(own.place), ..*own }));
            strip.ties.extend(self.ties.iter().map(|tie| TieLine { ends: tie.ends.map(shifted), ..*tie }));
        }
        strip
    }

    /// The points of each rectangle, anticlockwise.
    fn rectangles(&self) -> impl Iterator<Item = [usize; 4]> {
        let top_rights = (self.width..self.places.len()).filter(|point| point % self.width > 0);
        top_rights.map(|point| [point - self.width - 1, point - self.width, point, point - 1])
    }

    /// None if the stable phase at one of them is undetermined.
    fn corners(&self, points: [usize; 4]) -> Option<[Corner; 4]> {
        let [a, b, c, d] =
            points.map(|point| Some(Corner { place: self.places[point], phase: self.stable_phases[point]? }));
        Some([a?, b?, c?, d?])
    }

    fn cut_rectangles(&self) -> Pieces {
        let mut pieces = Pieces::default();
        for points in self.rectangles() {
            match self.corners(points) {
                Some(corners) => pieces.cut(corners, &self.crossings),
                None => pieces.undetermined.push(points.map(|point| self.places[point]).into()),
            }
        }
        pieces
    }

    /// The stretches of each phase round the part of the diagram that is determined.
    fn rim(&self) -> Vec<Stretch> {
        let mut sides = BTreeMap::new();
        for points in self.rectangles() {
            let Some(corners) = self.corners(points).filter(|&own| rectangle::is_determined(own, &self.crossings))
            else {
                continue;
            };
            for (from, to) in [(0, 1), (1, 2), (2, 3), (3, 0)] {
                // Two rectangles pass the side between them in opposite directions.
                if sides.remove(&(points[to], points[from])).is_none() {
                    sides.insert((points[from], points[to]), (corners[from], corners[to]));
                }
            }
        }
        sides.into_values().flat_map(|(from, to)| rectangle::stretches(from, to, &self.crossings)).collect()
    }
}

/// The polygons of each phase, and the lines between them.
struct Map {
    polygons: Vec<Vec<Polygon>>,
    borders: Vec<Polyline>,
}

impl Map {
    /// None if the sweep has no curves, or they do not fit its other tables.
    fn traced(sweep: &SweepTable, lattice: &Lattice, frame: &Frame) -> Option<Self> {
        let curves = sweep.curves()?;
        let rim = lattice.rim();
        let polygons = (0..sweep.phases.len()).map(|phase| traced::polygons(phase, &curves, &rim, frame));
        Some(Self {
            polygons: polygons.collect::<Option<_>>()?,
            borders: curves.into_iter().map(|curve| curve.points).collect(),
        })
    }

    fn straight(sweep: &SweepTable, pieces: &Pieces) -> Self {
        Self {
            polygons: (0..sweep.phases.len()).map(|phase| pieces.polygons_of(phase)).collect(),
            borders: pieces.borders.clone(),
        }
    }
}

/// The polygons of the two-phase region, which hide what lies beneath them.
struct Cover(Vec<Polygon>);

impl Cover {
    fn hides(&self, place: Point) -> bool {
        self.0.iter().any(|polygon| plane::contains(polygon, place))
    }

    /// The corners alone would not do, because a narrow phase may show between two parts of the cover.
    fn hides_line(&self, line: &[Point]) -> bool {
        let shares = || (0..=PROBES_PER_SIDE).map(|step| step as f64 / PROBES_PER_SIDE as f64);
        line.windows(2).all(|ends| shares().all(|share| self.hides(plane::between(ends[0], ends[1], share))))
    }

    fn hides_outline(&self, outline: &[Point]) -> bool {
        plane::sides(outline).all(|side| self.hides_line(&side))
    }
}

impl Diagram {
    /// `colours` has one for each phase of the sweep.
    pub(super) fn of(sweep: &SweepTable, colours: &[Colour]) -> Self {
        let solved = Lattice::of(sweep);
        let is_strip = solved.places.len() == solved.width;
        let strip = is_strip.then(|| solved.widened_to_strip());
        let lattice = strip.as_ref().unwrap_or(&solved);
        let frame = Frame::around(&lattice.places);
        let pieces = lattice.cut_rectangles();
        let traced = Map::traced(sweep, lattice, &frame).filter(|_| !is_strip);
        let is_traced = traced.is_some();
        let map = traced.unwrap_or_else(|| Map::straight(sweep, &pieces));
        let bands = two_phase::bands(&lattice.ties, &lattice.places, is_traced);
        let cover = Cover(bands.iter().map(Band::outline).filter_map(|outline| frame.clip_polygon(&outline)).collect());

        let mut regions = Vec::new();
        for (phase, (name, polygons)) in sweep.phases.iter().zip(map.polygons).enumerate() {
            let label_anchor = anchor_within(&polygons, name, &frame, &map.borders, &cover, is_strip);
            regions.push(Region { name: name.clone(), colour: colours[phase].paled(), polygons, label_anchor });
        }
        let undetermined = pieces.undetermined.into_iter().filter(|polygon| !cover.hides_outline(polygon));
        regions.push(Region::unlabelled(UNDETERMINED_PHASE, Colour::GREY, undetermined.collect()));
        regions.retain(|region| !region.polygons.iter().all(|polygon| cover.hides_outline(polygon)));

        let dot = |(&place, phase): (&Point, &Option<usize>)| {
            let shown_phase = phase.filter(|_| !cover.hides(place));
            Dot { place, phase: shown_phase, colour: shown_phase.map_or(Colour::GREY, |phase| colours[phase]) }
        };
        let boundaries = solved.crossings.iter().map(|crossing| crossing.place).filter(|&place| !cover.hides(place));
        let tie_ends = solved.ties.iter().flat_map(|tie| tie.ends).filter(|&end| frame.contains(end));
        let is_on_grid = |tie: &&TieLine| {
            let [a, b] = tie.ends;
            solved.places.iter().any(|place| [a.0, b.0] == [place.0; 2] || [a.1, b.1] == [place.1; 2])
        };
        Self {
            is_strip,
            is_traced,
            regions,
            borders: map.borders.into_iter().filter(|border| !cover.hides_line(border)).collect(),
            tie_lines: solved.ties.iter().filter(is_on_grid).filter_map(|tie| frame.clip_line(tie.ends)).collect(),
            binodals: bands.iter().flat_map(|band| band.binodals).filter_map(|line| frame.clip_line(line)).collect(),
            dots: solved.places.iter().zip(&solved.stable_phases).filter(|_| !is_traced).map(dot).collect(),
            rings: boundaries.chain(tie_ends).filter(|_| !is_traced).collect(),
            two_phase_region: (!cover.0.is_empty()).then(|| Region::unlabelled(TWO_PHASES, Colour::PALE_GREY, cover.0)),
            frame,
        }
    }
}

impl Region {
    fn unlabelled(name: &str, colour: Colour, polygons: Vec<Polygon>) -> Self {
        Self { name: name.into(), colour, polygons, label_anchor: None }
    }
}

fn anchor_within(
    polygons: &[Polygon],
    name: &str,
    frame: &Frame,
    lines: &[Polyline],
    cover: &Cover,
    is_strip: bool,
) -> Option<Point> {
    let is_shown = |place: Point| polygons.iter().any(|polygon| plane::contains(polygon, place)) && !cover.hides(place);
    if !is_strip {
        return label_anchor::find(name, HALF_LABEL_HEIGHT, frame, lines, is_shown);
    }
    // The dots run along the middle of a strip, so the name stands above them.
    let height = frame.at((0.0, 0.75)).1;
    label_anchor::find(name, HALF_LABEL_HEIGHT_IN_STRIP, frame, lines, is_shown).map(|anchor| (anchor.0, height))
}

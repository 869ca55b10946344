//! How a named phase lies between the walls of a film.

use super::orientation::Orientation;
use super::phase::Phase;
use crate::model::{Cell, Film};

#[derive(Debug, Clone)]
pub(crate) struct Placement {
    pub orientation: Orientation,
    /// The edge of the film's cell along which each of the phase's own lies.
    pub edges: Vec<usize>,
    /// The phase's own cell, as it is in the film.
    pub cell: Cell,
    film: Film,
    /// The layers, or planes of domains, in that cell.
    rows: f64,
    /// The half periods across the film, and whether the first begins with the domains.
    halves: f64,
    domains_at_bottom: bool,
    /// The half periods that would fit, unstrained.
    fitting: f64,
    /// If the input fixes them.
    pub periods_asked: Option<f64>,
}

impl Placement {
    /// The edges that a phase takes in a cell of `dimension`. With no orientation they are those that it has in the bulk.
    pub fn edges(phase: &Phase, orientation: Option<Orientation>, normal: usize, dimension: usize) -> Vec<usize> {
        let lateral = (0..dimension).filter(|&a| a != normal);
        match orientation {
            Some(Orientation::Parallel) if phase.dimension() < 3 => {
                lateral.take(phase.dimension() - 1).chain([normal]).collect()
            }
            Some(Orientation::Perpendicular) if phase.dimension() < 3 => lateral.take(phase.dimension()).collect(),
            _ if phase.dimension() == 1 && dimension == 3 => vec![2],
            _ => (0..phase.dimension()).collect(),
        }
    }

    /// `unit` is one lateral repeat of the film, and `height` the phase's own edge across it in the bulk. Each wall may
    /// be `wetted` by the domains, or by the rest.
    pub fn new(
        phase: &Phase,
        edges: Vec<usize>,
        film: &Film,
        unit: &Cell,
        height: f64,
        periods: Option<f64>,
        wetted: [Option<bool>; 2],
    ) -> Self {
        // Unlike walls hold an odd number of half periods.
        let fitting = 2.0 * phase.rows * film.inner() / height;
        let suits = |halves: &f64| wetted[0].zip(wetted[1]).is_none_or(|(a, b)| (a != b) == (halves % 2.0 == 1.0));
        let misfit = |halves: &f64| (halves / fitting).ln().abs();
        let near = (-2..=2).map(|offset| fitting.round() + f64::from(offset)).filter(|halves| *halves >= 1.0);
        let halves = periods
            .map(|periods| 2.0 * periods)
            .or(near.filter(suits).min_by(|a, b| misfit(a).total_cmp(&misfit(b))))
            .unwrap_or(2.0);
        let domains_at_bottom = wetted[0].or(wetted[1].map(|top| top != (halves % 2.0 == 1.0))).unwrap_or(true);
        let lengths = edges.iter().map(|&a| unit.lengths[a]).collect();
        let angles = match edges[..] {
            [a, b] => vec![unit.angles[if unit.dimension() == 3 { 3 - a - b } else { 0 }]],
            [_] => Vec::new(),
            _ => unit.angles.clone(),
        };
        let orientation = if edges.contains(&film.normal) { Orientation::Parallel } else { Orientation::Perpendicular };
        let cell = Cell { lengths, angles };
        let film = film.clone();
        let rows = phase.rows;
        Self { orientation, edges, cell, film, rows, halves, domains_at_bottom, fitting, periods_asked: periods }
            .filled(halves, domains_at_bottom)
    }

    /// The same with so many half periods across the film.
    fn filled(&self, halves: f64, domains_at_bottom: bool) -> Self {
        let mut filled = Self { halves, domains_at_bottom, ..self.clone() };
        if let Some(across) = self.edges.iter().position(|&a| a == self.film.normal) {
            filled.cell.lengths[across] = self.film.inner() / filled.cells_across();
        }
        filled
    }

    fn cells_across(&self) -> f64 {
        0.5 * self.halves / self.rows
    }

    /// Whether the domains touch each wall.
    fn wetting(&self) -> [bool; 2] {
        [self.domains_at_bottom, self.domains_at_bottom != (self.halves % 2.0 == 1.0)]
    }

    /// The other ways to fill the film that may be lower, the least strained first. Each wall may favour being `wetted`
    /// by the domains, or by the rest.
    pub fn rivals(&self, wetted: [Option<bool>; 2]) -> Vec<Self> {
        /// The estimate of a period may be off by this much.
        const DOUBT: f64 = 0.2;
        let misfit = |halves: f64| (halves / self.fitting).ln().abs();
        let fits_about_as_well = |own: f64, other: f64| other < 1.0 || misfit(own) < misfit(other) + DOUBT;
        let may_be_lower = |rival: &Self| {
            let halves = rival.halves;
            let is_best_of_its_wetting =
                fits_about_as_well(halves, halves - 2.0) && fits_about_as_well(halves, halves + 2.0);
            let against = |wall: &usize| wetted[*wall].is_some_and(|favoured| favoured != rival.wetting()[*wall]);
            // Going against one wall gives half a period more or less. Going against both gains nothing.
            is_best_of_its_wetting
                && match (0..2).filter(against).count() {
                    0 => true,
                    1 => fits_about_as_well(halves, self.halves),
                    _ => false,
                }
        };
        let is_repeat = |rival: &Self| {
            let own = self.wetting();
            let [bottom, top] = rival.wetting();
            let has_mirror_image = self.film.walls[0] == self.film.walls[1] && bottom != top;
            (rival.halves == self.halves && [bottom, top] == own) || (has_mirror_image && bottom != own[0])
        };
        let reach = 2.max((DOUBT * self.fitting).ceil() as i32);
        let counts =
            (-reach..=reach).map(|offset| self.fitting.round() + f64::from(offset)).filter(|halves| *halves >= 1.0);
        let ways = counts.flat_map(|halves| [true, false].map(|bottom| self.filled(halves, bottom)));
        let mut rivals: Vec<Self> = ways.filter(|rival| may_be_lower(rival) && !is_repeat(rival)).collect();
        rivals.sort_by(|a, b| misfit(a.halves).total_cmp(&misfit(b.halves)));
        rivals
    }

    /// Whether the two differ by a period at most.
    pub fn neighbours(&self, other: &Self) -> bool {
        (self.halves - other.halves).abs() <= 2.0
    }

    /// The phase's own coordinates at a place of the film. Within a wall they are those of its surface.
    pub fn own(&self, x: [f64; 3]) -> [f64; 3] {
        let film = &self.film;
        let start = if self.domains_at_bottom { 0.0 } else { 0.5 / self.rows };
        let across = |x: f64| {
            start
                + self.cells_across()
                    * (0.5 + (x.rem_euclid(1.0) - 0.5) * film.thickness / film.inner()).clamp(0.0, 1.0)
        };
        [0, 1, 2].map(|own| self.edges.get(own).map_or(0.0, |&a| if a == film.normal { across(x[a]) } else { x[a] }))
    }
}

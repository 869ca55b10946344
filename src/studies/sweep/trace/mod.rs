//! Traces the boundaries of a sweep between the places where they cross its grid. Each rectangle is a task.
//!
//! Its `outline` says which of those places one `border` joins. The others lead to a `junction`. If Newton's method
//! does not find that, as where a transition is continuous or four phases come close, the rectangle is cut in two, the
//! boundaries are found along the cut, and each part is treated in the same way.
//!
//! The steps between `branches` of one phase are followed last, and `binodals` are traced by rows of their own. Each
//! result is a `curve`.

pub(super) mod binodals;
mod border;
mod branches;
mod curve;
mod junction;
mod outline;

use border::Border;
use branches::{March, StepEntry};
pub(super) use curve::{Curve, Traced, Vertex};
use outline::{Cut, Entry, Outline, bounds};

use super::boundary::{self, Crossing, SearchedEdge};
use super::contest::stable;
use super::follow::Follower;
use super::line::Line;
use super::root::Kind;
use super::survey::Survey;
use crate::run::{Outcome, Solved};

/// Enough to halve both sides of the whole frame down to the least resolution.
const MOST_CUTS: usize = 28;

/// A rectangle of the sweep's grid that some boundary enters.
pub(super) struct Rectangle<'a> {
    /// The numbers of its corners, and the solves there, anticlockwise from the lowest.
    numbers: [usize; 4],
    corners: [&'a [Solved]; 4],
    /// The boundaries on its sides, anticlockwise: each with its side, and the phases before it and after it.
    crossings: Vec<(&'a Crossing, usize, [usize; 2])>,
    /// The solves that found them.
    pub solves: Vec<&'a Solved>,
}

impl<'a> Rectangle<'a> {
    /// None if no boundary enters it, or if the stable phase is not known all the way round.
    pub fn of(numbers: [usize; 4], grid: &'a [Vec<Solved>], edges: &'a [([usize; 2], SearchedEdge)]) -> Option<Self> {
        let corners = numbers.map(|point| &grid[point][..]);
        let number = |label: &String| corners[0].iter().position(|solved| solved.phase == *label);
        let mut rectangle = Self { numbers, corners, crossings: Vec::new(), solves: Vec::new() };
        for side in 0..4 {
            let [from, to] = [numbers[side], numbers[(side + 1) % 4]];
            let mut phase = stable(&grid[from]).ok()?;
            if let Some((ends, edge)) = edges.iter().find(|(ends, _)| *ends == [from, to] || *ends == [to, from]) {
                let is_backwards = ends[0] == to;
                let mut crossings: Vec<&Crossing> = edge.crossings.iter().filter(|own| own.is_determined()).collect();
                if is_backwards {
                    crossings.reverse();
                }
                for crossing in crossings {
                    let [before, after] =
                        [is_backwards, !is_backwards].map(|end| number(&crossing.phases[usize::from(end)]));
                    rectangle.crossings.push((crossing, side, [before.filter(|before| *before == phase)?, after?]));
                    phase = after?;
                }
                rectangle.solves.extend(&edge.solves);
            }
            stable(&grid[to]).ok().filter(|next| *next == phase)?;
        }
        (!rectangle.crossings.is_empty()).then_some(rectangle)
    }

    pub fn trace(&self, follower: &Follower) -> Outcome<Traced> {
        let follower = follower.tagged(&format!("in{}", self.numbers[0]));
        let plan = follower.plan;
        let mut survey = Survey::of(&follower, &self.corners);
        self.solves.iter().for_each(|&solved| survey.learn(solved.clone()));
        let [low, high] = [0, 2].map(|corner| plan.axes.shares(&self.corners[corner][0].place));
        let mut outline = Outline { low, high, entries: Vec::new() };
        let mut steps = Vec::new();
        for &(crossing, side, phases) in &self.crossings {
            let entry = entry(&survey, crossing, side, phases);
            if phases[0] == phases[1] {
                steps.push(StepEntry { entry, branches: crossing.branches.clone() });
            } else {
                outline.entries.push(entry);
            }
        }
        // Along a fraction, a two-phase region hides each first-order boundary, so straight lines serve for those.
        let is_hidden = plan.mixing_axis().is_some() && self.crossings.iter().all(|own| own.0.kind == Kind::Crossing);
        let resolution = plan.resolution.filter(|_| !is_hidden).unwrap_or(f64::INFINITY);
        let mut tracer = Tracer { survey, resolution, traced: Traced::default() };
        tracer.fill(&outline, MOST_CUTS)?;
        let Tracer { mut survey, mut traced, .. } = tracer;
        let steps = March { survey: &mut survey, outline: &outline, resolution, borders: &traced.curves }.all(steps)?;
        traced.curves.extend(steps);
        Ok(traced)
    }
}

fn entry(survey: &Survey, crossing: &Crossing, side: usize, phases: [usize; 2]) -> Entry {
    // The bottom and the top run along the first key.
    Entry { vertex: Vertex::of(crossing, side % 2, survey), at: survey.axes().shares(&crossing.place), side, phases }
}

struct Tracer<'a> {
    survey: Survey<'a>,
    resolution: f64,
    traced: Traced,
}

impl Tracer<'_> {
    /// Traces the boundaries within an outline, which may be cut so many more times.
    fn fill(&mut self, outline: &Outline, cuts: usize) -> Outcome<()> {
        let (pairs, loose) = outline.paired();
        let Some(junction) = self.junction(outline, &loose, cuts)? else {
            return self.cut(outline, outline.cut_between(&loose), cuts);
        };
        let plain = pairs.into_iter().map(|[first, last]| (first, last.vertex));
        let mut within = Traced::default();
        for (first, last) in plain.chain(loose.into_iter().zip(junction)) {
            let mut border = Border {
                survey: &mut self.survey,
                phases: first.phases,
                resolution: self.resolution,
                reach: outline.size(),
                doubts: Vec::new(),
                intrusion: None,
            };
            within.curves.push(Curve { phases: first.phases, vertices: border.trace(&first.vertex, &last)? });
            match border.intrusion {
                Some(cut) if cuts > 0 && outline.is_parted_by(cut) => return self.cut(outline, cut, cuts),
                Some(cut) => border.give_up(first.vertex.place, 1 - cut.key),
                None => {}
            }
            within.doubts.extend(border.doubts);
        }
        self.traced.curves.extend(within.curves);
        self.traced.doubts.extend(within.doubts);
        Ok(())
    }

    /// The last vertex of each boundary that has a `loose` entry. None if the outline must be cut to find them.
    fn junction(&mut self, outline: &Outline, loose: &[Entry], cuts: usize) -> Outcome<Option<Vec<Vertex>>> {
        if loose.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let (low, high) = bounds(loose);
        // Further cuts would only meet again what has made an entry undetermined.
        let is_in_doubt = loose.iter().any(|entry| matches!(entry.vertex.kind, Kind::Undetermined(_)));
        if (high - low).max() <= self.resolution || is_in_doubt || cuts == 0 {
            return Ok(Some(junction::at_centroid(&self.survey, loose)));
        }
        junction::triple_point(&mut self.survey, outline, loose, self.resolution)
    }

    fn cut(&mut self, outline: &Outline, cut: Cut, cuts: usize) -> Outcome<()> {
        let ends = outline.ends_of(cut).map(|end| self.survey.axes().place(end));
        let crossings = boundary::along(Line::new(&mut self.survey, ends), outline.phases_at(cut))?;
        let on_cut = |crossing: &Crossing| {
            let phases = crossing.phases.each_ref().map(|label| self.survey.number_of(label));
            entry(&self.survey, crossing, 1 - cut.key, phases)
        };
        let parts = outline.parted(cut, &crossings.iter().map(on_cut).collect::<Vec<_>>());
        self.traced.doubts.extend(crossings.into_iter().filter(|crossing| !crossing.is_determined()));
        parts.iter().try_for_each(|part| self.fill(part, cuts - 1))
    }
}

//! The traced boundaries, and how their pieces join up.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::run::Place;
use crate::studies::sweep::axes::Shares;
use crate::studies::sweep::boundary::Crossing;
use crate::studies::sweep::root::Kind;
use crate::studies::sweep::slopes::Gap;
use crate::studies::sweep::survey::Survey;

/// A point on a boundary.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Vertex {
    pub place: Place,
    pub kind: Kind,
    /// Whether several boundaries end here.
    pub is_junction: bool,
    /// How far the search and the grids may have moved it, as a share of the axes.
    pub uncertainty: f64,
    /// The unit normal of a first-order boundary, to either side. It serves only while the boundary is traced.
    #[serde(skip)]
    pub normal: Option<Shares>,
}

impl Vertex {
    /// At a first-order boundary that lies close to where this `gap` was found.
    pub(super) fn beside(gap: &Gap, place: Place, uncertainty: f64) -> Self {
        let normal = Some(gap.gradient.normalize());
        Self { place, kind: Kind::Crossing, is_junction: false, uncertainty: uncertainty + gap.blur(), normal }
    }

    /// The crossing was sought along the axis of this `key`.
    pub(super) fn of(crossing: &Crossing, key: usize, survey: &Survey) -> Self {
        let place = crossing.place.clone();
        let uncertainty = crossing.uncertainty / survey.axes().spans[key];
        let gap = match &crossing.branches {
            Some([a, b]) => Gap::between(survey.follower.plan, a, b),
            None => survey.gap(crossing.phases.each_ref().map(|label| survey.number_of(label)), &crossing.solved),
        };
        match gap.filter(|_| crossing.kind == Kind::Crossing) {
            Some(gap) => Self::beside(&gap, place, uncertainty),
            None => Self { place, kind: crossing.kind.clone(), is_junction: false, uncertainty, normal: None },
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Curve {
    /// The phases on its left and on its right, with the first key rising to the right and the second upwards.
    pub phases: [usize; 2],
    pub vertices: Vec<Vertex>,
}

impl Curve {
    fn reversed(mut self) -> Self {
        self.phases.reverse();
        self.vertices.reverse();
        self
    }

    fn last(&self) -> &Vertex {
        self.vertices.last().expect("a curve has a vertex")
    }

    /// Lengthens it by the pieces that go on from its end.
    fn take_sequels(&mut self, pieces: &mut Vec<Self>) {
        loop {
            let is_sequel = |piece: &Self| piece.phases == self.phases && piece.vertices[0].place == self.last().place;
            let either_way = |(index, piece): (usize, &Self)| {
                [piece.clone(), piece.clone().reversed()].into_iter().find(is_sequel).map(|sequel| (index, sequel))
            };
            let Some((index, sequel)) = pieces.iter().enumerate().find_map(either_way) else { return };
            pieces.remove(index);
            self.vertices.extend(sequel.vertices.into_iter().skip(1));
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Traced {
    pub curves: Vec<Curve>,
    /// The places at which a boundary was sought and not found.
    pub doubts: Vec<Crossing>,
}

impl Traced {
    /// Joins the pieces that each rectangle has given into whole curves, each with the earlier phase on its left.
    pub fn joined(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        let mut pieces = Vec::new();
        for part in parts {
            pieces.extend(part.curves);
            whole.doubts.extend(part.doubts);
        }
        while let Some(mut curve) = pieces.pop() {
            curve.take_sequels(&mut pieces);
            curve = curve.reversed();
            curve.take_sequels(&mut pieces);
            let [left, right] = curve.phases;
            let is_backwards = left > right || (left == right && curve.vertices[0].place > curve.last().place);
            whole.curves.push(if is_backwards { curve.reversed() } else { curve });
        }
        let start = |curve: &Curve| curve.vertices[0].place[0];
        whole.curves.sort_by(|a, b| a.phases.cmp(&b.phases).then(start(a).total_cmp(&start(b))));
        whole.doubts.sort_by(|a, b| a.place[0].total_cmp(&b.place[0]));
        whole
    }

    /// Each place where boundaries meet, with the phases around it.
    pub fn junctions(&self) -> Vec<(&Place, Vec<usize>)> {
        let mut found: Vec<(&Place, BTreeSet<usize>)> = Vec::new();
        for curve in &self.curves {
            for vertex in curve.vertices.iter().filter(|vertex| vertex.is_junction) {
                match found.iter_mut().find(|(place, _)| **place == vertex.place) {
                    Some((_, phases)) => phases.extend(curve.phases),
                    None => found.push((&vertex.place, curve.phases.into())),
                }
            }
        }
        found.into_iter().map(|(place, phases)| (place, phases.into_iter().collect())).collect()
    }
}

#[test]
fn pieces_join_whichever_way_they_run_but_not_across_a_junction() {
    let vertex = |&x: &f64| Vertex {
        place: vec![x, 0.0],
        kind: Kind::Limit,
        is_junction: false,
        uncertainty: 0.0,
        normal: None,
    };
    let piece = |phases: [usize; 2], places: &[f64]| Curve { phases, vertices: places.iter().map(vertex).collect() };
    let curves = vec![
        piece([1, 0], &[3.0, 2.0]),
        piece([0, 2], &[3.0, 4.0]),
        piece([0, 1], &[0.0, 1.0]),
        piece([0, 1], &[1.0, 2.0]),
    ];
    let joined = Traced::joined(vec![Traced { curves, doubts: Vec::new() }]).curves;
    let places =
        |curve: &Curve| (curve.phases, curve.vertices.iter().map(|vertex| vertex.place[0]).collect::<Vec<_>>());
    assert_eq!(
        joined.iter().map(places).collect::<Vec<_>>(),
        [([0, 1], vec![0.0, 1.0, 2.0, 3.0]), ([0, 2], vec![3.0, 4.0])]
    );
}

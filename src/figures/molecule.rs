//! A sketch of each chain: its blocks as lines in the plane, with the backbone from left to right.

use serde::Serialize;

use super::plane::Point;
use crate::model::{Model, Part, PartKind, WrittenBlock};

/// No more copies of a repeat, or of a side chain, are drawn.
const MOST_COPIES: usize = 5;
/// The most that is drawn of repeats and arms within others.
const MOST_INNER_COPIES: usize = 2;
/// The amplitude and the wavelength of a coil's line, for a block of length 1 that is drawn 1 long.
const COIL: [f64; 2] = [0.035, 0.11];

#[derive(Serialize)]
pub(crate) struct Sketch {
    pub lines: Vec<BlockLine>,
    pub notes: Vec<Note>,
}

/// One copy of a written block.
#[derive(Serialize)]
pub(crate) struct BlockLine {
    /// Its number among the monomers of the input.
    pub monomer: usize,
    pub is_wormlike: bool,
    pub points: Vec<Point>,
}

/// Says what the lines leave out: the count of a repeat, or a dispersity.
#[derive(Serialize)]
pub(crate) struct Note {
    pub text: String,
    pub at: Point,
}

/// Where the next block begins, and the angle at which it runs.
#[derive(Clone, Copy)]
struct Pen {
    at: Point,
    angle: f64,
    /// The number of side chains that it lies within.
    depth: usize,
    /// The number of repeats that it lies within.
    nesting: usize,
}

impl Pen {
    fn moved(self, along: f64, across: f64) -> Point {
        let (sin, cos) = self.angle.sin_cos();
        (self.at.0 + along * cos - across * sin, self.at.1 + along * sin + across * cos)
    }

    fn most_copies(self) -> usize {
        match self.depth + self.nesting {
            0 => MOST_COPIES,
            1 | 2 => MOST_INNER_COPIES,
            _ => 1,
        }
    }
}

struct Drawing<'a> {
    model: &'a Model,
    sketch: Sketch,
    /// The side chains of the backbone take turns to point up and down.
    grafts: usize,
}

impl Drawing<'_> {
    fn line(&mut self, parts: &[Part], pen: Pen) -> Pen {
        parts.iter().fold(pen, |pen, part| self.part(part, pen))
    }

    fn part(&mut self, part: &Part, pen: Pen) -> Pen {
        let (count, parts) = match &part.kind {
            PartKind::Block(block) => return self.block(block, pen),
            PartKind::Repeat { count, parts } => (*count, parts),
        };
        let drawn = count.min(pen.most_copies());
        let end = (0..drawn).fold(Pen { nesting: pen.nesting + 1, ..pen }, |pen, _| self.line(parts, pen));
        if drawn < count {
            self.sketch.notes.push(Note { text: format!("×{count}"), at: end.moved(0.0, -0.17) });
        }
        Pen { at: end.at, ..pen }
    }

    fn block(&mut self, block: &WrittenBlock, pen: Pen) -> Pen {
        // A root keeps short spacers visible beside long coils.
        let size = block.length.sqrt().clamp(0.2, 3.0);
        let is_wormlike = self.model.monomers[block.monomer].is_wormlike();
        let waves = (0.5 * size / COIL[1]).round().max(1.0) * 2.0;
        let steps = if is_wormlike { 1 } else { 12 * waves as usize };
        let point = |step: usize| {
            let share = step as f64 / steps as f64;
            pen.moved(
                share * size,
                if is_wormlike { 0.0 } else { COIL[0] * (std::f64::consts::TAU * waves * share).sin() },
            )
        };
        self.sketch.lines.push(BlockLine {
            monomer: block.monomer,
            is_wormlike,
            points: (0..=steps).map(point).collect(),
        });
        if block.dispersity > 1.0 {
            self.sketch.notes.push(Note { text: format!("Đ {}", block.dispersity), at: pen.moved(0.5 * size, 0.17) });
        }
        if !block.side.is_empty() {
            self.sides(block, Pen { at: pen.moved(0.5 * size, 0.0), ..pen });
        }
        Pen { at: pen.moved(size, 0.0), ..pen }
    }

    fn sides(&mut self, block: &WrittenBlock, graft: Pen) {
        use std::f64::consts::PI;
        let drawn = block.arms.min(graft.most_copies().next_multiple_of(2));
        for arm in 0..drawn {
            let sign = if (arm + self.grafts).is_multiple_of(2) { 1.0 } else { -1.0 };
            let on_this_side = (drawn + 1 - arm % 2) / 2;
            let spread = PI * (arm / 2 + 1) as f64 / (on_this_side + 1) as f64 / (1.0 + 0.5 * graft.depth as f64);
            self.line(&block.side, Pen { angle: graft.angle + sign * spread, depth: graft.depth + 1, ..graft });
        }
        if drawn < block.arms {
            self.sketch.notes.push(Note { text: format!("{} arms", block.arms), at: graft.moved(0.3, 0.12) });
        }
        self.grafts += usize::from(graft.depth == 0);
    }

    /// Draws the `parts` that leave the vertex of this name, other than the one that it was `reached_by`.
    fn branches(&mut self, parts: &[Part], name: usize, reached_by: Option<usize>, pen: Pen) {
        let leaves =
            |index: &usize| Some(*index) != reached_by && parts[*index].ends.is_some_and(|ends| ends.contains(&name));
        let leaving: Vec<usize> = (0..parts.len()).filter(leaves).collect();
        let lines = leaving.len() + usize::from(reached_by.is_some());
        for (rank, &index) in leaving.iter().enumerate() {
            // The first goes straight on, and the others take turns on either side of it.
            let turns = rank.div_ceil(2) as f64 * if rank % 2 == 1 { 1.0 } else { -1.0 };
            let angle = pen.angle + std::f64::consts::TAU * turns / lines.next_multiple_of(2) as f64;
            let [first, second] = parts[index].ends.expect("it has the name among its ends");
            let end = if first == name {
                self.part(&parts[index], Pen { angle, ..pen })
            } else {
                self.backwards(&parts[index], Pen { angle, ..pen })
            };
            self.branches(parts, if first == name { second } else { first }, Some(index), end);
        }
    }

    fn backwards(&mut self, part: &Part, pen: Pen) -> Pen {
        let PartKind::Repeat { count, parts } = &part.kind else { return self.part(part, pen) };
        let kind = PartKind::Repeat { count: *count, parts: parts.iter().rev().cloned().collect() };
        self.part(&Part { kind, ends: None }, pen)
    }
}

/// One sketch for each chain.
pub(crate) fn sketches(model: &Model) -> Vec<Sketch> {
    let draw = |parts: &[Part]| {
        let mut drawing = Drawing { model, sketch: Sketch { lines: Vec::new(), notes: Vec::new() }, grafts: 0 };
        let pen = Pen { at: (0.0, 0.0), angle: 0.0, depth: 0, nesting: 0 };
        match parts[0].ends {
            Some([first, _]) => drawing.branches(parts, first, None, pen),
            None => _ = drawing.line(parts, pen),
        }
        drawing.sketch
    };
    model.chains.iter().map(|chain| draw(&chain.parts)).collect()
}

#[test]
fn a_long_comb_is_drawn_as_a_few_repeats_with_their_count() {
    let comb = "model: {monomers: {A: {}, R: {lambda: 9, beta: 2}}, chains: [blocks: [{repeat: 900, blocks: \
                [{monomer: A, length: 0.25, arms: 2, side: [{monomer: R, length: 1}]}]}]]}";
    let sketch = &sketches(&crate::testing::config(comb).model)[0];
    let tips: Vec<f64> =
        sketch.lines.iter().filter(|line| line.is_wormlike).map(|line| line.points[1].1.round()).collect();
    assert_eq!((tips.len(), tips.iter().sum::<f64>(), tips[0].abs()), (2 * MOST_COPIES, 0.0, 1.0));
    assert_eq!(sketch.notes[0].text, "×900");
}

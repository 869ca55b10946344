//! The lines of a mesh, and one of each orbit of them.
//!
//! Lines come in families, one along each edge. A hexagonal group mixes a and b, so it has a third family in their
//! plane, along d = a + s b. Its slopes obey ∂_a + s ∂_b − ∂_d = 0 for the waves within a hexagon. Taking a third of
//! that sum from each makes a derivative that commutes with the group for all waves: ∇ = (2/3) Σ ê (ê·∇).

use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::geometry::symmetry::{Index, Operation, Orbits, volume};

pub(super) struct Family {
    pub direction: Index,
    /// The axis whose index counts along its lines.
    lead: usize,
    /// The points of a line, within one period.
    pub length: usize,
    /// Its slope's share in the derivative by each fractional coordinate of the cell.
    pub shares: Vector3<f64>,
    /// For each of its lines, where it comes from.
    images: Vec<Image>,
}

/// Point j of `line` goes to point `start` + `sign` j.
#[derive(Debug, Clone, Copy)]
pub(super) struct Image {
    pub line: usize,
    pub sign: i32,
    start: i32,
}

pub(super) struct Line {
    pub family: usize,
    origin: Index,
    /// The operations that take its point j to its point c − j: each one's rotation, and c.
    pub reversals: Vec<(usize, usize)>,
}

pub(super) struct Lines {
    pub families: Vec<Family>,
    /// One of each orbit. They come family by family until they are dealt out.
    pub lines: Vec<Line>,
    /// [rotation][family]: the family that the rotation takes to this one, and the sign that it gives its direction.
    pub sources: Vec<Vec<(usize, i32)>>,
    steps: Index,
    /// The periods along each edge, and the group's `diagonal`.
    periods: Vector3<f64>,
    diagonal: i32,
}

impl Family {
    /// The number of the line through `x`, and the place of `x` on it.
    fn line_through(&self, x: &Index, steps: &Index) -> (usize, i32) {
        let origin = (x - self.direction * x[self.lead]).zip_map(steps, i32::rem_euclid);
        let [a, b] = [1, 2].map(|next| (self.lead + next) % 3);
        ((origin[a] * steps[b] + origin[b]) as usize, x[self.lead])
    }

    fn origin(&self, number: usize, steps: &Index) -> Index {
        let [a, b] = [1, 2].map(|next| (self.lead + next) % 3);
        Index::ith(a, number as i32 / steps[b]) + Index::ith(b, number as i32 % steps[b])
    }
}

impl Lines {
    pub fn new(orbits: &Orbits, mesh: &[usize]) -> Self {
        const UNSEEN: Image = Image { line: usize::MAX, sign: 0, start: 0 };
        let (steps, diagonal) = (orbits.group.steps, orbits.group.diagonal);
        let periods = Vector3::from_fn(|a, _| mesh.get(a).map_or(1.0, |&n| n as f64 / f64::from(steps[a])));
        let third = Vector3::new(1.0, diagonal.into(), 0.0) * f64::from(diagonal.abs()) / 3.0;
        let family = |(direction, lead, shares): (Index, usize, Vector3<f64>)| Family {
            direction,
            lead,
            length: steps[lead] as usize,
            shares: shares.component_mul(&periods),
            images: vec![UNSEEN; volume(&steps) / steps[lead] as usize],
        };
        // With z first, a cubic group takes all of its lines along z.
        let edges = [2, 0, 1].map(|a| (Index::ith(a, 1), a, Vector3::ith(a, 1.0) - third * [1, diagonal, 0][a] as f64));
        let slanted = (diagonal != 0).then_some((Index::new(1, diagonal, 0), 0, third));
        let mut families: Vec<Family> =
            edges.into_iter().chain(slanted).filter(|(_, lead, _)| steps[*lead] > 1).map(family).collect();
        let find = |direction: Index| {
            let signed = (0..families.len()).flat_map(|family| [(family, 1), (family, -1)]);
            signed
                .into_iter()
                .find(|&(family, sign)| families[family].direction * sign == direction)
                .expect("it is a group")
        };
        let all_of = |rotation: Matrix3<i32>| families.iter().map(|family| find(rotation * family.direction)).collect();
        let targets: Vec<Vec<(usize, i32)>> = orbits.rotations.iter().map(|rotation| all_of(*rotation)).collect();
        let inverse = |rotation| Operation { rotation, shift: Index::zeros() }.inverse(&steps).rotation;
        let sources = orbits.rotations.iter().map(|rotation| all_of(inverse(*rotation))).collect();

        let mut lines = Vec::new();
        for own in 0..families.len() {
            for number in 0..families[own].images.len() {
                if families[own].images[number].line != UNSEEN.line {
                    continue;
                }
                let mut line =
                    Line { family: own, origin: families[own].origin(number, &steps), reversals: Vec::new() };
                for (operation, &rotation) in orbits.group.operations.iter().zip(&orbits.rotation_of) {
                    let (family, sign) = targets[rotation][own];
                    let (image, start) = families[family].line_through(&operation.apply(&line.origin, &steps), &steps);
                    if families[family].images[image].line == UNSEEN.line {
                        families[family].images[image] = Image { line: lines.len(), sign, start };
                    }
                    line.reversals
                        .extend(((family, image, sign) == (own, number, -1)).then_some((rotation, start as usize)));
                }
                lines.push(line);
            }
        }
        Self { families, lines, sources, steps, periods, diagonal }
    }

    /// Reorders the lines into so many runs, each with an equal part of every family. The families differ in their
    /// cost, so ranks that held different ones would wait for each other.
    pub fn deal(&mut self, hands: usize) {
        let mut hand_of = Vec::new();
        for family in self.lines.chunk_by(|a, b| a.family == b.family) {
            hand_of.extend((0..family.len()).map(|place| place * hands / family.len()));
        }
        let mut numbered: Vec<(usize, Line)> = self.lines.drain(..).enumerate().collect();
        numbered.sort_by_key(|(old, _)| hand_of[*old]);
        let mut new_numbers = vec![0; numbered.len()];
        for (new, (old, line)) in numbered.into_iter().enumerate() {
            new_numbers[old] = new;
            self.lines.push(line);
        }
        for image in self.families.iter_mut().flat_map(|family| &mut family.images) {
            image.line = new_numbers[image.line];
        }
    }

    pub fn length(&self, line: &Line) -> usize {
        self.families[line.family].length
    }

    pub fn point(&self, line: &Line, j: usize) -> Index {
        (line.origin + self.families[line.family].direction * j as i32).zip_map(&self.steps, i32::rem_euclid)
    }

    /// Where the slope of a family at `x` is found: the image of which line it lies on, and at which point of that.
    pub fn locate(&self, family: usize, x: &Index) -> (Image, usize) {
        let family = &self.families[family];
        let (number, place) = family.line_through(x, &self.steps);
        let image = family.images[number];
        (image, (image.sign * (place - image.start)).rem_euclid(family.length as i32) as usize)
    }

    /// The G with Σ metric_ac ∂_a ∂_c = Σ G_fg ∂_f ∂_g over the families, for a symmetric `metric`.
    ///
    /// Within a hexagonal plane it needs no mixed terms, as 2 s ∂_a ∂_b = ∂_d² − ∂_a² − ∂_b².
    pub fn second_derivative(&self, metric: &Matrix3<f64>) -> DMatrix<f64> {
        let in_period = |a: usize, c: usize| metric[(a, c)] * self.periods[a] * self.periods[c];
        let mixed = f64::from(self.diagonal) * in_period(0, 1);
        DMatrix::from_fn(self.families.len(), self.families.len(), |f, g| {
            let (first, second) = (&self.families[f], &self.families[g]);
            match self.diagonal != 0 && first.lead < 2 && second.lead < 2 {
                false => first.shares.dot(&(metric * second.shares)),
                true if f != g => 0.0,
                true if first.direction.abs().sum() == 2 => mixed,
                true => in_period(first.lead, first.lead) - mixed,
            }
        })
    }
}

//! The part of space that lies nearer to each domain of a monomer than to any other.
//!
//! Space is not folded into the cell here: a domain and its image in the next cell are two, unless they are connected.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use crate::geometry::symmetry::Group;
use crate::grid::mesh::indices;
use crate::model::Cell;
use crate::phases::{Regions, neighbours};

/// A monomer whose volume fraction varies by less than this forms no domains.
const FLAT: f64 = 1e-3;

/// A domain that lies near a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    /// In millionths of Rg, so that distances which symmetry makes equal are so exactly.
    distance: u64,
    domain: usize,
    /// The copy of the cell in which the point has this distance from the domain.
    copy: [i64; 3],
    /// The steps of the mesh from the domain to the point.
    steps: [i32; 3],
}

pub(super) struct Territories {
    mesh: Vec<usize>,
    edges: Matrix3<f64>,
    regions: Regions,
    /// The two nearest domains of each point, the nearer first.
    claims: Vec<[Option<Claim>; 2]>,
}

/// One term of a sum over Bloch waves.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct BlochWave {
    pub domain: usize,
    /// In fractions of the reciprocal lattice's edges.
    pub index: Vector3<f64>,
    pub weight: f64,
}

impl Territories {
    /// A domain is where the `density` is above the middle of its range. None if it is flat.
    pub fn of(density: &[f64], mesh: &[usize], cell: &Cell) -> Option<Self> {
        let least = density.iter().copied().fold(f64::MAX, f64::min);
        let most = density.iter().copied().fold(f64::MIN, f64::max);
        if most - least < FLAT {
            return None;
        }
        // Just off the middle, so that round-off does not decide for the points that symmetry puts there.
        let inside: Vec<bool> = density.iter().map(|phi| *phi > least + 0.5001 * (most - least)).collect();
        let edges = Group::trivial(mesh.len()).edges(cell);
        let regions = Regions::of(&inside, mesh);
        let mut all = Self { mesh: mesh.into(), edges, regions, claims: vec![[None; 2]; density.len()] };
        all.spread();
        Some(all)
    }

    fn length(&self, steps: [i32; 3]) -> f64 {
        let fractions = Vector3::from_fn(|a, _| self.mesh.get(a).map_or(0.0, |&n| f64::from(steps[a]) / n as f64));
        (self.edges * fractions).norm()
    }

    /// Lets the claims grow out from the domains, the nearest first, as in Dijkstra's method.
    fn spread(&mut self) {
        let seed = |(point, found): (usize, &Option<(usize, Vector3<i64>)>)| {
            let (domain, copy) = (*found)?;
            let copy = self.regions.reduced(domain, copy).into();
            Some(Reverse((Claim { distance: 0, domain, copy, steps: [0; 3] }, point)))
        };
        let mut front: BinaryHeap<_> = self.regions.points.iter().enumerate().filter_map(seed).collect();
        let is_new = |known: &[Option<Claim>; 2], claim: &Claim| {
            known[1].is_none() && known[0].is_none_or(|first| (first.domain, first.copy) != (claim.domain, claim.copy))
        };
        while let Some(Reverse((claim, point))) = front.pop() {
            let known = &mut self.claims[point];
            if !is_new(known, &claim) {
                continue;
            }
            known[usize::from(known[0].is_some())] = Some(claim);
            for step in neighbours(point, &self.mesh) {
                let mut steps = claim.steps;
                steps[step.axis] += step.direction;
                let copy = self.regions.reduced(claim.domain, Vector3::from(claim.copy) + step.crossed).into();
                let next = Claim { distance: (1e6 * self.length(steps)).round() as u64, copy, steps, ..claim };
                front.extend(is_new(&self.claims[step.point], &next).then_some(Reverse((next, step.point))));
            }
        }
    }

    /// Each point with a part in a domain's territory: its number, its place in fractions of the edges, and that part.
    fn parts(&self, domain: usize) -> impl Iterator<Item = (usize, Vector3<f64>, f64)> {
        let spacing = (0..self.mesh.len()).map(|a| self.length(Vector3::ith(a, 1).into())).fold(f64::MAX, f64::min);
        let ranges: Vec<_> = self.mesh.iter().map(|&n| 0..n).collect();
        self.claims.iter().zip(indices(&ranges)).enumerate().flat_map(move |(point, (claims, index))| {
            // A point on the border is shared, in proportion to its distance from it.
            let lead = claims[0]
                .zip(claims[1])
                .map_or(f64::MAX, |(near, far)| 1e-6 * far.distance.abs_diff(near.distance) as f64);
            let share = (0.5 + 0.5 * lead / spacing).min(1.0);
            claims.iter().zip([share, 1.0 - share]).filter_map(move |(claim, share)| {
                let claim = claim.filter(|claim| claim.domain == domain && share > 0.0)?;
                let place =
                    |a: usize, _| self.mesh.get(a).map_or(0.0, |&n| index[a] as f64 / n as f64 + claim.copy[a] as f64);
                Some((point, Vector3::from_fn(place), share))
            })
        })
    }

    /// The cells along each edge after which a domain may be taken to repeat, for a block that reaches no further than
    /// `reach`.
    fn periods(&self, domain: usize, reach: f64, gradient: &Matrix3<f64>) -> Vec<usize> {
        let loops = &self.regions.loops[domain];
        let is_closed = |axis: &usize| loops[*axis][*axis] != 0;
        let to_clear = |axis: usize| {
            let places = || self.parts(domain).map(|(_, place, _)| place[axis]);
            let width = places().fold(f64::MIN, f64::max) - places().fold(f64::MAX, f64::min);
            (width + reach * gradient.column(axis).norm()).ceil() as usize
        };
        let axes = 0..self.mesh.len();
        let open: Vec<usize> = axes.clone().map(|axis| if is_closed(&axis) { 1 } else { to_clear(axis) }).collect();
        let interwoven: usize =
            axes.clone().filter(is_closed).map(|axis| loops[axis][axis].unsigned_abs() as usize).product();
        let common = interwoven * open.iter().copied().fold(1, num_integer::lcm);
        axes.map(|axis| if is_closed(&axis) { common } else { open[axis] }).collect()
    }

    /// The waves whose weighted sum picks out the blocks that have both ends in one territory.
    pub fn waves(&self, reach: f64, cell: &Cell) -> Vec<BlochWave> {
        let mut all = Vec::new();
        for (domain, loops) in self.regions.loops.iter().enumerate() {
            let periods = self.periods(domain, reach, &cell.gradient());
            let period = |a: usize| periods.get(a).copied().unwrap_or(1);
            let fractions =
                |index: &[usize; 3]| Vector3::from_fn(|a, _| index[a] as f64 / period(a) as f64).map(|f| f - f.round());
            // A domain that runs on for ever has only the waves that are constant along it.
            let fits = |index: &[usize; 3]| {
                let turns = loops.map(|own| own.cast::<f64>().dot(&fractions(index)));
                turns.iter().all(|turns| (turns - turns.round()).abs() < 1e-9)
            };
            let kept: Vec<[usize; 3]> =
                indices(&periods.iter().map(|&n| 0..n).collect::<Vec<_>>()).filter(fits).collect();
            for index in &kept {
                // Opposite waves give the same.
                let opposite = [0, 1, 2].map(|a| (period(a) - index[a]) % period(a));
                let weight = if *index == opposite { 1.0 } else { 2.0 } / kept.len() as f64;
                all.extend((*index <= opposite).then(|| BlochWave { domain, index: fractions(index), weight }));
            }
        }
        all
    }

    /// The periodic part of one wave of a territory, on the whole mesh.
    pub fn mask(&self, wave: &BlochWave) -> Vec<Complex64> {
        let mut mask = vec![Complex64::ZERO; self.claims.len()];
        for (point, place, share) in self.parts(wave.domain) {
            mask[point] += share * Complex64::cis(-TAU * wave.index.dot(&place));
        }
        mask
    }
}

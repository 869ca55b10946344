//! The Fourier transform from the points of an asymmetric unit to one wave of each star, and back.
//!
//! Each step gathers the items of a stage from those of its neighbour, and FFTW runs along the gathered lines.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::rc::Rc;

use bytemuck::cast_slice_mut;
use nalgebra::Matrix5;
use num_complex::Complex64;

use super::Unit;
use super::stages::{Source, Stage, estimated_items};
use crate::geometry::symmetry::{Group, Index, Operation};
use crate::grid::mesh::Mode;
use crate::grid::mesh::fftw::{Kind, Plans};
use crate::parallel::{Exchange, ExchangeBuffers, View, share, threads};

/// How each of the group's rotations acts on a batch of fields.
pub(crate) enum Action {
    Scalars,
    /// These fields are tensors, of five components each.
    Tensors {
        fields: std::ops::Range<usize>,
        turns: Vec<Matrix5<f64>>,
    },
    /// Field c becomes field `[rotation][c]`.
    Permutation(Vec<Vec<usize>>),
}

/// A phase, with or without a conjugate, as the images of 1 and i; and a rotation.
#[derive(Clone, Copy)]
struct Factor {
    images: [Complex64; 2],
    rotation: usize,
}

impl Factor {
    #[inline]
    fn times(&self, value: Complex64) -> Complex64 {
        self.images[0] * value.re + self.images[1] * value.im
    }
}

/// Fills this rank's items of one stage from the items of another.
struct Step {
    exchange: Exchange,
    /// For each item, the place of its source and the number of its factor.
    places: Vec<u32>,
    numbers: Vec<u32>,
    factors: Vec<Factor>,
    /// Of the lines that it fills.
    length: usize,
}

impl Step {
    fn new(unit: &Unit, starts: &[usize], length: usize, sources: impl Iterator<Item = Option<Source>>) -> Self {
        let (mut factors, mut known) = (vec![Factor { images: [Complex64::ZERO; 2], rotation: 0 }], HashMap::new());
        let link = |source: Option<Source>| {
            let Some(Source { item, rotation, turns, conjugates }) = source else { return (0, 0) };
            // Different phases are at least 1/4096³ of a turn apart.
            let key =
                ((turns.fract() * 2f64.powi(40)).round() as u64) << 8 | (rotation as u64) << 1 | u64::from(conjugates);
            let number = *known.entry(key).or_insert_with(|| {
                let phase = Complex64::cis(TAU * turns.fract());
                factors.push(Factor {
                    images: [phase, phase * if conjugates { -Complex64::I } else { Complex64::I }],
                    rotation,
                });
                factors.len() as u32 - 1
            });
            (item as u32, number)
        };
        let (mut places, numbers): (Vec<u32>, _) = sources.map(link).unzip();
        Self { exchange: Exchange::by_messages(&unit.holders, starts, &mut places), places, numbers, factors, length }
    }

    fn gather(&mut self, action: &Action, width: usize, items: &mut [Complex64]) {
        let (sources, links) = (self.exchange.share::<Complex64>(width), (&self.places, &self.numbers, &self.factors));
        threads::for_parts(items, width, 4 * width * self.places.len(), |first, items| {
            let links = links.0[first..]
                .iter()
                .zip(&links.1[first..])
                .map(|(&place, &number)| (place as usize, &links.2[number as usize]));
            if width == 1 {
                return items
                    .iter_mut()
                    .zip(links)
                    .for_each(|(item, (place, factor))| *item = factor.times(sources[place]));
            }
            for (item, (place, factor)) in items.chunks_exact_mut(width).zip(links) {
                let source = &sources[place * width..][..width];
                if let Action::Permutation(targets) = action {
                    source.iter().zip(&targets[factor.rotation]).for_each(|(value, &c)| item[c] = factor.times(*value));
                    continue;
                }
                item.iter_mut().zip(source).for_each(|(item, value)| *item = factor.times(*value));
                let Action::Tensors { fields, turns } = action else { continue };
                for tensor in item[fields.clone()].chunks_exact_mut(5) {
                    let mut turned = [Complex64::ZERO; 5];
                    for (old, column) in tensor.iter().zip(&turns[factor.rotation].data.0) {
                        turned.iter_mut().zip(column).for_each(|(new, entry)| *new += old * entry);
                    }
                    tensor.copy_from_slice(&turned);
                }
            }
        });
    }
}

/// What all transforms on a unit share.
#[derive(Default)]
pub(super) struct Stages {
    forward: Vec<Step>,
    inverse: Vec<Step>,
    modes: Vec<Mode>,
    lines: Vec<Complex64>,
    /// The sources of the step under way. Only one step needs its sources at a time.
    sources: ExchangeBuffers,
    plans: Plans,
}

/// The bytes that [`Stages`] takes on each of `ranks` ranks, once it has transformed `width` fields at a time.
///
/// A stage keeps only a part of the group, so it can have a dozen times as many items as the unit has points.
pub(crate) fn transform_bytes(group: &Group, width: usize, ranks: usize) -> f64 {
    let items: Vec<f64> = (0..group.dimension).map(|axis| estimated_items(group, axis) / ranks as f64).collect();
    let largest = items.iter().copied().fold(0.0, f64::max);
    // There are the lines and their sources. Several ranks also hold what they send and what they receive.
    let buffers = if ranks > 1 { 4.0 } else { 2.0 };
    // In each direction, an item has a place and a factor, and with several ranks an entry in a list to send.
    let links = if ranks > 1 { 24.0 } else { 16.0 };
    buffers * (width * size_of::<Complex64>()) as f64 * largest + links * items.iter().sum::<f64>()
}

fn mode(unit: &Unit, (wave, size): (Index, usize), duals: &[Index]) -> Mode {
    let steps = unit.group().steps;
    let periods = Index::from_fn(|a, _| unit.mesh.get(a).map_or(1, |&n| n as i32 / steps[a]));
    let wave = wave.zip_map(&steps, |k, n| if 2 * k > n { k - n } else { k });
    // Beyond a hexagon, the images of a wave are not waves of the mesh.
    let reach = Index::from_fn(|a, _| {
        duals[a * duals.len() / 3..][..duals.len() / 3].iter().map(|row| row.dot(&wave).abs()).max().unwrap_or(0)
    });
    Mode {
        index: wave.component_mul(&periods).into(),
        reach: reach.component_mul(&periods).into(),
        nyquist: [0, 1, 2].map(|a| 2 * reach[a] >= steps[a]),
        multiplicity: size as f32,
    }
}

impl Stages {
    fn new(unit: &Unit) -> Self {
        if unit.own.is_empty() {
            return Self::default();
        }
        let (orbits, d, (rank, ranks)) = (&unit.orbits, unit.mesh.len(), (unit.holders.rank(), unit.holders.size()));
        let stages: Vec<Stage> = (0..d).rev().map(Some).chain([None]).map(|axis| Stage::new(orbits, axis)).collect();
        let starts = |stage: &Stage| -> Vec<usize> {
            (0..=ranks).map(|rank| stage.length() * share(stage.origins.len(), ranks, rank).start).collect()
        };
        let own = |stage: &Stage| -> Vec<Index> {
            (starts(stage)[rank]..starts(stage)[rank + 1]).map(|item| stage.place(item)).collect()
        };
        let between = |from: &Stage, places: &[Index], length: usize, done: usize| {
            Step::new(unit, &starts(from), length, places.iter().map(|y| from.source(y, done)))
        };
        let from_point = |y: Index| {
            let (item, rotation) = orbits.at(orbits.place(&y));
            Some(Source { item, rotation, turns: 0.0, conjugates: false })
        };
        let points: Vec<Index> = orbits.orbits[unit.own.clone()].iter().map(|orbit| orbit.point).collect();
        let mut forward = vec![Step::new(
            unit,
            &unit.split.starts(),
            stages[0].length(),
            own(&stages[0]).into_iter().map(from_point),
        )];
        let mut inverse = vec![between(&stages[0], &points, 1, d)];
        for (index, pair) in stages.windows(2).enumerate() {
            forward.push(between(&pair[0], &own(&pair[1]), pair[1].length(), d - 1 - index));
            inverse.insert(0, between(&pair[1], &own(&pair[0]), pair[0].length(), d - 1 - index));
        }
        let steps = orbits.group.steps;
        let inverses = orbits
            .rotations
            .iter()
            .map(|&rotation| Operation { rotation, shift: Index::zeros() }.inverse(&steps).rotation);
        let duals: Vec<Index> =
            (0..3).flat_map(|a| inverses.clone().map(move |inverse| inverse.column(a).into_owned())).collect();
        let stars = &stages[d].origins[share(stages[d].origins.len(), ranks, rank)];
        Self {
            forward,
            inverse,
            modes: stars.iter().map(|star| mode(unit, *star, &duals)).collect(),
            ..Self::default()
        }
    }

    /// Takes the steps in one direction, from what `fill` writes to `items`.
    fn run(&mut self, sign: i32, action: &Action, width: usize, fill: impl FnOnce(&mut [Complex64])) -> &[Complex64] {
        let mut steps = if sign < 0 { &mut self.forward[..] } else { &mut self.inverse[..] };
        steps[0].exchange.swap_buffers(&mut self.sources);
        fill(steps[0].exchange.own(width));
        loop {
            let (step, rest) = steps.split_first_mut().expect("the last step returns");
            let size = step.places.len() * width;
            self.lines.reserve_exact(size.saturating_sub(self.lines.len()));
            self.lines.resize(self.lines.len().max(size), Complex64::ZERO);
            let lines = &mut self.lines[..size];
            step.gather(action, width, lines);
            step.exchange.swap_buffers(&mut self.sources);
            let Some(next) = rest.first_mut() else { return &self.lines[..size] };
            next.exchange.swap_buffers(&mut self.sources);
            let view = View { outer: step.places.len() / step.length, length: step.length, inner: width };
            if size > 0 {
                self.plans.execute(
                    Kind::Complex(sign),
                    view,
                    cast_slice_mut(lines),
                    cast_slice_mut(next.exchange.own::<Complex64>(width)),
                );
            }
            steps = rest;
        }
    }
}

/// A transform of `width` fields, as [point][field] and [star][field].
pub(crate) struct StarTransform {
    stages: Rc<RefCell<Stages>>,
    width: usize,
    copies: f64,
    pub action: Action,
}

impl StarTransform {
    pub fn new(unit: &Unit, width: usize) -> Self {
        let stages = unit.stages.get_or_init(|| Rc::new(RefCell::new(Stages::new(unit)))).clone();
        Self { stages, width, copies: unit.copies() as f64, action: Action::Scalars }
    }

    pub fn modes(&self) -> Vec<Mode> {
        self.stages.borrow().modes.clone()
    }

    /// Gives sums over the whole mesh.
    pub fn forward(&self, values: &[f64], spectrum: &mut [Complex64]) {
        if !values.is_empty() {
            let fill = |points: &mut [Complex64]| {
                points.iter_mut().zip(values).for_each(|(point, value)| *point = (self.copies * value).into())
            };
            spectrum.copy_from_slice(self.stages.borrow_mut().run(-1, &self.action, self.width, fill));
        }
    }

    pub fn inverse(&self, spectrum: &[Complex64], values: &mut [f64]) {
        if !values.is_empty() {
            let mut stages = self.stages.borrow_mut();
            let points = stages.run(1, &self.action, self.width, |stars| stars.copy_from_slice(spectrum));
            values.iter_mut().zip(points).for_each(|(value, point)| *value = point.re);
        }
    }
}

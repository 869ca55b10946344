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
use crate::parallel::meter::{self, Part};
use crate::parallel::{Exchange, ExchangeBuffers, TILE, View, share, threads};
use crate::simd::fftw::{Kind, Plans};
use crate::simd::{Lanes, vectorised, with_scratch};

/// The lines that are transformed together hold about so many numbers, which fill half of a first-level cache.
const BATCH_ITEMS: usize = 1024;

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
    #[inline(always)]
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

    /// Waits for the sources, and gives what gathers from them.
    fn gatherer<'a>(&'a mut self, action: &'a Action, width: usize) -> Gatherer<'a> {
        let Self { exchange, places, numbers, factors, .. } = self;
        Gatherer { sources: exchange.share(width), places, numbers, factors, action, width }
    }
}

struct Gatherer<'a> {
    sources: &'a [Complex64],
    places: &'a [u32],
    numbers: &'a [u32],
    factors: &'a [Factor],
    action: &'a Action,
    width: usize,
}

impl Gatherer<'_> {
    /// Fills `items`, which begin with the item of number `first`.
    fn fill(&self, first: usize, items: &mut [Complex64]) {
        // Short loops are much faster if their length is known.
        vectorised(
            #[inline(always)]
            || match self.width {
                1 => self.fill_of_width(1, first, items),
                2 => self.fill_of_width(2, first, items),
                3 => self.fill_of_width(3, first, items),
                width => self.fill_of_width(width, first, items),
            },
        );
    }

    #[inline(always)]
    fn fill_of_width(&self, width: usize, first: usize, items: &mut [Complex64]) {
        let links = self.places[first..].iter().zip(&self.numbers[first..]);
        for (item, (&place, &number)) in items.chunks_exact_mut(width).zip(links) {
            let factor = self.factors[number as usize];
            let source = &self.sources[place as usize * width..][..width];
            if let Action::Permutation(targets) = self.action {
                for (value, &target) in source.iter().zip(&targets[factor.rotation]) {
                    item[target] = factor.times(*value);
                }
                continue;
            }
            for (item, value) in item.iter_mut().zip(source) {
                *item = factor.times(*value);
            }
            let Action::Tensors { fields, turns } = self.action else { continue };
            for tensor in item[fields.clone()].chunks_exact_mut(5) {
                let mut turned = [Complex64::ZERO; 5];
                for (old, column) in tensor.iter().zip(&turns[factor.rotation].data.0) {
                    turned.iter_mut().zip(column).for_each(|(new, entry)| *new += old * entry);
                }
                tensor.copy_from_slice(&turned);
            }
        }
    }

    /// Gathers lines of this `length`, and writes their transforms to `output`. Each batch of lines is transformed while
    /// it is still in the cache.
    fn transform(&self, plans: &mut Plans, sign: i32, length: usize, output: &mut [Complex64]) {
        let line = length * self.width;
        let batch = (BATCH_ITEMS / line).max(1);
        let views = [batch, 1].map(|outer| View { outer, length, inner: self.width });
        let [of_batch, of_line] = plans.of(Kind::Complex(sign), views);
        threads::for_parts(output, line, 16 * output.len(), |first_line, output| {
            with_scratch((2 * batch * line).div_ceil(TILE), |scratch: &mut [Lanes]| {
                let scratch: &mut [Complex64] = cast_slice_mut(scratch);
                let (batches, rest) = output.split_at_mut(output.len() - output.len() % (batch * line));
                let batches = batches.chunks_mut(batch * line).map(|lines| (of_batch, lines));
                let mut first = first_line * length;
                for (plan, lines) in batches.chain(rest.chunks_mut(line).map(|lines| (of_line, lines))) {
                    let gathered = &mut scratch[..lines.len()];
                    self.fill(first, gathered);
                    plan.execute(cast_slice_mut(gathered), cast_slice_mut(lines));
                    first += lines.len() / self.width;
                }
            });
        });
    }
}

/// What all transforms on a unit share.
#[derive(Default)]
pub(super) struct Stages {
    forward: Vec<Step>,
    inverse: Vec<Step>,
    modes: Vec<Mode>,
    /// The sources of the step under way, and those of the next. All steps take turns with these.
    buffers: [ExchangeBuffers; 2],
    plans: Plans,
}

/// The bytes that [`Stages`] takes on each of `ranks` ranks, once it has transformed `width` fields at a time.
///
/// A stage keeps only a part of the group, so it can have a dozen times as many items as the unit has points.
pub(crate) fn transform_bytes(group: &Group, width: usize, ranks: usize) -> f64 {
    let items: Vec<f64> = (0..group.dimension).map(|axis| estimated_items(group, axis) / ranks as f64).collect();
    let largest = items.iter().copied().fold(0.0, f64::max);
    // There are the sources of two steps. With several ranks, each also has room for what is sent and received.
    let buffers = if ranks > 1 { 6.0 } else { 2.0 };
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
        let axes = (0..d).rev().map(Some).chain([None]);
        let stages: Vec<Stage> = meter::time(Part::Unshared, || axes.map(|axis| Stage::new(orbits, axis)).collect());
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

    /// Takes the steps in one direction, from what `fill` writes to the items that it returns.
    fn run(&mut self, sign: i32, action: &Action, width: usize, fill: impl FnOnce(&mut [Complex64])) -> &[Complex64] {
        let mut steps = if sign < 0 { &mut self.forward[..] } else { &mut self.inverse[..] };
        let [mut present, mut following] = self.buffers.each_mut();
        steps[0].exchange.swap_buffers(present);
        fill(steps[0].exchange.own(width));
        loop {
            let (step, rest) = steps.split_first_mut().expect("the last step returns");
            let length = step.length;
            let size = step.places.len() * width;
            let gatherer = step.gatherer(action, width);
            let Some(next) = rest.first_mut() else {
                let result = following.room(size);
                threads::for_parts(result, width, 4 * size, |first, items| gatherer.fill(first, items));
                step.exchange.swap_buffers(present);
                return result;
            };
            next.exchange.swap_buffers(following);
            gatherer.transform(&mut self.plans, sign, length, next.exchange.own(width));
            step.exchange.swap_buffers(present);
            std::mem::swap(&mut present, &mut following);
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

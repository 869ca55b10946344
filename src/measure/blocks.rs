//! What `output.blocks` asks for: where each block lies, how far it stretches, and how often it is a bridge.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::territories::{BlochWave, Territories};
use crate::geometry::sphere::tensor;
use crate::model::FieldLayout;
use crate::physics::melt::{BlockFields, Exit, Placements, Spans, WrittenIndex};
use crate::scf::{Budget, Equations};

/// The accuracy of the propagators from which the densities of the blocks come.
const ACCURACY: f64 = 1e-11;
/// κR for the difference that gives ⟨R²⟩. Its error is about (κR)² / 10, and that of round-off 1e-13 / (κR)².
const SMALL_PHASE: f64 = 1e-3;
/// Hardly any block is longer than this many times its root mean square.
const LONGEST_REACH: f64 = 2.5;

/// The averages over the copies of one written block.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BlockAverages {
    pub order: Option<f64>,
    /// The mean square of the distance between its ends, in Rg². This is None if the whole mesh does not fit in memory.
    pub extension: Option<f64>,
    pub bridging: Option<f64>,
}

pub(crate) struct Blocks {
    pub placements: Placements,
    pub averages: BTreeMap<WrittenIndex, BlockAverages>,
}

impl Blocks {
    /// Of the state that `solved` holds. None if the budget stops it.
    pub fn of(solved: &Equations, has_room_for_spans: bool, budget: &mut dyn Budget) -> Option<Self> {
        let placements = solved.melt.placements(&solved.fields, solved.accuracy.min(solved.accuracy_for(ACCURACY)));
        let spans = has_room_for_spans.then(|| Spans::new(&solved.melt, &solved.fields));
        let mut survey = spans.map(|spans| Survey { solved, spans, budget, territories: BTreeMap::new() });
        let mut averages = BTreeMap::new();
        for (&index, fields) in &placements.blocks {
            let mut own = BlockAverages { order: order(solved, fields), ..Default::default() };
            if let Some(survey) = &mut survey {
                let extension = survey.extension(index)?;
                own.extension = Some(extension);
                own.bridging = survey.bridging(index, LONGEST_REACH * extension.sqrt())?.value();
            }
            averages.insert(index, own);
        }
        Some(Self { placements, averages })
    }
}

/// The order parameter of the cell average of a block's S.
fn order(solved: &Equations, BlockFields { densities, .. }: &BlockFields) -> Option<f64> {
    (densities.layout.tensors > 0).then(|| {
        let mean = solved.points().mean_tensor(&solved.cell, |point| densities.tensor(0, point));
        tensor::order_and_director(mean).0 / solved.points().mean(&densities[0])
    })
}

/// A mean over the number of blocks.
#[derive(Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn value(&self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

struct Survey<'a> {
    solved: &'a Equations,
    spans: Spans,
    budget: &'a mut dyn Budget,
    /// For each monomer that has been asked about. Only the root has any.
    territories: BTreeMap<usize, Option<Territories>>,
}

impl Survey<'_> {
    fn goes_on(&mut self) -> Option<()> {
        self.budget.goes_on(self.solved.points()).then_some(())
    }

    /// ⟨R²⟩, from ⟨cos κ·R⟩ = 1 − ½ ⟨(κ·R)²⟩ along each axis.
    fn extension(&mut self, index: WrittenIndex) -> Option<f64> {
        let mut mean = Mean::default();
        for first in self.spans.beginnings(index) {
            let exits = self.spans.exits(first);
            let kappa = SMALL_PHASE / self.spans.rough_size(first);
            for axis in 0..3 {
                self.goes_on()?;
                let cosines = self.spans.correlations(first, Vector3::ith(axis, kappa), None);
                let square = |(exit, cosine): (&Exit, f64)| exit.concentration * 2.0 * (1.0 - cosine) / (kappa * kappa);
                mean.sum += exits.iter().zip(cosines).map(square).sum::<f64>();
            }
            mean.sum -= exits.iter().map(|exit| exit.concentration * exit.overshoot).sum::<f64>();
            mean.count += exits.iter().map(|exit| exit.concentration).sum::<f64>();
        }
        mean.value()
    }

    /// The waves of the territories of one monomer. There are none if it forms no domains.
    fn waves(&mut self, monomer: usize, reach: f64) -> Vec<BlochWave> {
        let Equations { melt, cell, .. } = self.solved;
        let territories = self.territories.entry(monomer).or_insert_with(|| {
            let density = melt.points.gather(&melt.densities[monomer]);
            melt.points.all.is_root().then(|| Territories::of(&density, melt.points.mesh(), cell)).flatten()
        });
        melt.points.all.share(0, || territories.as_ref().map_or(Vec::new(), |own| own.waves(reach, cell)))
    }

    /// Among the copies that lie between two blocks of one other monomer, the share whose ends are in different territories.
    fn bridging(&mut self, index: WrittenIndex, reach: f64) -> Option<Mean> {
        let mut mean = Mean::default();
        let cell = &self.solved.cell;
        for monomer in 0..self.solved.melt.model.monomers.len() {
            let weight = |exit: &Exit| if exit.neighbour == Some(monomer) { exit.concentration } else { 0.0 };
            let weights_of = |first: usize| (first, self.spans.exits(first).iter().map(weight).collect::<Vec<_>>());
            let mut copies: Vec<_> = self.spans.beginnings(index).into_iter().map(weights_of).collect();
            copies.retain(|(_, weights)| weights.iter().any(|weight| *weight > 0.0));
            let waves = if copies.is_empty() { Vec::new() } else { self.waves(monomer, reach) };
            for wave in &waves {
                let whole = self.territories[&monomer].as_ref().map_or(Vec::new(), |own| own.mask(wave));
                let part =
                    |part: usize| Ok::<_, Infallible>(whole.iter().map(|value| [value.re, value.im][part]).collect());
                let Ok(mask) = self.spans.points().scatter(cell, FieldLayout::of_scalars(2), part);
                for (first, weights) in &copies {
                    self.goes_on()?;
                    let loops = self.spans.correlations(*first, TAU * cell.gradient() * wave.index, Some(&mask));
                    mean.sum -= wave.weight * weights.iter().zip(loops).map(|(weight, own)| weight * own).sum::<f64>();
                }
            }
            let count: f64 = copies.iter().filter(|_| !waves.is_empty()).flat_map(|(_, weights)| weights).sum();
            mean.sum += count;
            mean.count += count;
        }
        // Round-off may leave a block that never bridges just below 0.
        mean.sum = mean.sum.clamp(0.0, mean.count);
        Some(mean)
    }
}

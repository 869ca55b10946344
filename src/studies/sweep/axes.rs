//! The axes of a sweep, each scaled to run from 0 to 1, so that distances and directions in its plane have a meaning.

use nalgebra::Vector2;

use crate::config::{Sweep, tidy};
use crate::run::Place;

/// A place or a direction, in shares of the two axes. A sweep of one key has 0 for the second.
pub(super) type Shares = Vector2<f64>;

pub(super) struct Axes {
    lowest: Vec<f64>,
    /// The range of each key, or 1 if it has a single value.
    pub spans: Vec<f64>,
}

/// The place at the share `t` of the way from one to another.
pub(super) fn along(from: &[f64], to: &[f64], t: f64) -> Place {
    from.iter().zip(to).map(|(from, to)| tidy(from + t * (to - from))).collect()
}

/// The direction a quarter turn anticlockwise.
pub(super) fn leftwards(direction: Shares) -> Shares {
    Shares::new(-direction.y, direction.x)
}

/// The share of the way from one point to another at which a third is nearest to their line.
pub(super) fn share_of(from: Shares, to: Shares, point: Shares) -> f64 {
    let way = to - from;
    if way == Shares::zeros() { 0.0 } else { (point - from).dot(&way) / way.norm_squared() }
}

/// The nearest point within the sweep.
pub(super) fn within_frame(point: Shares) -> Shares {
    point.map(|share| share.clamp(0.0, 1.0))
}

impl Axes {
    pub fn of(sweep: &Sweep) -> Self {
        // The values of a key all rise or all fall.
        let ends = || sweep.axes.iter().map(|axis| (axis.values[0], axis.values[axis.values.len() - 1]));
        Self {
            lowest: ends().map(|(first, last)| first.min(last)).collect(),
            spans: ends().map(|(first, last)| if first == last { 1.0 } else { (last - first).abs() }).collect(),
        }
    }

    pub fn shares(&self, place: &[f64]) -> Shares {
        Shares::from_fn(|key, _| place.get(key).map_or(0.0, |value| (value - self.lowest[key]) / self.spans[key]))
    }

    /// Shares are rounded, so that any number of ranks, and a resumed sweep, visit the same places.
    pub fn place(&self, point: Shares) -> Place {
        let value = |key: usize| self.lowest[key] + self.spans[key] * (1e5 * point[key]).round() / 1e5;
        (0..self.spans.len()).map(|key| tidy(value(key))).collect()
    }

    /// Round-off is left out, so that places which should be equal, or equally far, are so.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        (1e12 * (self.shares(a) - self.shares(b)).norm()).round() / 1e12
    }
}

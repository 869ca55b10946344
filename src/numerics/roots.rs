//! Roots of a function of one variable.

use std::ops::Range;

/// Finds where `is_past` turns true, by halving a `bracket` at whose start it is false and at whose end it is true.
/// The result is past that place, by at most the share `tolerance` of its own size.
pub(crate) fn bisect(mut bracket: Range<f64>, tolerance: f64, mut is_past: impl FnMut(f64) -> bool) -> f64 {
    /// So many halvings take any bracket that is used here down to round-off, even about a root at zero.
    const MOST_HALVINGS: usize = 120;
    for _ in 0..MOST_HALVINGS {
        if bracket.end - bracket.start <= tolerance * bracket.end.abs() {
            break;
        }
        let middle = 0.5 * (bracket.start + bracket.end);
        if is_past(middle) { bracket.end = middle } else { bracket.start = middle }
    }
    bracket.end
}

/// The secant method. Each value of the function is a whole solve that may fail, so the caller drives it.
#[derive(Debug, Clone, Default)]
pub(crate) struct SecantSearch {
    /// The newest comes last.
    known: Vec<Probe>,
}

/// The value of a function at one place.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Probe {
    pub at: f64,
    pub value: f64,
}

impl Probe {
    /// The slope of the line through it and `other`.
    pub fn slope_to(self, other: Self) -> f64 {
        (other.value - self.value) / (other.at - self.at)
    }

    /// Where the line through it with this `slope` crosses zero.
    pub fn root_along(self, slope: f64) -> f64 {
        self.at - self.value / slope
    }
}

impl SecantSearch {
    /// Takes in a value, which replaces any that is known at the same place. One that is not finite is left out.
    pub fn learn(&mut self, at: f64, value: f64) {
        self.known.retain(|probe| probe.at != at);
        if value.is_finite() {
            self.known.push(Probe { at, value });
        }
    }

    pub fn known(&self) -> &[Probe] {
        &self.known
    }

    /// The root of the line through the last two values, if there are two.
    pub fn estimate(&self) -> Option<f64> {
        self.known.last_chunk().map(|&[before, last]| last.root_along(before.slope_to(last)))
    }

    /// Whether values of both signs have been seen.
    pub fn has_changed_sign(&self) -> bool {
        self.known.iter().any(|probe| probe.value > 0.0) && self.known.iter().any(|probe| probe.value <= 0.0)
    }
}

#[test]
fn both_find_the_square_root_of_two() {
    assert!((bisect(0.0..10.0, 1e-12, |x| x * x > 2.0) - 2f64.sqrt()).abs() < 2e-12);
    let mut search = SecantSearch::default();
    for step in 0..7 {
        let x = search.estimate().unwrap_or(1.0 + f64::from(step));
        search.learn(x, x * x - 2.0);
    }
    search.learn(5.0, f64::NAN);
    assert!(search.has_changed_sign() && (search.estimate().unwrap() - 2f64.sqrt()).abs() < 1e-12);
}

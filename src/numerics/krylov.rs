//! Preconditioned conjugate gradients (Hestenes and Stiefel, J. Res. Natl. Bur. Stand. 49, 409, 1952).

/// A symmetric, positive matrix A, and an approximation B of it that is easy to invert.
pub(crate) trait Positive {
    /// out = A x
    fn apply(&mut self, x: &[f64], out: &mut [f64]);
    /// x ← B⁻¹ x
    fn precondition(&mut self, x: &mut [f64]);
    fn dot(&self, a: &[f64], b: &[f64]) -> f64;
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    /// Of the residual's norm.
    pub reduction: f64,
    pub steps: usize,
}

/// About A⁻¹ `residual`.
pub(crate) fn conjugate_gradients(matrix: &mut impl Positive, mut residual: Vec<f64>, limits: Limits) -> Vec<f64> {
    let [mut x, mut search, mut image] = [0; 3].map(|_| vec![0.0; residual.len()]);
    let mut first = None;
    let mut last = f64::INFINITY;
    for _ in 0..limits.steps {
        image.copy_from_slice(&residual);
        matrix.precondition(&mut image);
        let size = matrix.dot(&residual, &image);
        if size.is_nan() || size <= limits.reduction.powi(2) * *first.get_or_insert(size) || size < 1e-200 {
            break;
        }
        search.iter_mut().zip(&image).for_each(|(search, new)| *search = new + size / last * *search);
        matrix.apply(&search, &mut image);
        let length = size / matrix.dot(&search, &image);
        x.iter_mut().zip(&search).for_each(|(x, search)| *x += length * search);
        residual.iter_mut().zip(&image).for_each(|(residual, image)| *residual -= length * image);
        last = size;
    }
    x
}

#[test]
fn it_solves_a_string_under_a_point_load() {
    /// −x″ between fixed ends.
    struct Tension;
    impl Positive for Tension {
        fn apply(&mut self, x: &[f64], out: &mut [f64]) {
            let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
            out.iter_mut().enumerate().for_each(|(i, out)| *out = 2.0 * at(i) - at(i + 1) - at(i.wrapping_sub(1)));
        }
        fn precondition(&mut self, x: &mut [f64]) {
            x.iter_mut().for_each(|x| *x *= 0.5);
        }
        fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
            a.iter().zip(b).map(|(a, b)| a * b).sum()
        }
    }
    let load = (0..9).map(|i| f64::from(i == 4)).collect();
    let x = conjugate_gradients(&mut Tension, load, Limits { reduction: 1e-12, steps: 9 });
    assert!(x.iter().enumerate().all(|(i, x)| (x - 0.5 * (5 - i.abs_diff(4)) as f64).abs() < 1e-12), "{x:?}");
}

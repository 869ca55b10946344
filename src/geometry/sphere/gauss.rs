//! Gauss-Legendre quadrature.

/// The (node, weight) pairs on [−1, 1], ascending. The weights sum to 1.
pub(crate) fn gauss_legendre(n: usize) -> Vec<(f64, f64)> {
    let value_and_slope = |x: f64| {
        let (mut before, mut value) = (1.0, x);
        for k in 2..=n {
            (before, value) = (value, ((2 * k - 1) as f64 * x * value - (k - 1) as f64 * before) / k as f64);
        }
        (value, n as f64 * (x * value - before) / (x * x - 1.0))
    };
    let node = |i: usize| {
        let mut x = -(std::f64::consts::PI * (i as f64 + 0.75) / (n as f64 + 0.5)).cos();
        for _ in 0..5 {
            let (value, slope) = value_and_slope(x);
            x -= value / slope;
        }
        (x, 1.0 / ((1.0 - x * x) * value_and_slope(x).1.powi(2)))
    };
    (0..n).map(node).collect()
}

#[test]
fn integrates_polynomials_exactly() {
    for n in [1, 2, 7, 40, 128] {
        let power = 2 * n as i32 - 2;
        let mean: f64 = gauss_legendre(n).iter().map(|(x, weight)| weight * x.powi(power)).sum();
        assert!((mean * f64::from(power + 1) - 1.0).abs() < 1e-11, "{n}");
    }
}

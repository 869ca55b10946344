//! A summary as the lines that a run prints.

use std::fmt;

use super::measured::{Bands, Frank, Moduli};
use super::summary::{Species, Summary};

/// B and K of layers, or else the entries of the matrix that matter.
fn moduli_text(Moduli { matrix, compression, bending }: &Moduli) -> String {
    if let Some(compression) = compression {
        let bending = bending.map_or(String::new(), |bending| format!(", bending {bending:.5e} kT Rg²"));
        return format!("compression {compression:.5e} kT{bending}");
    }
    let least = 1e-3 * matrix.as_flattened().iter().copied().fold(0.0, f64::max);
    let places = (0..6).flat_map(|i| (i..6).map(move |j| (i, j))).filter(|&(i, j)| matrix[i][j].abs() > least);
    places.map(|(i, j)| format!("C{}{} {:.4}", i + 1, j + 1, matrix[i][j])).collect::<Vec<_>>().join(", ") + " kT"
}

impl Summary {
    /// Its main lines, as (label, text).
    pub(crate) fn lines(&self) -> Vec<(&'static str, String)> {
        let list = |values: &[f64], digits: usize| {
            values.iter().map(|value| format!("{value:.digits$}")).collect::<Vec<_>>().join(", ")
        };
        let angles = if self.cell.angles.is_empty() {
            String::new()
        } else {
            format!("; angles {}", list(&self.cell.angles, 3))
        };
        let in_nm =
            self.cell.lengths_nm.as_ref().map_or(String::new(), |lengths| format!("{} nm, or ", list(lengths, 4)));
        let tilt = self.tilt_degrees.map_or(String::new(), |tilt| format!(", tilt {tilt:.2}°"));
        let axis = self.director.map_or(String::new(), |n| format!(" along [{}]", list(&n, 3)));
        let error = if self.grid_error.is_finite() {
            format!("; estimated error {:.0e}", self.grid_error)
        } else {
            String::new()
        };
        let n_theta = self.grid.n_theta.map_or(String::new(), |n| format!(", n_theta {n}"));
        let n_s = self.grid.n_s.map_or(String::new(), |n| format!(", n_s {n}"));
        let n_lengths = self.grid.n_lengths.map_or(String::new(), |n| format!(", n_lengths {n}"));
        let excess = self.excess_density.map_or(String::new(), |excess| format!("; excess density {excess:.0e}"));
        let parts: Vec<String> =
            self.timing.seconds.iter().map(|(part, seconds)| format!("{part} {seconds:.2}")).collect();
        let of_species = |value: fn(&Species) -> f64| list(&self.species.iter().map(value).collect::<Vec<_>>(), 6);
        let mixed = self.pressure.filter(|_| self.species.len() > 1);
        let own_orders: Vec<String> =
            self.monomers.iter().filter_map(|(name, own)| Some(format!("{name} {:.6}", own.order?))).collect();
        let lines = [
            Some(("status", self.status.name().into())),
            Some(("structure", self.structure.clone())),
            self.film.map(|own| {
                (
                    "film",
                    own.orientation.name().to_string()
                        + &own.periods.map_or(String::new(), |count| format!(", {count} periods")),
                )
            }),
            self.space_group.clone().map(|symbol| ("space group", symbol)),
            self.stability.map(|found| {
                (
                    "stability",
                    format!(
                        "{}; eigenvalue {:.4e}, in {} evaluations",
                        if found.stable { "stable" } else { "a saddle" },
                        found.eigenvalue,
                        found.evaluations
                    ),
                )
            }),
            Some(("free energy", format!("{:.9} kT", self.free_energy))),
            self.hamiltonian.map(|h| ("H", format!("{h:.9} kT"))),
            mixed.map(|_| ("fractions", of_species(|own| own.fraction))),
            mixed.map(|pressure| ("mu", format!("{} kT; pressure {pressure:.6}", of_species(|own| own.mu)))),
            Some(("cell", format!("{in_nm}{} Rg{angles}", list(&self.cell.lengths, 6)))),
            self.units.map(|units| {
                ("units", format!("Rg is {:.5} nm, and N is {:.3} reference volumes", units.rg_nm, units.n))
            }),
            self.order.map(|order| ("order", format!("{order:.6}{axis}{tilt}"))),
            (own_orders.len() > 1).then(|| ("own orders", own_orders.join(", "))),
            self.pitch.map(|pitch| {
                let in_nm = self.pitch_nm.map_or(String::new(), |pitch| format!("{:.4} nm, or ", pitch.abs()));
                (
                    "pitch",
                    format!("{in_nm}{:.6} Rg, {}-handed", pitch.abs(), if pitch > 0.0 { "right" } else { "left" }),
                )
            }),
            self.frank.map(|Frank { splay, twist, bend }| {
                ("Frank", format!("splay {splay:.5e}, twist {twist:.5e}, bend {bend:.5e} kT Rg²"))
            }),
            self.moduli.map(|moduli| ("moduli", moduli_text(&moduli))),
            self.bands.map(|Bands { stable, eigenvalue, wavevector }| {
                let verdict = if stable { "stable" } else { "unstable" };
                ("bands", format!("{verdict}; the lowest eigenvalue is {eigenvalue:.3e}, at {wavevector:.4?} / Rg"))
            }),
            self.tension.zip(self.width).map(|(tension, width)| {
                ("interface", format!("tension {tension:.7} kT Rg for N monomers, width {width:.5} Rg"))
            }),
            Some(("grid", format!("mesh {:?}{n_theta}{n_s}{n_lengths}{error}", self.grid.mesh))),
            Some(("symmetry", format!("{}, of order {}", self.symmetry.group, self.symmetry.operations))),
            Some(("residual", format!("{:.2e}; stress {:.2e}{excess}", self.residual, self.stress))),
            Some((
                "work",
                format!(
                    "{} iterations, {} evaluations on {} ranks x {} threads",
                    self.iterations, self.evaluations, self.ranks, self.threads
                ),
            )),
            Some((
                "time",
                format!(
                    "{:.2} s ({}); {:.1} MB sent",
                    self.wall_seconds,
                    parts.join(", "),
                    self.timing.bytes_sent as f64 / 1e6
                ),
            )),
        ];
        lines.into_iter().flatten().collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines().iter().try_for_each(|(label, text)| writeln!(out, "{label:<12} {text}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(out, "warning      {}: {}", warning.code, warning.message))
    }
}

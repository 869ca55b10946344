//! The laboratory units of a `sample`: g/mol, g/cm³ and nm.

use super::Stiffness;

/// The molecules in a mole, times the cm³ in a nm³.
const AVOGADRO: f64 = 602.214076;

/// The unit in which lengths are shown: nm for a sample, and otherwise Rg.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ruler {
    pub name: &'static str,
    pub per_rg: f64,
}

impl Ruler {
    pub const RG: Self = Self { name: "Rg", per_rg: 1.0 };

    pub fn of(rg_nm: Option<f64>) -> Self {
        rg_nm.map_or(Self::RG, |per_rg| Self { name: "nm", per_rg })
    }
}

/// The shape of a repeat unit, in nm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Build {
    /// A coil of n units has a mean square end-to-end distance of n `segment`².
    Coil {
        segment: f64,
    },
    Worm {
        contour: f64,
        persistence: f64,
    },
    /// A solvent has no shape.
    Point,
}

/// What a data sheet says of a monomer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Substance {
    /// Of a repeat unit, in g/mol.
    pub molar_mass: f64,
    /// In g/cm³.
    pub density: f64,
    pub build: Build,
    /// The scattering length density, in 1e10 / cm².
    pub sld: Option<f64>,
}

impl Substance {
    /// The nm³ that a molecule of this molar mass fills.
    pub fn volume(&self, mass: f64) -> f64 {
        mass / (self.density * AVOGADRO)
    }

    fn units_in(&self, volume: f64) -> f64 {
        volume / self.volume(self.molar_mass)
    }

    /// The radius of gyration of a linear chain of this volume. For a wormlike one it is Benoit and Doty's.
    fn radius_of_gyration(&self, volume: f64) -> Option<f64> {
        let square = match self.build {
            Build::Coil { segment } => self.units_in(volume) * segment * segment / 6.0,
            Build::Worm { contour, persistence } => {
                let length = self.units_in(volume) * contour;
                let x = length / persistence;
                let of_rod = 1.0 / 12.0 - x / 60.0 + x * x / 360.0;
                let exact = 1.0 / (3.0 * x) - x.powi(-2) + 2.0 * (x + (-x).exp_m1()) / x.powi(4);
                length * length * if x < 0.01 { of_rod } else { exact }
            }
            Build::Point => return None,
        };
        Some(square.sqrt())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Units {
    /// The volume that χ and η are given for, in nm³.
    pub reference_volume: f64,
    /// The first chain's volume in nm³, which is that of N monomers.
    pub chain_volume: f64,
    pub rg_nm: f64,
    /// One for each monomer.
    pub substances: Vec<Substance>,
}

impl Units {
    /// Rg is that of the first flexible monomer, or with none that of the first wormlike one. None if all are points.
    pub fn new(reference_volume: f64, chain_volume: f64, substances: Vec<Substance>) -> Option<Self> {
        let coils = substances.iter().filter(|own| matches!(own.build, Build::Coil { .. }));
        let rg_nm = coils.chain(&substances).find_map(|own| own.radius_of_gyration(chain_volume))?;
        Some(Self { reference_volume, chain_volume, rg_nm, substances })
    }

    pub fn n(&self) -> f64 {
        self.chain_volume / self.reference_volume
    }

    /// The molar mass of N monomers of one kind.
    pub fn mass_of_n(&self, monomer: usize) -> f64 {
        self.chain_volume / self.substances[monomer].volume(1.0)
    }

    pub fn stiffness(&self, monomer: usize) -> Stiffness {
        let substance = &self.substances[monomer];
        match substance.build {
            Build::Worm { contour, persistence } => {
                let length = substance.units_in(self.chain_volume) * contour;
                Stiffness::Wormlike { beta: length / self.rg_nm, diffusion: 0.5 * length / persistence }
            }
            _ => Stiffness::Flexible {
                b: substance.radius_of_gyration(self.chain_volume).map_or(1.0, |rg| rg / self.rg_nm),
            },
        }
    }
}

#[test]
fn a_wormlike_chain_has_the_radius_of_a_rod_or_of_a_coil_in_its_limits() {
    let radius = |persistence: f64| {
        let worm = Substance {
            molar_mass: AVOGADRO,
            density: 1.0,
            build: Build::Worm { contour: 1.0, persistence },
            sld: None,
        };
        worm.radius_of_gyration(100.0).unwrap()
    };
    assert!((radius(f64::INFINITY) - 100.0 / 12f64.sqrt()).abs() < 1e-12);
    assert!((radius(1e-3) / (100.0 * 1e-3 / 3f64).sqrt() - 1.0).abs() < 1e-4);
    assert!((radius(9_999.99) - radius(10_000.01)).abs() < 1e-5);
}

//! PSCF's basis functions. Each is a star: the images of one wave under the group, with equal moduli and a norm of 1.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use crate::geometry::symmetry::{Group, Sample, tables};
use crate::io::header::Header;
use crate::model::Cell;

pub(super) type Wave = [i32; 3];

pub(super) fn opposite(wave: Wave) -> Wave {
    wave.map(|n| -n)
}

/// A group in the setting that PSCF's name means.
pub(super) struct Stars {
    pub group: Group,
    /// As the C++ program spells it.
    pub name: String,
    /// The name of the group that these operations really make, in the same spelling.
    pub symbol: String,
    operations: Vec<(Matrix3<f64>, Vector3<f64>)>,
}

pub(super) struct Star {
    /// Each with its coefficient. The first is the one that it was made from.
    pub waves: Vec<(Wave, Complex64)>,
    /// Whether it holds the opposite of each wave. Otherwise it pairs with the star of those.
    pub is_closed: bool,
}

/// The groups that have both a hexagonal and a rhombohedral setting.
const RHOMBOHEDRAL: [usize; 7] = [146, 148, 155, 160, 161, 166, 167];

/// A cell that is this close to the symmetry of a group may be written in it.
const CELL_SLACK: f64 = 1e-3;

/// The fields of a file, to be examined for their symmetry.
pub(super) fn sample<'a>(header: &'a Header, columns: &[Vec<f64>]) -> Sample<'a> {
    let values = (0..columns[0].len()).flat_map(|point| columns.iter().map(move |column| column[point] as f32));
    Sample::new(&header.cell, &header.mesh, columns.len(), values.collect())
}

impl Stars {
    /// The group that a name means in a file of either program.
    pub fn named(text: &str, dimension: usize) -> Result<Self, String> {
        let is_p2gg = dimension == 2 && tables::number(text, 2) == Some(8);
        let is_rhombohedral = dimension == 3 && text.parse().is_ok_and(|number| RHOMBOHEDRAL.contains(&number));
        let meant = match text {
            "-1" => "P-1".into(),
            // The C++ program has this name for the identity.
            "I" => "P1".into(),
            // Both programs give p2gg the operations of p2mg.
            _ if is_p2gg => "p2mg".into(),
            // To the Fortran program a number means the rhombohedral axes, though a symbol means the hexagonal ones.
            _ if is_rhombohedral => format!("{text}:R"),
            _ => text.to_string(),
        };
        let named = tables::find(&meant, dimension).ok_or_else(|| {
            format!(
                "`{text:.40}` is not a space group in {dimension}D; give a standard name such as I_a_-3_d, or have PSCF \
                 write an r-grid file"
            )
        })?;
        let group = named.settings[0].clone();
        let name = if is_p2gg { "p_2_g_g".into() } else { named.pscf_name.clone() };
        Ok(Self { operations: group.in_fractions(), name, symbol: named.pscf_name, group })
    }

    /// The group of PSCF's tables that a user means. The cell chooses between hexagonal and rhombohedral axes.
    pub fn in_cell(text: &str, cell: &Cell) -> Result<Self, String> {
        let dimension = cell.dimension();
        let mut stars = Self::named(text, dimension)?;
        let number = tables::number(&stars.name, dimension).unwrap_or(1);
        if RHOMBOHEDRAL.contains(&number) && !text.contains(':') {
            let hexagonal = Self::named(&format!("{number}:H"), dimension)?;
            let fits = hexagonal.group.fits_cell(cell, CELL_SLACK);
            stars = if fits { hexagonal } else { Self::named(&format!("{number}:R"), dimension)? };
        }
        let standard = Self::named(&number.to_string(), dimension)?.name;
        if stars.name.split(':').next() == standard.split(':').next() {
            Ok(stars)
        } else {
            Err(format!("PSCF has `{text:.40}` only with the axes of {standard}; name a subgroup, such as P_1"))
        }
    }

    /// The point of the mesh at which these fields have the origin of the group. None if they lack the group.
    pub fn origin(&self, header: &Header, columns: &[Vec<f64>]) -> Option<[i32; 3]> {
        let fits = header.mesh.len() == self.group.dimension && self.group.fits_cell(&header.cell, CELL_SLACK);
        fits.then(|| sample(header, columns).origin(&self.group)).flatten().map(Into::into)
    }

    /// None if the images cancel.
    pub fn of(&self, root: Wave) -> Option<Star> {
        let index = Vector3::from(root).cast::<f64>();
        let mut waves = Vec::<(Wave, Complex64)>::new();
        for (rotation, shift) in &self.operations {
            let image: Wave = rotation.tr_mul(&index).map(|n| n.round() as i32).into();
            let coefficient = Complex64::cis(TAU * index.dot(shift));
            match waves.iter().find(|known| known.0 == image) {
                Some(known) if (known.1 - coefficient).norm() > 1e-6 => return None,
                Some(_) => {}
                None => waves.push((image, coefficient)),
            }
        }
        // A closed star is real. Its root's coefficient has a positive real part, or else is negative imaginary.
        let partner = waves.iter().find(|known| known.0 == opposite(root)).map(|known| known.1);
        let phase = partner
            .map_or(Complex64::ONE, |partner| if partner.re < -1.0 + 1e-9 { Complex64::I } else { partner.sqrt() });
        let divisor = phase * (waves.len() as f64).sqrt();
        waves.iter_mut().for_each(|(_, coefficient)| *coefficient /= divisor);
        Some(Star { waves, is_closed: partner.is_some() })
    }
}

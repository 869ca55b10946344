//! Films, in the spelling of each release of PSCF.

use super::{DIAGONAL_CHI, DIAGONAL_ENERGY, DIBLOCK, ESTIMATE, convert_and_solve, converted, project};
use crate::harness::{Case, assert_near, number};

const WALLS: &str = "normalVecId 0 interfaceThickness 0.2 excludedThickness 0.4 chiBottom[ 8 0 ] chiTop[ 8 0 ]";

/// The fields within a wall are large, so PSCF's free energy keeps an error of this order even with a `ds` of 0.0005.
const CONTOUR_ERROR: f64 = 2e-5;

/// An odd mesh has no Nyquist mode, which PSCF would keep and this program leaves out.
fn film(parameters: &str) -> Case {
    project(&parameters.replace("mesh 32", "mesh 65"), &format!("{ESTIMATE}ITERATE\n"))
}

fn in_environment(walls: &str) -> String {
    DIBLOCK.replace("AmIter", &format!("FilmEnvironment{{ {walls} }}\n  AmIter"))
}

#[test]
fn the_walls_of_every_release_give_pscfs_free_energy() {
    let in_iterator = |keys: &str| DIBLOCK.replace("isFlexible 0", &format!("isFlexible 0 {keys}"));
    for parameters in [
        in_iterator(&WALLS.replace("excluded", "wall")).replace("AmIteratorBasis", "AmIteratorFilm"),
        in_iterator(&format!("ImposedFieldsGenerator{{ type film {WALLS} }}")),
        in_environment(WALLS),
    ] {
        assert_near(&convert_and_solve(&film(&parameters))["free_energy"], 3.717075, CONTOUR_ERROR);
    }
}

#[test]
fn a_diagonal_chi_changes_the_affinity_of_the_walls() {
    let summary = convert_and_solve(&film(&in_environment(WALLS).replace("1 0 18", DIAGONAL_CHI)));
    assert_near(&summary["free_energy"], 4.344266 - DIAGONAL_ENERGY, CONTOUR_ERROR);
}

#[test]
fn a_parameter_that_includes_the_thickness_is_held() {
    for (domain, normal, cell, strains) in [
        ("8 8 lattice square groupName p_2_m_m", 1, "square 2", "none"),
        ("8 8 lattice rectangular groupName p_2_m_m", 1, "rectangular 2 2", "scale"),
        ("8 8 8 lattice cubic groupName P_4%m_m_m", 2, "cubic 2", "none"),
        ("8 8 8 lattice tetragonal groupName P_4%m_m_m", 2, "tetragonal 2 3", "scale"),
        ("8 8 8 lattice orthorhombic groupName P_m_m_m", 0, "orthorhombic 2 3 4", "lengths"),
    ] {
        let parameters = in_environment(&WALLS.replace("Id 0", &format!("Id {normal}")))
            .replace("32 lattice lamellar groupName P_-1", domain)
            .replace("isFlexible 0", "isFlexible 1");
        let input = converted(&project(&parameters, &format!("SET_UNIT_CELL {cell}\nITERATE\n")));
        assert!(input.contains(&format!("optimize: {strains}\n")), "{input}");
    }
}

/// The pressure itself moves with the mesh, and in PSCF with `ds`. Less the mean of ξ in the melt, it does not.
#[test]
fn the_pressure_is_pscfs_once_the_mean_pressure_field_in_the_melt_is_taken_off() {
    const PSCF: f64 = 2.896985;
    let case = Case::shipped("films/lamellar");
    let pressures = [96, 97].map(|mesh| {
        let summary = case.solve(1, &format!("grid.mesh={mesh} solver.tolerance=1e-8 output.report=false"));
        let [w, phi, mask] = ["w/B", "phi/A", "mask"].map(|name| case.dataset(name));
        let xi: Vec<f64> = w.iter().zip(&phi).map(|(w, phi)| w - 20.0 * phi).collect();
        let in_melt = xi.iter().zip(&mask).map(|(xi, mask)| xi * mask).sum::<f64>() / mask.iter().sum::<f64>();
        assert!((xi.iter().sum::<f64>() / xi.len() as f64).abs() < 1e-6);
        assert_near(&summary["pressure"], PSCF + in_melt, 1e-5);
        assert_near(&summary["energy"]["interaction"], PSCF - 1.0, 1e-5);
        number(&summary["pressure"])
    });
    assert!((pressures[0] - pressures[1]).abs() > 0.1, "the manual says that it depends on the mesh: {pressures:?}");
}

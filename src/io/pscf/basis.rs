//! Fields as sums of `stars`. A row has each monomer's component, the star's first wave, and its size.
//!
//! Two open stars that follow each other, with components a and b, stand for √2 Re[(a − ib) f], where f is the first.
//! At the edge of PSCF's mesh, aliases join the stars. Those rows are Nyquist modes, which the solver leaves out too.

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::Vector3;
use num_complex::Complex64;

use super::grid::Spectrum;
use super::stars::{Star, Stars, Wave, opposite, sample};
use super::words::Words;
use super::{Fault, FieldFile, row};
use crate::geometry::symmetry::tables;
use crate::io::header::Header;
use crate::model::MOST_POINTS_PER_AXIS;
use crate::parallel::node;

struct StarRow<'a> {
    components: &'a [f64],
    wave: Wave,
    size: usize,
}

/// A mesh that holds the file's waves, and the fields on it.
pub(super) fn parse(words: &mut Words, stars: &Stars, monomers: usize) -> Result<(Vec<usize>, Vec<Vec<f64>>), Fault> {
    let d = stars.group.dimension;
    let count = words.count("the number of stars", 1 << 28)?;
    let first_line = words.line + 1;
    let values = words.table(count, monomers + d + 1, 0)?;
    let mut rows = Vec::new();
    let mut mesh = vec![2; d];
    for (number, values) in values.chunks_exact(monomers + d + 1).enumerate() {
        let (components, integers) = values.split_at(monomers);
        if integers.iter().any(|n| n.fract() != 0.0 || 2.0 * n.abs() >= MOST_POINTS_PER_AXIS as f64)
            || integers[d] < 1.0
        {
            return Err((
                first_line + number,
                "a row must end in the indices of a wave and its star's size; check N_monomer".into(),
            ));
        }
        let wave = [0, 1, 2].map(|a| if a < d { integers[a] as i32 } else { 0 });
        rows.push(StarRow { components, wave, size: integers[d] as usize });
    }
    let mut terms = Vec::<(Star, Vec<Complex64>)>::new();
    let mut partial = Vec::new();
    let mut at = 0;
    while let Some(own) = rows.get(at) {
        let partner = rows.get(at + 1).filter(|next| next.wave == opposite(own.wave) && next.size == own.size);
        match (stars.of(own.wave).filter(|star| star.waves.len() == own.size), partner) {
            (Some(star), _) if star.is_closed => terms.push((star, own.components.iter().map(|&a| a.into()).collect())),
            (Some(star), Some(next)) => {
                let pairs = own.components.iter().zip(next.components);
                terms.push((star, pairs.map(|(&a, &b)| Complex64::new(a, -b) / SQRT_2).collect()));
                at += 1;
            }
            _ => partial.push(at),
        }
        at += 1;
    }
    let waves = terms.iter().flat_map(|(star, _)| &star.waves);
    waves.for_each(|(wave, _)| (0..d).for_each(|a| mesh[a] = mesh[a].max(2 * wave[a].unsigned_abs() as usize + 2)));
    // No alias reaches half way to the middle of the spectrum, so a stray row there is of another group.
    let is_inner = |at: &&usize| (0..d).all(|a| 4 * rows[**at].wave[a].unsigned_abs() as usize + 2 < mesh[a]);
    if let Some(&at) = partial.iter().find(is_inner) {
        let StarRow { wave, size, .. } = &rows[at];
        let name = &stars.name;
        return Err((
            first_line + at,
            format!("{name} has no star of {size} waves at {:?}; check group_name", &wave[..d]),
        ));
    }
    let mesh = stars.group.fitting_mesh(&mesh);
    if mesh.iter().product::<usize>() as f64 * (60.0 + 40.0 * monomers as f64) > node::room() {
        return Err((words.line, format!("its waves need a mesh of {mesh:?}, which does not fit in memory")));
    }
    let mut spectrum = Spectrum::zero(&mesh, monomers);
    for (star, components) in terms {
        for (wave, coefficient) in star.waves {
            components
                .iter()
                .enumerate()
                .for_each(|(field, component)| spectrum.set(wave, field, component * coefficient));
        }
    }
    Ok((mesh, spectrum.columns()))
}

/// The name of the group, and the text from the count of stars on. Without a group it takes that of the fields. They
/// are shifted to its origin.
pub(super) fn format(header: &Header, file: &FieldFile) -> Result<(String, String), String> {
    let Header { cell, mesh, .. } = header;
    let d = mesh.len();
    let columns = &file.columns;
    let own = tables::name(&sample(header, columns).group());
    let stars = Stars::in_cell(file.group.as_deref().unwrap_or(if own == "p2gg" { "p2" } else { &own }), cell)?;
    let origin = stars.origin(header, columns).ok_or_else(|| {
        let Stars { name, symbol, .. } = &stars;
        let remark = if name == symbol { String::new() } else { format!(", whose {name} is really {symbol}") };
        format!(
            "the fields, cell and mesh have the group {own}, but not {name} with the axes of PSCF{remark}; name another \
             with --group, such as P_1, or write an r-grid file"
        )
    })?;
    let spectrum = Spectrum::of(mesh, columns);
    let gradient = cell.gradient();
    let is_held = |wave: &Wave| (0..d).all(|a| 2 * (wave[a].unsigned_abs() as usize) < mesh[a]);
    // Of a pair, PSCF puts first the star that has the lowest index on its mesh.
    let rank = |wave: Wave| [0, 1, 2].map(|a| wave[a].rem_euclid(mesh.get(a).map_or(1, |&n| n as i32)));
    let is_first = |root: Wave, star: &Star| {
        let waves = || star.waves.iter().map(|(wave, _)| *wave);
        waves().all(|wave| wave <= root && is_held(&wave))
            && waves().map(rank).min() <= waves().map(opposite).map(rank).min()
    };
    let mut roots: Vec<Wave> = spectrum.indices().into_iter().flat_map(|wave| [wave, opposite(wave)]).collect();
    roots.sort_by_cached_key(|root| {
        ((1e8 * (gradient * Vector3::from(*root).cast::<f64>()).norm_squared()).round() as u64, *root)
    });
    roots.dedup();
    let mut lines = Vec::new();
    for (root, star) in
        roots.into_iter().filter_map(|root| Some((root, stars.of(root).filter(|star| is_first(root, star))?)))
    {
        let shifted = |wave: Wave| {
            Complex64::cis(TAU * (0..d).map(|a| f64::from(wave[a] * origin[a]) / mesh[a] as f64).sum::<f64>())
        };
        let component = |field: usize| -> Complex64 {
            star.waves
                .iter()
                .map(|&(wave, coefficient)| coefficient.conj() * spectrum.get(wave, field) * shifted(wave))
                .sum()
        };
        let mut add = |wave: Wave, part: fn(Complex64) -> f64| {
            let indices: String = wave[..d].iter().map(|n| format!("{n:5}")).collect();
            lines.push(format!(
                "{}   {indices}{:5}\n",
                row((0..columns.len()).map(|field| part(component(field)))),
                star.waves.len()
            ));
        };
        if star.is_closed {
            add(root, |component| component.re);
        } else {
            add(root, |component| SQRT_2 * component.re);
            add(opposite(root), |component| -SQRT_2 * component.im);
        }
    }
    Ok((stars.name, format!("N_basis\n    {}\n{}", lines.len(), lines.concat())))
}

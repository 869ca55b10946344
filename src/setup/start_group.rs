//! The space group of a run: what its environment leaves of that of its start, or the one that the user named.

use super::origin::Origin;
use super::start_sample::{Marker, on_mesh};
use crate::config::Symmetry;
use crate::error::{Error, Result};
use crate::geometry::symmetry::{Group, Sample, tables};
use crate::io::stored::Stored;
use crate::model::{Cell, Model, Optimize};
use crate::phases::{Pattern, RANDOM};

/// A pattern is sampled on so many points an edge, which every shift of the tables fits.
const PROBE: usize = 24;
/// Listed domains can lie anywhere, so up to this size they are sampled on the user's own mesh.
const LARGEST_PROBE: usize = 1 << 18;
/// A cell this close to the symmetry of a named group was meant to have it.
const TYPED_DIGITS: f64 = 1e-4;

pub(super) struct GroupQuery<'a> {
    pub model: &'a Model,
    pub origin: &'a Origin,
    pub cell: &'a Cell,
    pub optimize: Optimize,
    /// The mesh, if the user chose it.
    pub mesh: Option<&'a [usize]>,
}

impl GroupQuery<'_> {
    /// The group within one repeat of the start, and whether it is to repeat the listed domains and modes.
    pub fn resolve(&self, symmetry: &Symmetry) -> Result<(Group, bool)> {
        match (symmetry, self.origin) {
            // Only estimates of cost use the symmetry of the sites, so no file is read for it.
            (Symmetry::None, Origin::File { .. }) => Ok((Group::trivial(self.cell.dimension()), false)),
            (_, Origin::File { repeats, .. }) if self.repeats() != *repeats => {
                Ok((Group::trivial(self.cell.dimension()), false))
            }
            (Symmetry::None | Symmetry::Auto, _) => Ok((self.of_start()?.allowing(self.optimize), false)),
            (Symmetry::Named(text), _) => self.named(text),
        }
    }

    /// A file's mask and potentials span the whole cell, however often the start is repeated.
    fn repeats(&self) -> Vec<usize> {
        self.origin
            .repeats()
            .iter()
            .map(|&count| if self.model.environment.imposed.is_some() { 1 } else { count })
            .collect()
    }

    fn unit_cell(&self) -> Cell {
        self.cell.divided(&self.repeats())
    }

    /// Samples the start in `cell`. Without `lists`, a pattern is only its phase and its director.
    fn with_sample<T>(&self, cell: &Cell, lists: bool, task: impl FnOnce(&Sample) -> T) -> Result<T> {
        let model = self.model;
        let pattern = match self.origin {
            Origin::Pattern(pattern) if lists => pattern.clone(),
            Origin::Pattern(pattern) => Pattern { domains: Vec::new(), waves: Vec::new(), ..pattern.clone() },
            Origin::File { path, holds_densities, .. } => {
                let read = || {
                    Stored::open_as(path, *holds_densities)
                        .and_then(|file| Ok((file.interleaved(self.model)?, file.header.mesh)))
                };
                let (values, mesh) = read().map_err(|error| Error::input("initial.file", error))?;
                if model.environment.is_empty() {
                    return Ok(task(&Sample::new(cell, &mesh, model.monomers.len(), values)));
                }
                let width = model.layout().count();
                let size = values.iter().fold(1.0, |size, value| value.abs().max(size));
                let start =
                    |point: usize, _| values[point * width..][..width].iter().map(|&value| value.into()).collect();
                return Ok(task(&on_mesh(model, cell, &mesh, size.into(), start)));
            }
        };
        if let Some(imposed) = &model.environment.imposed {
            let formula = pattern.formula(model, &cell.divided(&pattern.repeats));
            let repeats = &pattern.repeats;
            let mesh: Vec<usize> = imposed
                .mesh
                .iter()
                .zip(repeats)
                .map(|(n, count)| if *n == 1 { PROBE * count } else { n * (PROBE * count).div_ceil(*n) })
                .collect();
            let start =
                |_, x: [f64; 3]| formula([0, 1, 2].map(|a| x[a] * repeats.get(a).map_or(1.0, |&count| count as f64)));
            return Ok(task(&on_mesh(model, cell, &mesh, 1.0, start)));
        }
        let own =
            self.mesh.map(|mesh| mesh.iter().zip(&pattern.repeats).map(|(n, count)| (n / count).max(1)).collect());
        let own =
            own.filter(|mesh: &Vec<usize>| pattern.has_lists() && mesh.iter().product::<usize>() <= LARGEST_PROBE);
        let mesh = own.unwrap_or(vec![PROBE; cell.dimension()]);
        let formula = pattern.formula(model, cell);
        let marker = Marker::of(model);
        Ok(task(&Sample::of_formula(cell, &mesh, marker.scalars(), &|x| marker.marked(formula(x), x, 1.0))))
    }

    fn of_start(&self) -> Result<Group> {
        let group = self.with_sample(&self.unit_cell(), true, |sample| sample.group())?;
        Ok(if self.origin.pattern().is_some_and(|pattern| pattern.is(&RANDOM)) { group.sites_alone() } else { group })
    }

    fn named(&self, text: &str) -> Result<(Group, bool)> {
        let d = self.cell.dimension();
        let cell = self.unit_cell();
        let own = self.of_start()?;
        let in_cell = |group: &Group| group.clone().repeated(&self.repeats());
        let usable = tables::name(&self.mesh.map_or(own.clone(), |mesh| in_cell(&own).on(mesh)));
        let refuse = |problem: String| {
            Error::input("symmetry", format!("{problem} {usable}, which this start, cell and mesh have"))
        };
        let Some(named) = tables::find(text, d) else {
            if text == usable {
                return Ok((own, false));
            }
            return Err(refuse(format!("{text} is not a group of a {d}D cell; use")));
        };
        let symbol = &named.symbol;
        let pattern = self.origin.pattern();
        let repeats_lists = pattern.is_some_and(|pattern| pattern.has_lists() || pattern.is(&RANDOM));
        // The start's own group may have axes or an origin that the tables lack.
        let own = (usable == *symbol).then_some((own, false));
        if let Some(own) = own.clone().filter(|_| !repeats_lists) {
            return Ok(own);
        }
        let mut suited = named.settings.iter().filter(|setting| setting.fits_cell(&cell, TYPED_DIGITS)).peekable();
        if suited.peek().is_none() {
            let nearest = in_cell(&named.settings[0]).fitted(self.cell);
            let lengths = nearest.lengths;
            let angles = nearest.angles;
            let problem = format!(
                "{symbol} does not fit this cell; use one such as {{lengths: {lengths:.5?}, angles: {angles:.3?}}}, or"
            );
            return own.ok_or_else(|| refuse(problem));
        }
        let mut placed = Vec::new();
        for setting in suited {
            placed.extend(self.with_sample(&setting.fitted(&cell), false, |sample| sample.place(setting))?);
            if placed.last().is_some_and(|group| self.mesh.is_none_or(|mesh| in_cell(group).fits_mesh(mesh))) {
                let group = placed.swap_remove(placed.len() - 1);
                pattern.map_or(Ok(()), |pattern| pattern.require_allowed_waves(&group, symbol))?;
                return Ok((group, repeats_lists));
            }
        }
        own.ok_or_else(|| match placed.first().zip(self.mesh) {
            Some((group, mesh)) => refuse(format!(
                "{symbol} does not fit a mesh of {mesh:?}; use grid.mesh: {:?}, or",
                in_cell(group).fitting_mesh(mesh)
            )),
            None => refuse(format!(
                "the start, with its director and any walls or fields, does not have the symmetry {symbol}; use"
            )),
        })
    }
}

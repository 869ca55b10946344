//! Finds the operations that leave given fields as they are.

use nalgebra::{Matrix5, Vector3, Vector5};
use num_integer::Integer;

use super::group::FLAT;
use super::operation::{closure, cubic_rotations, hexagonal_rotations};
use super::{Group, Index, Operation, Rotation, unsigned, volume};
use crate::geometry::sphere::tensor;
use crate::model::{Cell, SiteSymmetry};

/// The fields at any fractional position.
pub(crate) type Formula<'a> = &'a dyn Fn([f64; 3]) -> Vec<f64>;

/// Fields on the whole of a mesh: scalars, and then the five components of each tensor.
pub(crate) struct Sample<'a> {
    cell: &'a Cell,
    mesh: Index,
    scalars: usize,
    width: usize,
    /// [point][field]. Single precision is enough to compare them.
    values: Vec<f32>,
    /// It confirms between the points what they suggest.
    formula: Option<Formula<'a>>,
    largest: f64,
}

/// Differences within this share of the largest value are round-off, or a solver's tolerance.
const EXACT: f64 = 1e-6;
/// A file whose group the user names may be this far off, as one from another mesh or program is.
const APPROXIMATE: f64 = 0.02;
/// A cell that is further than this from a symmetry was meant to be.
const CELL_TOLERANCE: f64 = 1e-10;
/// A structure that is flat along a slanted direction has as many translations as the mesh has points.
const MOST_OPERATIONS: usize = 768;

/// Fractional positions from an additive recurrence, which spreads them evenly over the cell whatever its mesh.
pub(crate) fn spread_position(number: usize) -> [f64; 3] {
    [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970].map(|x| (x * number as f64).fract())
}

/// Positions with no symmetry of their own.
fn general_position(number: usize) -> [f64; 3] {
    spread_position(number + 1)
}

impl<'a> Sample<'a> {
    /// From `values` as [point][field], with the points of `mesh` in C order.
    pub fn new(cell: &'a Cell, mesh: &[usize], scalars: usize, values: Vec<f32>) -> Self {
        Self {
            cell,
            mesh: Index::from_fn(|a, _| mesh.get(a).map_or(1, |&n| n as i32)),
            scalars,
            width: values.len() / mesh.iter().product::<usize>(),
            largest: values.iter().fold(0.0, |largest, value| f64::from(value.abs()).max(largest)),
            values,
            formula: None,
        }
    }

    pub fn of_formula(cell: &'a Cell, mesh: &[usize], scalars: usize, formula: Formula<'a>) -> Self {
        let size = |a: usize| mesh.get(a).copied().unwrap_or(1);
        let position = |place: usize| {
            let index = [place / size(2) / size(1), place / size(2) % size(1), place % size(2)];
            [0, 1, 2].map(|a| index[a] as f64 / size(a) as f64)
        };
        let values = (0..mesh.iter().product()).flat_map(|place| formula(position(place))).map(|value| value as f32);
        Self { formula: Some(formula), ..Self::new(cell, mesh, scalars, values.collect()) }
    }

    fn mesh(&self) -> Vec<usize> {
        self.mesh.iter().take(self.cell.dimension()).map(|&n| n as usize).collect()
    }

    fn at(&self, x: &Index) -> &[f32] {
        let place = (x[0] as usize * self.mesh[1] as usize + x[1] as usize) * self.mesh[2] as usize + x[2] as usize;
        &self.values[place * self.width..][..self.width]
    }

    /// Every point below `ends`, in an order that soon visits all parts of the cell.
    fn scattered(ends: Index) -> impl Iterator<Item = Index> {
        let ([_, ny, nz], count) = (unsigned(&ends), volume(&ends));
        let stride = ((0.381_966 * count as f64) as usize..).find(|stride| stride.gcd(&count) == 1).unwrap_or(1);
        let places = (1..=count).map(move |i| i * stride % count);
        places.map(move |place| Index::new((place / nz / ny) as i32, (place / nz % ny) as i32, (place % nz) as i32))
    }

    fn agree<T: Copy + Into<f64>>(&self, here: &[T], there: &[T], turn: &Matrix5<f64>, tolerance: f64) -> bool {
        let near = |a: f64, b: T| (a - b.into()).abs() <= tolerance * self.largest;
        let turns_into = |(here, there): (&[T], &[T])| {
            (turn * Vector5::from_fn(|c, _| here[c].into())).iter().zip(there).all(|(&a, &b)| near(a, b))
        };
        here.iter().zip(there).take(self.scalars).all(|(&a, &b)| near(a.into(), b))
            && here[self.scalars..].chunks_exact(5).zip(there[self.scalars..].chunks_exact(5)).all(turns_into)
    }

    /// Whether the formula, if there is one, is the same at `image(x)` as at x.
    fn confirms(&self, image: impl Fn([f64; 3]) -> [f64; 3], turn: &Matrix5<f64>) -> bool {
        self.formula.is_none_or(|formula| {
            (0..24).map(general_position).all(|x| self.agree(&formula(x), &formula(image(x)), turn, 1e-10))
        })
    }

    /// Whether an operation of `group`, whose period the fields have, leaves them alone at these points.
    fn holds(&self, group: &Group, (operation, turn): (&Operation, &Matrix5<f64>), tolerance: f64) -> bool {
        let image = |x: [f64; 3]| {
            let scale = self.mesh.cast::<f64>();
            let steps = operation.rotation.cast::<f64>() * scale.component_mul(&Vector3::from(x))
                + operation.shift.cast::<f64>();
            steps.component_div(&scale).into()
        };
        Self::scattered(group.steps)
            .all(|x| self.agree(self.at(&x), self.at(&operation.apply(&x, &group.steps)), turn, tolerance))
            && self.confirms(image, turn)
    }

    /// The symmetry of M that every point has, with no other operation.
    fn sites(&self, tolerance: f64) -> Group {
        let mut group = Group::trivial(self.cell.dimension());
        let fits = |group: &Group| {
            let projector = group.site_projector();
            self.values.chunks_exact(self.width).all(|point| self.agree(point, point, &projector, tolerance))
        };
        if group.dimension == 1 && self.width > self.scalars {
            // The mirror holds the direction of the greatest tilt, or else an axis of the greatest biaxiality.
            let points: Vec<Vec<f64>> = match self.formula {
                Some(formula) => (0..24).map(general_position).map(formula).collect(),
                None => self
                    .values
                    .chunks_exact(self.width)
                    .map(|point| point.iter().map(|&x| x.into()).collect())
                    .collect(),
            };
            let peak = |c: usize| {
                let pairs = points
                    .iter()
                    .flat_map(|point| point[self.scalars..].chunks_exact(5))
                    .map(|tensor| (tensor[c], tensor[c + 1]));
                pairs.max_by(|a, b| a.0.hypot(a.1).total_cmp(&b.0.hypot(b.1))).unwrap_or_default()
            };
            let ((xz, yz), (planar, xy)) = (peak(3), peak(1));
            group.azimuth = if xz.hypot(yz) > tolerance * self.largest { yz.atan2(xz) } else { 0.5 * xy.atan2(planar) };
        }
        let candidates = [SiteSymmetry::Axial, SiteSymmetry::Mirror].into_iter().skip(group.dimension - 1);
        let found = candidates.map(|site| Group { site, ..group.clone() }).find(fits).unwrap_or(group);
        Group { azimuth: if found.site == SiteSymmetry::Mirror { found.azimuth } else { 0.0 }, ..found }
    }

    /// The shortest period along each edge, with no other operation.
    fn periods(&self) -> Group {
        let (mut group, same) = (Group { steps: self.mesh, ..self.sites(EXACT) }, Matrix5::identity());
        for a in 0..group.dimension {
            let n = self.mesh[a];
            let repeats =
                |period: &i32| self.holds(&group, (&Operation::translation(Index::ith(a, *period)), &same), EXACT);
            let period = (1..n).filter(|period| n % period == 0).find(repeats).unwrap_or(n);
            let slid = |x: [f64; 3]| [0, 1, 2].map(|b| if a == b { x[b] + std::f64::consts::FRAC_1_PI } else { x[b] });
            group.copies[a] = if period == 1 && self.confirms(slid, &same) { FLAT } else { (n / period) as usize };
            group.steps[a] = period;
        }
        group
    }

    /// The rotations that may belong to the group: the most that suit its cell, its mesh and its site symmetry.
    fn candidates(&self, group: &Group) -> Vec<Rotation> {
        let (d, keeps_cell) = (group.dimension, group.keeps_cell(self.cell, CELL_TOLERANCE));
        let suits = |rotation: &Rotation| {
            let alike = |(a, b): (usize, usize)| {
                a.max(b) < d && group.steps[a] == group.steps[b] && ![a, b].iter().any(|&c| group.copies[c] == FLAT)
            };
            let turns_missing_axes = (d..3).any(|a| rotation[(a, a)] < 0);
            Operation { rotation: *rotation, shift: Index::zeros() }.couplings().all(alike)
                && !(turns_missing_axes && group.site == SiteSymmetry::Mirror && d == 2)
                && keeps_cell(rotation)
        };
        let lists = [hexagonal_rotations(1), hexagonal_rotations(-1), cubic_rotations()];
        let lists = lists.into_iter().map(|list| list.into_iter().filter(suits).collect::<Vec<_>>());
        lists.max_by_key(Vec::len).expect("there are three")
    }

    /// All operations that leave the fields as they are, and that fit their mesh and cell.
    pub fn group(&self) -> Group {
        let bare = self.periods();
        if bare.dimension > 1 {
            return self.generated(&bare, &self.candidates(&bare));
        }
        // Layers reverse by an inversion, a mirror or half a turn. Two of these add nothing but a site symmetry.
        let reversals = [[-1, -1, -1], [-1, 1, 1], [-1, 1, -1]].map(|signs| Rotation::from_diagonal(&signs.into()));
        let groups = reversals.into_iter().map(|reversal| self.generated(&bare, &[reversal]));
        groups.into_iter().find(|group| group.operations.len() > 1).unwrap_or(bare)
    }

    fn generated(&self, bare: &Group, rotations: &[Rotation]) -> Group {
        // An operation takes the highest point to one that is as high, which leaves few shifts to try.
        let height = |x: &Index| self.at(x).iter().take(self.scalars).zip(1..).map(|(w, i)| w / i as f32).sum::<f32>();
        let top = Self::scattered(bare.steps).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or_default();
        let slack = (2.0 * EXACT * self.largest * self.scalars as f64) as f32;
        let peaks: Vec<Index> = Self::scattered(bare.steps).filter(|x| height(x) >= height(&top) - slack).collect();
        let (mut generators, mut operations, cartesian) =
            (Vec::new(), bare.operations.clone(), bare.cartesian(self.cell));
        for &rotation in rotations {
            let turn = tensor::turn(&cartesian(&rotation));
            let mut refused = 0;
            for peak in &peaks {
                let shift = Operation { rotation, shift: *peak }.apply(&-top, &bare.steps);
                let operation = Operation { rotation, shift };
                if refused == MOST_OPERATIONS / 48 || operations.contains(&operation) {
                    continue;
                }
                if self.holds(bare, (&operation, &turn), EXACT) {
                    match closure(&[&generators[..], &[operation]].concat(), &bare.steps, MOST_OPERATIONS) {
                        Some(more) => (_, operations) = (generators.push(operation), more),
                        None => refused += 1,
                    }
                }
            }
        }
        bare.with(operations)
    }

    /// Σ over the mesh of the fields at `image(x)` times those at x, with the tensors turned.
    fn overlap(&self, image: impl Fn(&Index) -> Index, turn: &Matrix5<f64>) -> f64 {
        let at = |x: Index| {
            let (here, there) = (self.at(&x), self.at(&image(&x)));
            let tensor = |values: &[f32]| Vector5::from_fn(|c, _| f64::from(values[c]));
            let scalars = here.iter().zip(there).take(self.scalars).map(|(a, b)| f64::from(a * b));
            let tensors = here[self.scalars..].chunks_exact(5).zip(there[self.scalars..].chunks_exact(5));
            scalars.sum::<f64>() + tensors.map(|(here, there)| tensor(there).dot(&(turn * tensor(here)))).sum::<f64>()
        };
        Self::scattered(self.mesh).map(at).sum()
    }

    /// A largest subgroup that leaves a good part of the fields alone, for a `group` that is `on` their mesh. Where they
    /// are any mixture of degenerate modes, that part is a mode too.
    pub fn isotropy_subgroup(&self, group: &Group) -> Group {
        /// Of the power. Six modes at most are degenerate, and an error leaves far less.
        const SHARE: f64 = 0.03;
        let whole = self.overlap(|x| *x, &Matrix5::identity());
        let lower = [SiteSymmetry::Axial, SiteSymmetry::Mirror].into_iter().skip_while(|site| *site != group.site);
        let sites = lower.map(|site| Group { site, ..group.clone() });
        let mut kept = sites.into_iter().find(|group| self.overlap(|x| *x, &group.site_projector()) > 0.5 * whole);
        let group = kept.take().unwrap_or_else(|| Group { site: SiteSymmetry::None, azimuth: 0.0, ..group.clone() });
        if group.copies != [1; 3] {
            return group.sites_alone();
        }
        let (cartesian, steps) = (group.cartesian(self.cell), &group.steps);
        let overlap =
            |own: &Operation| (*own, self.overlap(|x| own.apply(x, steps), &tensor::turn(&cartesian(&own.rotation))));
        let mut overlaps: Vec<(Operation, f64)> = group.operations.iter().map(overlap).collect();
        overlaps.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut generators, mut operations) = (Vec::new(), vec![group.operations[0]]);
        for (operation, _) in &overlaps {
            let Some(more) = closure(&[&generators[..], &[*operation]].concat(), steps, overlaps.len()) else {
                continue;
            };
            let left: f64 = overlaps.iter().filter(|(own, _)| more.contains(own)).map(|(_, overlap)| overlap).sum();
            if more.len() > operations.len() && left > SHARE * whole * more.len() as f64 {
                generators.push(*operation);
                operations = more;
            }
        }
        group.with(operations)
    }

    /// `setting`, moved to the first origin at which the fields have its operations. None if there is none.
    pub fn place(&self, setting: &Group) -> Option<Group> {
        let (group, origin, sites) = (setting.on(&self.mesh()), self.origin(setting)?, self.sites(EXACT));
        let operations = group.operations.iter().map(|old| old.about(&origin, &group.steps)).collect();
        Some(Group { site: sites.site, azimuth: sites.azimuth, ..group.with(operations) })
    }

    /// That origin, as a point of the mesh.
    pub fn origin(&self, setting: &Group) -> Option<Index> {
        let (group, tolerance) = (setting.on(&self.mesh()), if self.formula.is_some() { EXACT } else { APPROXIMATE });
        if group.order() < setting.order() {
            return None;
        }
        let (mut generators, mut generated) = (Vec::new(), vec![group.operations[0]]);
        for operation in &group.operations {
            if !generated.contains(operation) {
                generators.push(*operation);
                generated = closure(&generators, &group.steps, group.operations.len())?;
            }
        }
        let cartesian = group.cartesian(self.cell);
        let turns: Vec<_> = generators.iter().map(|operation| tensor::turn(&cartesian(&operation.rotation))).collect();
        let serves = |origin: &Index| {
            generators
                .iter()
                .zip(&turns)
                .all(|(old, turn)| self.holds(&group, (&old.about(origin, &group.steps), turn), tolerance))
        };
        // The origins that the tables use come first, so that the group fits as many meshes as it can.
        let coarseness = |origin: &Index| origin.zip_map(&group.steps, |x, n| n / x.gcd(&n)).max();
        let mut origins: Vec<Index> = Self::scattered(group.steps).collect();
        origins.sort_by_cached_key(coarseness);
        origins.into_iter().find(serves)
    }
}

//! The tables of a sweep, and the lines that it prints at its end.

use super::axes::along;
use super::boundary::Crossing;
use super::coexistence::TieLine;
use super::contest::stable;
use super::measured;
use super::plan::Plan;
use super::root::Kind;
use super::trace::{Curve, Traced, Vertex};
use crate::error::Result;
use crate::io::folder::Folder;
use crate::io::names::{BOUNDARIES, COEXISTENCE, CURVES, SWEEP, SWEEP_POINTS, UNDETERMINED};
use crate::io::{number, write_table};
use crate::result::Summary;
use crate::run::{Place, Solved};

const COLUMNS: &str = "phase,structure,status,free_energy,stable,credited,length_1,length_2,length_3,angle_1,angle_2,angle_3,order,tilt_degrees,grid_error,warnings,fields,start,stable_phase,space_group,saddle,eigenvalue,pressure,grand_potential,orientation,periods";
const TIE_COLUMNS: &str =
    "phase_a,fraction_a,phase_b,fraction_b,free_energy_a,free_energy_b,mu_mismatch,order_a,order_b,fields_a,fields_b";
const TWO_PHASES: &str = "two-phase";
/// With three species or more, a tie line may leave the line of the sweep. Its ends then differ in μ by more than this.
const UNEQUAL: f64 = 1e-3;

pub(super) struct Results<'a> {
    pub plan: &'a Plan<'a>,
    /// [point][phase]
    pub grid: Vec<Vec<Solved>>,
    pub ties: Vec<TieLine>,
    pub crossings: Vec<Crossing>,
    pub traced: Option<Traced>,
}

fn optional(value: Option<f64>) -> String {
    value.filter(|value| value.is_finite()).map_or(String::new(), number)
}

fn fields(solved: &Solved) -> String {
    if solved.credited { format!("{SWEEP_POINTS}/{}.h5", solved.name) } else { String::new() }
}

fn header(plan: &Plan, columns: &str) -> Vec<String> {
    plan.keys().into_iter().chain(columns.split(',').map(String::from)).collect()
}

fn row(plan: &Plan, solved: &Solved, winner: &str, species: usize) -> Vec<String> {
    let found = solved.outcome.as_ref().ok();

    let mut row: Vec<String> = solved.place.iter().map(|value| number(*value)).collect();
    row.extend([
        plan.kind(&solved.phase).into(),
        found.map_or(String::new(), |found| found.structure.clone()),
        found.map_or(if solved.is_tried() { "failed" } else { "not_tried" }, |found| found.status.name()).into(),
        optional(found.map(|found| found.free_energy)),
        (winner == solved.phase).to_string(),
        solved.credited.to_string(),
    ]);
    row.extend((0..3).map(|i| optional(found.and_then(|found| found.cell.lengths.get(i).copied()))));
    row.extend((0..3).map(|i| optional(found.and_then(|found| found.cell.angles.get(i).copied()))));
    row.extend(
        [
            found.and_then(|found| found.order),
            found.and_then(|found| found.tilt_degrees),
            found.map(|found| found.grid_error),
        ]
        .map(optional),
    );
    row.push(match &solved.outcome {
        Ok(found) => found.warning_codes(),
        Err(problem) => problem.clone(),
    });
    row.push(fields(solved));
    row.push(if solved.is_tried() { solved.start().into() } else { String::new() });
    row.push(winner.into());
    let stability = found.and_then(|found| found.stability);
    row.push(found.and_then(|found| found.space_group.clone()).unwrap_or_default());
    row.push(stability.map_or(String::new(), |found| (!found.stable).to_string()));
    row.push(optional(stability.map(|found| found.eigenvalue)));
    row.extend([found.and_then(|found| found.pressure), found.and_then(|found| found.grand_potential)].map(optional));
    let film = found.and_then(|found| found.film);
    row.extend([film.map_or("", |film| film.orientation.name()).into(), optional(film.and_then(|film| film.periods))]);
    for own in (0..species).map(|p| found.and_then(|found| found.species.get(p))) {
        row.extend([own.map(|own| own.fraction), own.map(|own| own.mu)].map(optional));
    }
    row
}

impl Results<'_> {
    fn is_demixed(&self, place: &[f64]) -> bool {
        self.plan.mixing_axis().is_some_and(|axis| self.ties.iter().any(|tie| tie.covers(axis, place)))
    }

    /// The stable phase at a point, or why that is undetermined.
    fn winner<'a>(&self, point: &'a [Solved]) -> std::result::Result<&'a str, String> {
        if self.is_demixed(&point[0].place) {
            Ok(TWO_PHASES)
        } else {
            stable(point).map(|phase| &point[phase].phase[..])
        }
    }

    pub fn write_points(&self, folder: &Folder) -> Result<()> {
        let species = self.plan.firsts[0].0.model.species().len();
        let mut header = header(self.plan, COLUMNS);
        header.extend((0..species).flat_map(|p| [format!("fraction_{p}"), format!("mu_{p}")]));
        let is_sample = self.plan.firsts[0].0.model.units.is_some();
        header.extend((1..=3).filter(|_| is_sample).map(|edge| format!("length_{edge}_nm")));
        let model = &self.plan.firsts[0].0.model;
        let mut mesogens: Vec<&String> =
            model.wormlike_monomers().map(|monomer| &model.monomers[monomer].name).collect();
        mesogens.truncate(if mesogens.len() > 1 { mesogens.len() } else { 0 });
        let mesogens = &mesogens;
        header.extend(["pitch".into()].into_iter().chain(mesogens.iter().map(|name| format!("order_{name}"))));
        let measured = &measured::columns(&self.plan.measured);
        header.extend(measured.iter().map(|column| column.name.clone()));
        header.push("label".into());
        let rows = self.grid.iter().flat_map(|point| {
            point.iter().map(move |solved| {
                let mut row = row(self.plan, solved, self.winner(point).unwrap_or("undetermined"), species);
                let in_nm = solved.outcome.as_ref().ok().and_then(|found| found.cell.lengths_nm.as_ref());
                row.extend(
                    (0..3).filter(|_| is_sample).map(|edge| optional(in_nm.and_then(|all| all.get(edge).copied()))),
                );
                let found = solved.outcome.as_ref().ok();
                let orders = mesogens.iter().map(|name| found?.monomers.get(*name)?.order);
                row.extend([found.and_then(|found| found.pitch)].into_iter().chain(orders).map(optional));
                row.extend(measured.iter().map(|column| found.and_then(&column.cell).unwrap_or_default()));
                row.push(solved.phase.clone());
                row
            })
        });
        write_table(&folder.file(SWEEP), [header].into_iter().chain(rows))?;
        let Some(axis) = self.plan.mixing_axis() else { return Ok(()) };
        let row = |tie: &TieLine| {
            let [a, b] = &tie.ends;
            let mut row = tie.ends[0].place.iter().map(|value| number(*value)).collect::<Vec<_>>();
            let of = |end: &Solved, value: fn(&Summary) -> Option<f64>| optional(end.credit().and_then(value));
            row.remove(axis);
            row.extend([a.phase.clone(), number(a.place[axis]), b.phase.clone(), number(b.place[axis])]);
            row.extend([a, b].map(|end| of(end, |found| Some(found.free_energy))));
            row.push(format!("{:.1e}", tie.mismatch));
            row.extend([a, b].map(|end| of(end, |found| found.order)));
            row.extend([a, b].map(fields));
            row
        };
        let mut header = self::header(self.plan, TIE_COLUMNS);
        header.remove(axis);
        write_table(
            &folder.file(COEXISTENCE),
            [header].into_iter().chain(self.ties.iter().filter(|tie| tie.is_refined).map(row)),
        )
    }

    /// The points, and the stretches between points, where the stable phase is not known: each with its half-width and why.
    fn undetermined(&self) -> Vec<(Place, f64, String)> {
        let points =
            self.grid.iter().filter_map(|point| Some((point[0].place.clone(), 0.0, self.winner(point).err()?)));
        let crossings = self.crossings.iter().chain(self.traced.iter().flat_map(|traced| &traced.doubts));
        let stretches = crossings.filter_map(|Crossing { place, phases: [a, b], uncertainty, kind, .. }| match kind {
            Kind::Undetermined(reason) if !self.is_demixed(place) => {
                Some((place.clone(), *uncertainty, format!("between {a} and {b}, {reason}")))
            }
            _ => None,
        });
        let doubt = |tie: &TieLine| {
            let [a, b] = &tie.ends;
            let reason = match () {
                () if !tie.is_refined => "demix, but their common tangent was not reached",
                () if tie.mismatch > UNEQUAL => "share a tangent along this line, but their true tie line leaves it",
                () => return None,
            };
            let width: f64 = a.place.iter().zip(&b.place).map(|(a, b)| b - a).sum();
            Some((along(&a.place, &b.place, 0.5), 0.5 * width, format!("{} and {} {reason}", a.phase, b.phase)))
        };
        points.chain(stretches).chain(self.ties.iter().filter_map(doubt)).collect()
    }

    fn boundaries(&self) -> impl Iterator<Item = (&Crossing, &'static str)> {
        self.crossings.iter().filter_map(|crossing| match crossing.kind {
            _ if self.is_demixed(&crossing.place) => Some((crossing, TWO_PHASES)),
            Kind::Undetermined(_) => None,
            _ => Some((crossing, crossing.kind.name())),
        })
    }

    fn write_curves(&self, folder: &Folder, curves: &[Curve]) -> Result<()> {
        let row = |index: usize, curve: &Curve, vertex: &Vertex| {
            let kind = match vertex.kind {
                _ if vertex.is_junction => "junction",
                // Along a fraction, a first-order boundary always lies between the ends of a tie line.
                Kind::Crossing if self.plan.mixing_axis().is_some() => TWO_PHASES,
                _ => vertex.kind.name(),
            };
            let mut row: Vec<String> = vertex.place.iter().map(|value| number(*value)).collect();
            row.push(index.to_string());
            row.extend(curve.phases.map(|phase| self.grid[0][phase].phase.clone()));
            row.extend([kind.into(), format!("{:.1e}", vertex.uncertainty)]);
            row
        };
        let rows = curves
            .iter()
            .enumerate()
            .flat_map(|(index, curve)| curve.vertices.iter().map(move |vertex| row(index, curve, vertex)));
        let header = header(self.plan, "curve,phase_a,phase_b,kind,uncertainty");
        write_table(&folder.file(CURVES), [header].into_iter().chain(rows))
    }

    pub fn write_boundaries(&self, folder: &Folder) -> Result<()> {
        let row = |place: &[f64], rest: &[&str]| {
            place.iter().map(|value| number(*value)).chain(rest.iter().map(|text| text.to_string())).collect()
        };
        self.traced.iter().try_for_each(|traced| self.write_curves(folder, &traced.curves))?;
        let open = self
            .undetermined()
            .into_iter()
            .map(|(place, width, reason)| row(&place, &[&format!("{width:.1e}"), &reason]));
        write_table(&folder.file(UNDETERMINED), [header(self.plan, "uncertainty,reason")].into_iter().chain(open))?;
        let found = self.boundaries().map(|(Crossing { place, phases: [a, b], uncertainty, .. }, kind)| {
            row(place, &[a, b, &format!("{uncertainty:.1e}"), kind])
        });
        write_table(
            &folder.file(BOUNDARIES),
            [header(self.plan, "phase_a,phase_b,uncertainty,kind")].into_iter().chain(found),
        )
    }

    pub fn digest(&self) -> String {
        let plan = self.plan;
        let grid = &self.grid;
        let mut text = String::new();
        let at = |place: &[f64]| {
            plan.keys()
                .iter()
                .zip(place)
                .map(|(key, value)| format!("{key} = {value:.6}"))
                .collect::<Vec<_>>()
                .join(", ")
        };
        for (phase, Solved { phase: label, .. }) in grid[0].iter().enumerate() {
            let found = grid.iter().filter(|point| point[phase].credited).count();
            let lowest = grid.iter().filter(|point| self.winner(point) == Ok(label)).count();
            let remark =
                if plan.listed(label).is_none() { "; it is not listed, but another phase turned into it" } else { "" };
            text += &format!("{label:<12} found at {found} of {} points, stable at {lowest}{remark}\n", grid.len());
        }
        for (Crossing { place, phases: [a, b], .. }, _) in self.boundaries().filter(|(_, kind)| *kind != TWO_PHASES) {
            text += &format!("boundary     {a} | {b} at {}\n", at(place));
        }
        for (place, phases) in self.traced.iter().flat_map(Traced::junctions) {
            let labels: Vec<&str> = phases.iter().map(|&phase| &grid[0][phase].phase[..]).collect();
            text += &format!("junction     {} at {}\n", labels.join(" | "), at(place));
        }
        for (TieLine { ends: [a, b], .. }, axis) in
            self.ties.iter().filter(|tie| tie.is_refined).zip(plan.mixing_axis().into_iter().cycle())
        {
            text += &format!("coexistence  {} + {} from {} to {:.6}\n", a.phase, b.phase, at(&a.place), b.place[axis]);
        }
        for (place, _, reason) in self.undetermined() {
            text += &format!("warning      undetermined at {}: {reason}\n", at(&place));
        }
        text
    }
}

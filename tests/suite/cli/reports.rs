//! `report` on tables that a spreadsheet has sorted, filtered or saved again, and the geometry that it stores.

use serde_json::Value;

use crate::harness::Case;

const SWEEP: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]
sweep:
  vary: {model.chi_n: [9.5, 12, 14], model.f: [0.4666666666667, 0.5]}
  phases: [lamellar]
";
const SEARCH: &str = "
model:
  monomers: {A: {b: 1}, B: {b: 1}}
  chi_n: 14
  chains: [blocks: [{monomer: A, length: 0.45}, {monomer: B, length: 0.55}]]
search: {phases: [lamellar, hexagonal], random: 0}
";

type Rows = Vec<Vec<String>>;

/// A finished study, with one of its tables as it was written.
struct Study {
    case: Case,
    path: String,
    header: Vec<String>,
    rows: Rows,
}

impl Study {
    fn run(command: &str, input: &str) -> Self {
        let case = Case::new(input);
        case.run(1, &format!("{command} run.yaml"), 0);
        let path = format!("run/{command}.csv");
        let mut reader = csv::Reader::from_path(case.file(&path)).unwrap();
        let header = reader.headers().unwrap().iter().map(String::from).collect();
        let rows = reader.deserialize().map(Result::unwrap).collect();
        Self { case, path, header, rows }
    }

    fn column(&self, name: &str) -> usize {
        self.header.iter().position(|own| own == name).unwrap()
    }

    fn text(&self, rows: &Rows, separator: u8) -> String {
        let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
        [&self.header].into_iter().chain(rows).for_each(|row| writer.write_record(row).unwrap());
        String::from_utf8(writer.into_inner().unwrap()).unwrap()
    }

    fn report_of(&self, table: impl AsRef<[u8]>) -> String {
        self.case.write(&self.path, table);
        self.case.run(1, "report run", 0);
        self.case.text("run/report.html")
    }

    /// As a German spreadsheet saves it, with a title.
    fn in_german(&self) -> String {
        let respell = |cell: &String| match &cell[..] {
            "true" => "WAHR".into(),
            "false" => "FALSCH".into(),
            _ if cell.parse::<f64>().is_ok() => cell.replace('.', ",").to_uppercase(),
            _ => cell.clone(),
        };
        let rows = self.rows.iter().map(|row| row.iter().map(respell).collect()).collect();
        format!("\u{feff}Meine Phasen;;\n\n{};;;\n", self.text(&rows, b';')).replace('\n', "\r\n")
    }

    fn assert_any_order_and_spelling_give_the_same_report(&self) {
        let original = self.case.text("run/report.html");
        for name in ["free_energy", "structure", "start"] {
            let mut rows = self.rows.clone();
            rows.sort_by(|a, b| b[self.column(name)].cmp(&a[self.column(name)]));
            assert!(self.report_of(self.text(&rows, b',')) == original, "sorted by {name}");
        }
        assert!(self.report_of(self.in_german()) == original, "in German");
        let tabbed = format!("\u{feff}{}", self.text(&self.rows, b'\t'));
        let wide: Vec<u8> = tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert!(self.report_of(wide) == original, "in UTF-16");
    }
}

#[test]
fn a_sweep_is_reported_from_a_sorted_filtered_or_resaved_table() {
    let study = Study::run("sweep", SWEEP);
    let original = study.case.text("run/report.html");
    assert!(!original.contains("missing_rows") && !original.contains(">\nundetermined"));
    study.assert_any_order_and_spelling_give_the_same_report();

    // The boundaries keep all their digits, and must still be found on the rows of the diagram.
    let diagram = |report: &str| report.split("<figure>").nth(1).unwrap().to_string();
    let rounded = study.text(&study.rows, b',').replace("\n9.5,0.4666666666667", "\n9.5,0.466666667");
    let rounded = rounded.replace(",0.4666666666667,", ",0.466666667,");
    assert!(rounded.contains("0.466666667") && diagram(&study.report_of(rounded)) == diagram(&original));

    let kept = |column: &str, value: &str| {
        let rows = study.rows.iter().filter(|row| row[study.column(column)] == value).cloned().collect();
        study.report_of(study.text(&rows, b','))
    };
    for report in [kept("stable", "true"), kept("phase", "lamellar"), kept("phase", "uniform")] {
        assert!(report.contains("lacks 6 rows") && diagram(&report) == diagram(&original));
    }
    assert!(kept("model.f", "0.5").contains("Cell and order") && kept("model.chi_n", "12").contains("Phase diagram"));

    // This is what becomes of a decimal point in a spreadsheet that takes it to group thousands.
    let mut garbled = study.rows.clone();
    garbled[1][study.column("free_energy")] = "1.375.000".into();
    study.case.write(&study.path, study.text(&garbled, b','));
    study.case.assert_refused("report run", &["sweep.csv:3", "1.375.000", "free_energy", "--resume"]);
    study.case.write(&study.path, study.text(&Vec::new(), b','));
    study.case.assert_refused("report run", &["sweep.csv", "no rows"]);
    study.case.run(1, "sweep run.yaml --resume", 0);
    assert!(study.case.text("run/report.html") == original);
}

#[test]
fn a_search_is_ranked_anew_from_a_sorted_or_resaved_table() {
    let study = Study::run("search", SEARCH);
    assert!(study.rows.len() > 1 && study.case.text("run/report.html").contains("lowest state found: lamellar"));
    study.assert_any_order_and_spelling_give_the_same_report();
}

#[test]
fn a_map_shows_densities_above_one() {
    let case = Case::shipped("flexible/hexagonal");
    case.solve(1, "");
    let file = case.h5("run/fields.h5", hdf5_metno::OpenMode::ReadWrite);
    let density = file.dataset("phi/A").unwrap();
    density.write_raw(&vec![1.25; density.size()]).unwrap();
    drop(density);
    file.close().unwrap();
    case.run(1, "report run", 0);
    let report = case.text("run/report.html");
    assert!(report.contains("\"range\":[0.0,1.25") || report.contains("\"range\":[0.0,1.24999"));
}

fn stored(case: &Case, name: &str) -> Value {
    serde_json::from_str(&case.text(name)).unwrap()
}

#[test]
fn the_report_of_a_sweep_draws_the_geometry_that_is_stored() {
    let case = Case::new(SWEEP);
    case.run(1, "sweep run.yaml output.report=false", 0);
    let original = case.text("run/diagram.json");
    std::fs::remove_file(case.file("run/diagram.json")).unwrap();
    assert!(case.run(1, "report run --geometry", 0).stdout == original);
    assert!(!case.file("run/diagram.json").exists() && !case.file("run/report.html").exists());

    case.run(1, "report run", 0);
    assert!(case.text("run/diagram.json") == original);
    let report = case.text("run/report.html");
    let geometry = stored(&case, "run/diagram.json");
    let regions = geometry["diagram"]["regions"].as_array().unwrap();
    assert_eq!(regions.len(), 2);
    for region in regions {
        let fill = format!("fill=\"{}\"", region["colour"].as_str().unwrap().to_uppercase());
        let painted = report.lines().filter(|line| line.starts_with("<polygon") && line.contains(&fill));
        assert_eq!(painted.count(), region["polygons"].as_array().unwrap().len());
    }
}

#[test]
fn the_report_of_a_crystal_draws_the_monomer_and_the_level_that_are_stored() {
    let case = Case::shipped("flexible/bcc");
    case.solve(1, "");
    let domains = stored(&case, "run/domains.json");
    let views = domains["monomers"].as_array().unwrap();
    let view = views.iter().find(|view| view["name"] == domains["monomer"]).unwrap();
    let drawn = format!("\"level\":{},\"label\":\"φ_{{{}}}\"", view["solid"]["level"], view["name"].as_str().unwrap());
    assert!(case.text("run/report.html").contains(&drawn));
}

#[test]
fn a_file_of_the_users_is_not_replaced_by_the_geometry() {
    for (case, command, name) in [
        (Case::new(SWEEP), "sweep run.yaml", "run/diagram.json"),
        (Case::shipped("flexible/hexagonal"), "run.yaml", "run/domains.json"),
    ] {
        case.write(name, "my notes");
        for arguments in [command, "report run"] {
            assert!(case.run(1, arguments, 0).stderr.contains("was not written by scft-mpi"));
            assert_eq!(case.text(name), "my notes");
        }
    }
}

use proptest::prelude::*;

use super::{Config, Document, KEYS, resolved};
use crate::error::Result;
use crate::parallel::Comm;
use crate::setup::Setup;

const CLEAN: &str = "\
model:
  chi_n: 18
  eta_n: 9
  f: 0.75
  lambda: .inf
  beta: 2
cell:
  lengths: [2.9, 2.9]
  angles: [120]
grid:
  mesh: [16, 16]
initial:
  phase: hexagonal
solver:
  contour: os2-sdc
  tolerance: 1.0e-6
";

/// The run that a text describes, with every default filled in.
fn meaning(text: &str) -> Result<String> {
    let document = Document::parse(text, "run.yaml".as_ref())?;
    let resolve = |config: Config| Ok(resolved::yaml(&config, &Setup::new(&Comm::alone(), &config)?.problem));
    Config::read(&document).and_then(resolve).map_err(|error| document.locate(error))
}

#[test]
fn usual_spellings_mean_the_same() {
    let spellings = [
        ("chi_n: 18", "chiN: '18'"),
        ("eta_n", "ETA_N"),
        (".inf", "inf"),
        ("[2.9, 2.9]", "2.9"),
        ("[120]", "120"),
        ("[16, 16]", "16.0"),
        ("hexagonal", "Hex"),
        ("hexagonal", "[3^6]"),
        ("os2-sdc", "OS2+SDC"),
        ("1.0e-6", "1e-6"),
        ("\n", "  # χ, é, 液晶\r\n"),
    ];
    for (usual, other) in spellings {
        assert_eq!(meaning(&CLEAN.replace(usual, other)).unwrap(), meaning(CLEAN).unwrap(), "{other}");
    }
}

#[test]
fn any_usual_encoding_reads_the_same() {
    let utf16 =
        |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{CLEAN}").encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let latin1 = [CLEAN.as_bytes(), b"# caf\xe9\n"].concat();
    for bytes in [format!("\u{feff}{CLEAN}").into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1] {
        assert_eq!(meaning(&super::text::decode(&bytes)).unwrap(), meaning(CLEAN).unwrap());
    }
}

fn assert_refused(text: &str, parts: &[&str]) {
    let error = meaning(text).expect_err(text);
    assert!(
        error.exit_code() == 2 && parts.iter().all(|part| error.to_string().contains(part)),
        "{error} lacks one of {parts:?}"
    );
}

#[test]
fn mistakes_get_the_file_line_key_and_fix() {
    let mistakes: [(&str, &str, &[&str]); 12] = [
        ("lambda", "lamda", &["run.yaml:5", "model.lamda", "did you mean `lambda`"]),
        ("eta_n: 9", "chiN: 9", &["run.yaml:3", "twice"]),
        ("0.75", "1.5", &["run.yaml:4", "model.f", "out of range"]),
        ("0.75", ".nan", &["run.yaml:4", "model.f", "not a number"]),
        ("0.75", "0,75", &["run.yaml:4", "model.f", "write 0.75"]),
        ("[2.9, 2.9]", "[2,9, 2,9]", &["run.yaml:8", "cell.lengths", "decimal comma"]),
        ("  beta", "\tbeta", &["run.yaml:6", "beta", "tab"]),
        ("[16, 16]", "[16, 16, 16]", &["run.yaml:11", "grid.mesh", "needs 2"]),
        ("[120]", "[179]", &["run.yaml:9", "cell.angles"]),
        ("hexagonal", "hexagnoal", &["run.yaml:13", "did you mean `hexagonal`"]),
        ("[16, 16]", "[16, 16]\n  n_s: 1\n  n_phi: 3", &["grid.n_phi", "at least"]),
        ("tolerance", "mesh", &["run.yaml:16", "grid.mesh"]),
    ];
    for (right, wrong, parts) in mistakes {
        assert_refused(&CLEAN.replace(right, wrong), parts);
    }
    let flat = "model: {chi_n: 1, f: 0.5, lambda: 1, beta: 1}\ninitial: {phase: bcc}\ncell: {lengths: 3, angles: [120, 120, 120]}";
    assert_refused(flat, &["run.yaml:3", "cell.angles", "degenerate"]);
    assert_refused(
        &CLEAN.replace("os2-sdc", "rk4").replace("[16, 16]", "[64, 64]\n  n_s: 20"),
        &["grid.n_s", "use n_s:"],
    );
}

#[test]
fn a_chain_that_is_no_tree_is_refused_at_its_block() {
    let melt =
        |chains: &str| format!("model:\n  monomers: {{A: {{b: 1}}}}\n  chains: {chains}\ninitial: {{phase: uniform}}");
    let blocks = |ends: &str| {
        melt(&format!("[blocks: [{{monomer: A, length: 1, ends: [0, 1]}}, {{monomer: A, length: 1, ends: {ends}}}]]"))
    };
    assert_refused(&blocks("[1, 0]"), &["model.chains.0.blocks.1.ends", "cycle"]);
    assert_refused(&blocks("[2, 3]"), &["model.chains.0.blocks.1.ends", "detached"]);
    assert_refused(&melt("[blocks: [{monomer: Z, length: 1}]]"), &["model.chains.0.blocks.0.monomer", "`Z`"]);
    assert_refused(&melt("[{fraction: 0.7, blocks: [{monomer: A, length: 1}]}]"), &["model.chains", "sum to 0.7"]);
}

#[test]
fn input_beyond_the_limits_is_refused() {
    let aliases: String = (1..30).map(|i| format!("a{i}: &a{i} [*a{0}, *a{0}, *a{0}]\n", i - 1)).collect();
    assert_refused(&format!("a0: &a0 x\n{aliases}"), &["limit"]);
    assert_refused(&format!("model: {}{}", "[".repeat(100), "]".repeat(100)), &["limit"]);
    assert_refused(&CLEAN.replace("[16, 16]", "100000"), &["grid.mesh", "4096"]);
    let range = "{from: 0.1, to: 0.9, points: 1000}";
    assert_refused(
        &format!("{CLEAN}sweep: {{vary: {{model.f: {range}, model.beta: {range}}}}}"),
        &["sweep.vary", "limit"],
    );
}

#[test]
fn no_text_makes_the_reader_panic() {
    let words = [
        "[", "]", "{", "}", ":", ",", "\n", "  ", "- ", "&a ", "*a", "-1", "0", "1e999", "~", "é", "\"", "f: ",
        "levels: ",
    ];
    let edit = (
        0..CLEAN.len(),
        0usize..12,
        prop_oneof![prop::sample::select(words.to_vec()).prop_map(String::from), ".{0,3}"],
    );
    let read = |edits: Vec<(usize, usize, String)>| {
        let mut text: Vec<char> = CLEAN.replace("os2-sdc", "auto").chars().collect();
        for (at, length, word) in edits {
            text.splice(at.min(text.len())..(at + length).min(text.len()), word.chars());
        }
        prop_assert!(
            meaning(&text.iter().collect::<String>())
                .map_or_else(|error| error.exit_code() == 2, |yaml| !yaml.is_empty())
        );
        Ok(())
    };
    crate::testing::seeded(3000).run(&prop::collection::vec(edit, 1..4), read).unwrap();
}

#[test]
fn resolved_input_reads_back_as_itself() {
    let values = (0.0..60.0, 0.05..0.95, 1e-3..1e3, "[A-Za-z<>&é' ,-]{0,6}", 1usize..40);
    let round_trip = |(chi_n, f, lambda, name, mesh): (f64, f64, f64, String, usize)| {
        let name = format!("\"r{name}d\"");
        let first = meaning(&format!(
            "model: {{monomers: {{A: {{b: {f}}}, {name}: {{lambda: {lambda}, beta: 2}}}}, chi_n: {chi_n}, chains: [blocks: [\
             {{monomer: A, length: {f}}}, {{monomer: {name}, length: 1}}]]}}\ngrid: {{mesh: {mesh}}}\ninitial: {{phase: square}}"
        ))?;
        // The closing comment lists what the program chose, and the second time it chooses less.
        let keys = |text: &str| text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n");
        prop_assert_eq!(keys(&meaning(&first)?), keys(&first));
        Ok(())
    };
    crate::testing::seeded(60).run(&values, round_trip).unwrap();
}

#[test]
fn the_input_reference_lists_exactly_the_keys_that_are_read() {
    let rows =
        include_str!("../../docs/input.md").lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let mut documented: Vec<&str> =
        rows.filter(|key| KEYS[0].1.iter().any(|section| key.starts_with(&format!("{section}.")))).collect();
    let mut read: Vec<String> =
        KEYS[1..].iter().flat_map(|(map, keys)| keys.iter().map(move |key| format!("{map}.{key}"))).collect();
    documented.sort_unstable();
    read.sort_unstable();
    assert_eq!(documented, read);
}

//! The symbols of the field. In a label, `_{…}` is a subscript and `^{…}` a superscript.

use crate::figures::key_words;
use crate::figures::sweep::SweepFigures;
use crate::model::Ruler;

/// These stand for the braces in a user's name until a label has been typeset, here or in `viewer.js`. A name holds no
/// control characters of its own.
const OPENING_BRACE: &str = "\u{1}";
const CLOSING_BRACE: &str = "\u{2}";

/// A user's name within a label, where its braces must not begin or end a subscript.
pub(super) fn verbatim(name: &str) -> String {
    name.replace('{', OPENING_BRACE).replace('}', CLOSING_BRACE)
}

fn with_braces(text: &str) -> String {
    text.replace(OPENING_BRACE, "{").replace(CLOSING_BRACE, "}")
}

/// Two names of one letter need nothing between them. Longer ones keep the mark that joins them.
fn pair(names: &str) -> String {
    match names.chars().collect::<Vec<_>>()[..] {
        [a, '-' | '_' | '–', b] if a.is_alphanumeric() && b.is_alphanumeric() => format!("{a}{b}"),
        _ => verbatim(names),
    }
}

/// The symbol of a key of the input, or else the key in words.
pub(super) fn symbol(key: &str) -> String {
    let parts: Vec<&str> = key.split('.').collect();
    let folded: Vec<String> = parts.iter().map(|part| part.to_lowercase().replace(['_', '-'], "")).collect();
    match folded.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["model", "chin"] => "χN".into(),
        ["model", "chin", _] => format!("χ_{{{}}}N", pair(parts[2])),
        ["model", "etan"] => "ηN".into(),
        ["model", "etan", _] => format!("η_{{{}}}N", pair(parts[2])),
        ["model", "zetan"] => "ζN".into(),
        ["model", "range"] => "range / R_{g}".into(),
        ["model", "chirality"] => "chirality / R_{g}".into(),
        ["sample", "eta", _] => format!("η_{{{}}}", pair(parts[2])),
        ["sample", "zeta"] => "ζ".into(),
        ["sample", length @ ("range" | "chirality")] => format!("{length} / nm"),
        ["model", "f"] => "f".into(),
        ["model", .., "lambda"] => "λ".into(),
        ["model", .., "beta"] => "β".into(),
        ["sample", "chi"] => "χ".into(),
        ["sample", "chi", _] => format!("χ_{{{}}}", pair(parts[2])),
        ["sample", "eta"] => "η".into(),
        ["sample", .., "mn"] => "M_{n} / g mol^{−1}".into(),
        ["model" | "sample", .., "dispersity"] => "Đ".into(),
        ["model" | "sample", .., "repeat"] => "repeats".into(),
        ["model" | "sample", kind, number, amount @ ("fraction" | "mu")] => {
            format!("{}_{{{} {number}}}", if amount == "mu" { "μ" } else { "φ" }, kind.trim_end_matches('s'))
        }
        ["film", "thickness"] | ["cell", "lengths", ..] => "L / R_{g}".into(),
        ["film", wall, "anchoring"] => format!("a_{{{wall}}}"),
        ["film", wall, "chin", _] => format!("χ_{{{wall}, {}}}N", verbatim(parts[3])),
        ["external", "align", "strength"] => "h".into(),
        _ => verbatim(&key_words::of(key)),
    }
}

/// The symbol of a key that a sweep varies, in the unit of its values.
pub(super) fn axis(figures: &SweepFigures, key: &str) -> String {
    let is_in_nm = figures.keys_in_nm.iter().any(|own| own == key);
    if is_in_nm { symbol(key).replace(unit(Ruler::RG), "nm") } else { symbol(key) }
}

/// The unit of a ruler, as it is typeset.
pub(super) fn unit(ruler: Ruler) -> &'static str {
    if ruler == Ruler::RG { "R_{g}" } else { ruler.name }
}

/// The label of an axis of lengths.
pub(super) fn length(name: &str, ruler: Ruler) -> String {
    format!("{name} / {}", unit(ruler))
}

/// The label of an axis of wavenumbers.
pub(super) fn wavenumber(name: &str, ruler: Ruler) -> String {
    if ruler == Ruler::RG { format!("{name} R_{{g}}") } else { format!("{name} / nm^{{−1}}") }
}

pub(super) fn phi(name: &str) -> String {
    format!("φ_{{{}}}", verbatim(name))
}

/// A number with a true minus sign, and a power of ten if it is very small or large.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().ok().filter(|value: &f64| value.abs() > 1e-14).unwrap_or(0.0);
    let text = crate::io::number(rounded).replace('-', "−");
    text.split_once('e').map_or(text.clone(), |(digits, power)| format!("{digits}×10^{{{power}}}"))
}

/// Miller indices.
pub(super) fn indices(index: &[i64]) -> String {
    let is_short = index.iter().all(|n| (0..10).contains(n));
    index.iter().map(|n| n.to_string().replace('-', "−")).collect::<Vec<_>>().join(if is_short { "" } else { " " })
}

/// For text that has no subscripts.
pub(super) fn plain(label: &str) -> String {
    with_braces(&label.replace("R_{g}", "Rg").replace("_{", "(").replace('}', ")"))
}

/// Typesets the labels of an SVG.
pub(super) fn typeset(svg: &str) -> String {
    let mut done = String::new();
    let mut rest = svg;
    while let Some(at) = [rest.find("_{"), rest.find("^{")].into_iter().flatten().min() {
        let before = &rest[..at];
        let after = &rest[at + 2..];
        let Some(end) = after.find(['}', '<']).filter(|&end| after[end..].starts_with('}')) else {
            done += &rest[..at + 2];
            rest = after;
            continue;
        };
        let shift = if rest[at..].starts_with('_') { 0.25 } else { -0.4 };
        // A zero-width space carries the way back to the baseline.
        done += &format!(
            "{before}<tspan dy=\"{}em\" font-size=\"75%\">{}</tspan><tspan dy=\"{}em\">\u{200b}</tspan>",
            shift / 0.75,
            &after[..end],
            -shift
        );
        rest = &after[end + 1..];
    }
    with_braces(&(done + rest))
}

#[test]
fn keys_become_symbols_and_names_cannot_break_the_markup() {
    assert_eq!(
        ["model.chiN", "model.chi_n.A-B", "model.chains.1.fraction"].map(symbol),
        ["χN", "χ_{AB}N", "φ_{chain 1}"]
    );
    assert_eq!(number(-2e-5), "−2×10^{−5}");
    assert_eq!(typeset("<text>a_{</text><text>}</text>"), "<text>a_{</text><text>}</text>");
    assert_eq!(typeset("φ_{A} 10^{3}").matches("</tspan>").count(), 4);
}

#[test]
fn a_name_keeps_all_of_its_punctuation() {
    assert_eq!(symbol("model.chi_n.P+-P-"), "χ_{P+-P-}N");
    assert_ne!(symbol("model.chi_n.A-BC"), symbol("model.chi_n.AB-C"));
    assert!(typeset(&phi("a}^{b")).contains(">a}^{b</tspan>"));
    assert_eq!(plain(&phi("R_{g}")), "φ(R_{g})");
}

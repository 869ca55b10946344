//! A key of the input in words, for the axes of those keys that have no symbol.

use crate::io::sheet::is_input_key;

/// What one entry of a list or a map is called. The first chain, and the first block of a side chain, need no number.
fn entry(list: &str, name: &str) -> Option<String> {
    match (list, name) {
        ("chains", "0") => None,
        ("side", "0") => Some("the side chain".into()),
        ("side", _) => Some(format!("side block {name}")),
        ("monomers", _) => Some(name.into()),
        _ => Some(format!("{} {name}", list.trim_end_matches('s').replace('_', " "))),
    }
}

/// Such as "length of the side chain of block 1". Text that is no key stays as it is.
pub(crate) fn of(key: &str) -> String {
    if !is_input_key(key) {
        return key.into();
    }
    let parts: Vec<&str> = key.split('.').collect();
    let (last, owners) = parts[1..].split_last().expect("a key has a dot");
    let is_in_melt = ["model", "sample"].contains(&&parts[0].to_lowercase()[..]);
    let is_in_list = owners.get(1).is_some_and(|name| name.parse::<usize>().is_ok());
    if owners.len() % 2 == 1 || !(is_in_melt || is_in_list) {
        return parts[usize::from(is_in_melt)..].join(" ").replace('_', " ");
    }
    let owners = owners.chunks(2).rev().filter_map(|pair| entry(&pair[0].to_lowercase(), pair[1]));
    [last.replace('_', " ")].into_iter().chain(owners).collect::<Vec<_>>().join(" of ")
}

#[test]
fn a_key_reads_from_its_quantity_outwards() {
    for (key, words) in [
        ("model.chains.0.blocks.1.side.0.length", "length of the side chain of block 1"),
        ("model.chains.2.blocks.0.length", "length of block 0 of chain 2"),
        ("sample.monomers.P3HT.molar_mass", "molar mass of P3HT"),
        ("model.solvents.0.size", "size of solvent 0"),
        ("initial.domains.1.radius", "radius of domain 1"),
        ("film.interface", "film interface"),
        ("model.beads", "beads"),
        ("smectic-a", "smectic-a"),
    ] {
        assert_eq!(of(key), words);
    }
}

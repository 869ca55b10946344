//! The system in a parameter file of the C++ program, as any of its releases spells it.

use super::ledger::Ledger;
use super::system::{Amount, Block, MOST_BLOCKS, MOST_MONOMERS, MOST_SPECIES, Molecule, Sweep, System, Walls};
use super::tree::{Item, Tree, index_below, number};
use crate::io::pscf::{Fault, lattice};
use crate::model::MOST_POINTS_PER_AXIS;

/// Releases 1.0 and 1.1 end an iterator's name in `Film` to give it walls.
const ITERATORS: [&str; 4] = ["Iterator", "AmIterator", "AmIteratorBasis", "AmIteratorGrid"];

/// The keys of an iterator that only steer it towards the solution.
const ITERATOR_TUNING: [&str; 12] = [
    "epsilon",
    "maxItr",
    "maxHist",
    "verbose",
    "outputTime",
    "errorType",
    "scaleStress",
    "correctionRamp",
    "lambda",
    "useLambdaRamp",
    "r",
    "hasAmTest",
];

/// The contour is integrated to the tolerance here, and the volume of a monomer matters only to fluctuations.
const MIXTURE_TUNING: [&str; 3] = ["ds", "vMonomer", "useBatchedFFT"];

pub(super) fn read(text: &str, has_commands: bool, ledger: &mut Ledger) -> Result<System, Fault> {
    let Tree { root, trailer } = Tree::parse(text)?;
    let mut system = System::default();
    if let Some(model) = root.get("polymerModel").filter(|model| !model.text().eq_ignore_ascii_case("thread")) {
        if !model.text().eq_ignore_ascii_case("bead") {
            return Err(model.fault("must be thread or bead"));
        }
        system.has_beads = true;
    }
    read_domain(root.get("Domain").unwrap_or(&root), &mut system)?;
    read_mixture(root.need("Mixture")?, &mut system, ledger)?;
    system.chi = chi(root.get("ChiInteraction").map_or_else(|| root.need("Interaction"), Ok)?, system.kuhn.len())?;
    if let Some(film) = root.get("FilmEnvironment") {
        system.walls = Some(walls(film, &system)?);
    }
    let iterator = root.find(|label| ITERATORS.contains(&label.trim_end_matches("Film")));
    if let Some(iterator) = iterator {
        read_iterator(iterator, &mut system, ledger)?;
    }
    system.sweep = root.find(|label| ["Sweep", "LinearSweep"].contains(&label)).map(Sweep::of_block);
    // Whether a simulator runs is up to the commands, which account for it.
    if (has_commands || iterator.is_some())
        && let Some(simulator) = root.find(|label| label.ends_with("Simulator"))
    {
        simulator.read_whole();
        ledger.note(format!("{} (line {}) is left out, as no solve uses it", simulator.label, simulator.line));
    }
    lose_unread(&root, ledger);
    if let Some((line, word)) = trailer {
        ledger.note(format!("`{word:.30}` (line {line}) follows the last brace, so PSCF does not read it either"));
    }
    Ok(system)
}

fn lose_unread(block: &Item, ledger: &mut Ledger) {
    for item in &block.items {
        if item.is_read() {
            lose_unread(item, ledger);
            continue;
        }
        let reason = if item.label.ends_with("Simulator") {
            "there are no field-theoretic simulations here".into()
        } else if block.items.iter().any(|other| other.is_read() && other.label == item.label) {
            format!("{} has it twice, and only the first is carried over", block.label)
        } else {
            format!("it is not known in {}, so it may change the solution", block.label)
        };
        ledger.lose(format!("{} (line {}): {reason}", item.label, item.line));
    }
}

fn enter_tuning(block: &Item, labels: &[&str], ledger: &mut Ledger) {
    for item in block.items.iter().filter(|item| labels.contains(&&item.label[..])) {
        item.read_whole();
        ledger.tuning(&item.label);
    }
}

fn read_domain(domain: &Item, system: &mut System) -> Result<(), Fault> {
    if let Some(mode) = domain.get("mode").or_else(|| domain.get("xMax")) {
        return Err(mode.fault("belongs to PSCF's finite-difference program, and cells here are periodic"));
    }
    let mesh = domain.need("mesh")?;
    let size = |&size: &f64| index_below(size, MOST_POINTS_PER_AXIS + 1).filter(|size| *size > 0);
    let sizes = mesh.all_numbers()?.iter().map(size).collect::<Option<Vec<_>>>();
    system.mesh = sizes
        .filter(|sizes| (1..=3).contains(&sizes.len()))
        .ok_or_else(|| mesh.fault(&format!("needs 1, 2 or 3 whole numbers, from 1 to {MOST_POINTS_PER_AXIS}")))?;
    let dimension = system.dimension();

    // Release 1.0 and older may give the whole cell in place of the lattice.
    let item = domain.get("unitCell").map_or_else(|| domain.need("lattice"), Ok)?;
    let words = item.words();
    let not_a_cell = || item.fault(&format!("`{:.60}` is not a PSCF cell in {dimension}D", item.text()));
    system.lattice = words.first().ok_or_else(not_a_cell)?.to_lowercase();
    let parameters = lattice::parameters(dimension, &system.lattice).ok_or_else(not_a_cell)?;
    system.flexible = vec![false; parameters.len()];
    if words.len() > 1 {
        let values: Vec<f64> = words[1..].iter().filter_map(|word| number(word)).collect();
        system.cell = Some(lattice::sound_cell(dimension, &system.lattice, &values).ok_or_else(not_a_cell)?);
    }
    system.group = domain.get("groupName").map(Item::text);
    Ok(())
}

fn read_mixture(mixture: &Item, system: &mut System, ledger: &mut Ledger) -> Result<(), Fault> {
    let count = mixture.count("nMonomer", MOST_MONOMERS)?;
    let monomers = mixture.need("monomers")?;
    // Older releases put a number and a name before each length.
    let in_rows = Some(monomers.last_of_rows()).filter(|kuhn| kuhn.len() == count);
    system.kuhn = monomers.numbers(count).or_else(|fault| in_rows.ok_or(fault))?;
    if system.kuhn.iter().any(|length| *length <= 0.0) {
        return Err(monomers.fault("needs segment lengths above 0"));
    }
    system.chains = mixture.all("Polymer").map(|item| polymer(item, count)).collect::<Result<_, _>>()?;
    system.solvents = mixture.all("Solvent").map(|item| solvent(item, count)).collect::<Result<_, _>>()?;
    if system.has_beads && system.chains.iter().flat_map(|chain| &chain.blocks).any(|block| block.length.fract() != 0.0)
    {
        return Err(mixture.fault("needs a whole number of beads in each block, as polymerModel is bead"));
    }
    if system.chains.is_empty() {
        return Err(mixture.fault("needs a Polymer"));
    }
    for (label, listed) in [("nPolymer", system.chains.len()), ("nSolvent", system.solvents.len())] {
        if mixture.get(label).is_some() && mixture.count(label, MOST_SPECIES)? != listed {
            return Err(mixture.need(label)?.fault(&format!("must be {listed}, as that many are listed")));
        }
    }
    enter_tuning(mixture, &MIXTURE_TUNING, ledger);
    Ok(())
}

fn amount(species: &Item) -> Result<Amount, Fault> {
    match (species.get("phi"), species.get("mu")) {
        (Some(_), Some(mu)) => Err(mu.fault("cannot go with `phi`, as each sets the other; keep one")),
        (None, Some(_)) => species.number("mu").map(Amount::Mu),
        _ => species.number("phi").map(Amount::Fraction),
    }
}

fn polymer(item: &Item, monomers: usize) -> Result<Molecule, Fault> {
    let listed = item.need("blocks")?;
    let count = item.count("nBlock", MOST_BLOCKS)?.max(1);
    let is_branched = match item.get("type") {
        Some(kind) if kind.text().eq_ignore_ascii_case("branched") => true,
        Some(kind) if !kind.text().eq_ignore_ascii_case("linear") => {
            return Err(kind.fault("must be linear or branched"));
        }
        _ => false,
    };
    let block = |row: &[f64]| {
        let (monomer, length, ends) = match *row {
            [monomer, length] if !is_branched => (monomer, length, None),
            [monomer, length, first, second] if is_branched => (monomer, length, Some([first, second])),
            // Older releases number the blocks, and put the length last.
            [_, monomer, length] => (monomer, length, None),
            [_, monomer, first, second, length] => (monomer, length, Some([first, second])),
            _ => return None,
        };
        let ends = ends.map(|ends| ends.map(|vertex| vertex as i64));
        (length > 0.0).then_some(Block { monomer: index_below(monomer, monomers)?, length, ends })
    };
    let numbers = listed.all_numbers()?;
    let blocks = numbers.chunks((numbers.len() / count).max(1)).map(block).collect::<Option<Vec<_>>>();
    let blocks = blocks.filter(|blocks| blocks.len() == count).ok_or_else(|| {
        listed.fault(&format!("does not list {count} blocks, each with a listed monomer and a length above 0"))
    })?;
    Ok(Molecule { blocks, amount: amount(item)? })
}

fn solvent(item: &Item, monomers: usize) -> Result<Molecule, Fault> {
    let monomer = index_below(item.number("monomerId")?, monomers);
    let monomer = monomer.ok_or_else(|| item.fault("needs the monomerId of a listed monomer"))?;
    Ok(Molecule { blocks: vec![Block { monomer, length: item.number("size")?, ends: None }], amount: amount(item)? })
}

fn chi(interaction: &Item, monomers: usize) -> Result<Vec<Vec<f64>>, Fault> {
    let listed = interaction.need("chi")?;
    let mut chi = vec![vec![0.0; monomers]; monomers];
    for row in listed.all_numbers()?.chunks(3) {
        let monomer = |column: usize| index_below(*row.get(column)?, monomers);
        let (Some(i), Some(j), Some(&value)) = (monomer(0), monomer(1), row.get(2)) else {
            return Err(listed.fault("needs rows of two monomers and a value"));
        };
        chi[i][j] = value;
        chi[j][i] = value;
    }
    Ok(chi)
}

fn read_iterator(iterator: &Item, system: &mut System, ledger: &mut Ledger) -> Result<(), Fault> {
    let count = system.flexible.len();
    let is_flexible = iterator.get("isFlexible").map_or(Ok(true), |flag| flag.flags(1).map(|flags| flags[0]))?;
    let listed = iterator.get("flexibleParams").map_or(Ok(vec![true; count]), |listed| listed.flags(count))?;
    system.flexible = listed.iter().map(|is_listed| is_flexible && *is_listed).collect();
    enter_tuning(iterator, &ITERATOR_TUNING, ledger);
    if system.walls.is_some() {
        return Ok(());
    }
    if iterator.label.ends_with("Film") {
        system.walls = Some(walls(iterator, system)?);
        // In 2D this iterator frees the edge along the walls as soon as any parameter is flexible.
        if system.dimension() == 2 && system.flexible.contains(&true) {
            system.flexible.fill(true);
        }
    } else if let Some(generator) = iterator.get("ImposedFieldsGenerator") {
        let kind = generator.need("type")?;
        if kind.text() == "film" {
            system.walls = Some(walls(generator, system)?);
        } else {
            generator.read_whole();
            ledger.lose(format!("ImposedFieldsGenerator (line {}): only the type `film` is known", generator.line));
        }
    }
    Ok(())
}

/// From the `FilmEnvironment` of release 1.3, the `ImposedFieldsGenerator` of 1.2, or the iterator of 1.0 and 1.1.
fn walls(block: &Item, system: &System) -> Result<Walls, Fault> {
    let monomers = system.kuhn.len();
    let chi = |label: &str| block.get(label).map_or(Ok(vec![0.0; monomers]), |listed| listed.numbers(monomers));
    let excluded = if block.label.ends_with("Film") { "wallThickness" } else { "excludedThickness" };
    Ok(Walls {
        normal: block.count("normalVecId", system.dimension() - 1)?,
        interface: block.number("interfaceThickness")?,
        excluded: block.number(excluded)?,
        bottom: chi("chiBottom")?,
        top: chi("chiTop")?,
        bulk_line: block.get("fBulk").map(|bulk| bulk.line),
    })
}

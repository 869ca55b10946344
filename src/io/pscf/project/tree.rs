//! The nested blocks of the C++ program's parameter file. Each item knows whether it has been read, so that none can
//! be passed over in silence.

use std::cell::Cell;

use crate::io::pscf::Fault;

/// A label with its values, or a block of such items.
#[derive(Debug, Default)]
pub(super) struct Item {
    pub label: String,
    pub line: usize,
    /// The values, each with its line.
    values: Vec<(usize, String)>,
    pub items: Vec<Item>,
    is_read: Cell<bool>,
}

pub(super) struct Tree {
    pub root: Item,
    /// The first word after the last brace, and its line. PSCF never reads that far.
    pub trailer: Option<(usize, String)>,
}

const DEEPEST: usize = 16;

pub(super) fn number(word: &str) -> Option<f64> {
    word.replace(['D', 'd'], "e").parse().ok().filter(|value: &f64| value.is_finite())
}

/// A bracket that opens stays with its label, and one that closes is a word of its own.
fn words(line: &str) -> Vec<String> {
    let mut spaced = line.split('#').next().unwrap_or("").to_string();
    for bracket in ['{', '[', '('] {
        spaced = spaced.replace(&format!(" {bracket}"), &bracket.to_string()).replace(bracket, &format!("{bracket} "));
    }
    for bracket in ['}', ']', ')'] {
        spaced = spaced.replace(bracket, &format!(" {bracket} "));
    }
    spaced.split_whitespace().map(String::from).collect()
}

impl Tree {
    /// PSCF reads by words, so the breaks between lines mean nothing.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let lines = (1..).zip(text.lines());
        let mut stream = lines.flat_map(|(line, text)| words(text).into_iter().map(move |word| (line, word)));
        let mut open: Vec<Item> = Vec::new();
        let mut takes_values = false;
        while let Some((line, word)) = stream.next() {
            if word.ends_with('{') {
                if open.len() == DEEPEST {
                    return Err((line, format!("blocks are nested more than {DEEPEST} deep; close each with }}")));
                }
                open.push(Item::new(&word, line));
                takes_values = false;
                continue;
            }
            let stray = || (line, format!("`{word:.30}` belongs to no label"));
            let mut block = open.pop().ok_or_else(stray)?;
            if word == "}" {
                match open.last_mut() {
                    Some(parent) => parent.items.push(block),
                    None => return Ok(Self { root: block, trailer: stream.next() }),
                }
                takes_values = false;
                continue;
            }
            if word.ends_with(['[', '(']) {
                let mut array = Item::new(&word, line);
                array.values = stream.by_ref().take_while(|(_, word)| word != "]" && word != ")").collect();
                block.items.push(array);
                takes_values = false;
            } else if let Some(item) = block.items.last_mut().filter(|item| takes_values && item.takes(&word)) {
                item.values.push((line, word));
            } else if word.starts_with(char::is_alphabetic) {
                block.items.push(Item::new(&word, line));
                takes_values = true;
            } else {
                return Err(stray());
            }
            open.push(block);
        }
        Err((text.lines().count(), "the file is cut short: it ends before its last }".into()))
    }
}

impl Item {
    fn new(label: &str, line: usize) -> Self {
        Self { label: label.trim_end_matches(['{', '[', '(']).into(), line, ..Self::default() }
    }

    /// Whether a word is one more value of this label, which has no brackets. Old files name their monomers.
    fn takes(&self, word: &str) -> bool {
        let is_name = self.label == "monomers" && !["nPolymer", "nSolvent"].contains(&word);
        self.values.is_empty() || number(word).is_some() || is_name
    }

    pub fn is_read(&self) -> bool {
        self.is_read.get()
    }

    /// Counts it as read, with all that it holds.
    pub fn read_whole(&self) {
        self.is_read.set(true);
        self.items.iter().for_each(Self::read_whole);
    }

    /// The first item whose label `suits`, which then counts as read.
    pub fn find(&self, suits: impl Fn(&str) -> bool) -> Option<&Self> {
        self.items.iter().find(|item| suits(&item.label)).inspect(|item| item.is_read.set(true))
    }

    pub fn all<'a>(&'a self, label: &'a str) -> impl Iterator<Item = &'a Self> {
        self.items.iter().filter(move |item| item.label == label).inspect(|item| item.is_read.set(true))
    }

    pub fn get(&self, label: &str) -> Option<&Self> {
        self.find(|own| own == label)
    }

    pub fn need(&self, label: &str) -> Result<&Self, Fault> {
        self.get(label).ok_or_else(|| self.fault(&format!("has no `{label}`")))
    }

    pub fn fault(&self, problem: &str) -> Fault {
        (self.line, format!("{} {problem}", self.label))
    }

    pub fn words(&self) -> Vec<&str> {
        self.values.iter().map(|(_, word)| &word[..]).collect()
    }

    /// Its values as one text.
    pub fn text(&self) -> String {
        self.words().join(" ")
    }

    /// The last number of each line.
    pub fn last_of_rows(&self) -> Vec<f64> {
        let rows = self.values.chunk_by(|a, b| a.0 == b.0);
        rows.filter_map(|row| number(&row[row.len() - 1].1)).collect()
    }

    pub fn all_numbers(&self) -> Result<Vec<f64>, Fault> {
        let read = |word: &str| number(word).ok_or_else(|| self.fault(&format!("holds `{word:.30}`, not a number")));
        self.words().into_iter().map(read).collect()
    }

    pub fn numbers(&self, count: usize) -> Result<Vec<f64>, Fault> {
        let numbers = self.all_numbers()?;
        if numbers.len() == count {
            Ok(numbers)
        } else {
            Err(self.fault(&format!("has {} numbers, but needs {count}", numbers.len())))
        }
    }

    pub fn flags(&self, count: usize) -> Result<Vec<bool>, Fault> {
        let flag = |word: &str| match word {
            "0" | "false" => Some(false),
            "1" | "true" => Some(true),
            _ => None,
        };
        let flags = self.words().into_iter().map(flag).collect::<Option<Vec<_>>>();
        flags.filter(|flags| flags.len() == count).ok_or_else(|| self.fault(&format!("needs {count} of 0 or 1")))
    }

    pub fn number(&self, label: &str) -> Result<f64, Fault> {
        Ok(self.need(label)?.numbers(1)?[0])
    }

    /// A whole number up to `most`.
    pub fn count(&self, label: &str, most: usize) -> Result<usize, Fault> {
        let item = self.need(label)?;
        index_below(item.numbers(1)?[0], most + 1)
            .ok_or_else(|| item.fault(&format!("must be a whole number up to {most}")))
    }
}

/// A number as an index from 0 to `count` − 1, if it is one.
pub(super) fn index_below(value: f64, count: usize) -> Option<usize> {
    (value.fract() == 0.0 && (0.0..count as f64).contains(&value)).then_some(value as usize)
}

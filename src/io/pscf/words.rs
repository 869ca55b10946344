//! A field file as a stream of words that know their lines.

use super::Fault;
use crate::io::header::LARGEST_VALUE;

pub(super) struct Words<'a> {
    words: std::iter::Peekable<Box<dyn Iterator<Item = (usize, &'a str)> + 'a>>,
    pub line: usize,
}

impl<'a> Words<'a> {
    /// Fortran writes a complex number as (re, im).
    pub fn of(text: &'a str) -> Self {
        let words = |(index, line): (usize, &'a str)| {
            line.split(|c: char| c.is_whitespace() || "(,)".contains(c))
                .filter(|word| !word.is_empty())
                .map(move |word| (index + 1, word))
        };
        Self {
            words: (Box::new(text.lines().enumerate().flat_map(words)) as Box<dyn Iterator<Item = _>>).peekable(),
            line: 1,
        }
    }

    /// The next word and its line.
    pub fn peek(&mut self) -> Option<(usize, &'a str)> {
        self.words.peek().copied()
    }

    /// So many `rows` of `width` numbers, which must end the file. They are read before they are placed, so that a false
    /// count cannot claim memory.
    pub fn table(&mut self, rows: usize, width: usize, labels: usize) -> Result<Vec<f64>, Fault> {
        let read = |at: usize| match self.peek() {
            Some(_) if at % width < labels => self.next("a row").map(|_| 0.0),
            Some(_) => self.real("a field's value"),
            None => Err((self.line, format!("the file is cut short: it has {} of its {rows} rows", at / width))),
        };
        let values = (0..rows * width).map(read).collect::<Result<Vec<_>, _>>()?;
        match self.peek() {
            Some((line, _)) => Err((
                line,
                format!("there are more values than {rows} rows of {width}; check N_monomer and the count of rows"),
            )),
            None => Ok(values),
        }
    }

    pub fn next(&mut self, what: &str) -> Result<&'a str, Fault> {
        let (line, word) =
            self.words.next().ok_or_else(|| (self.line, format!("the file is cut short: it ends before {what}")))?;
        self.line = line;
        Ok(word.trim_matches(['\'', '"']))
    }

    /// Takes the next word if it is one of these labels.
    pub fn takes(&mut self, labels: &[&str]) -> bool {
        self.words.next_if(|(_, word)| labels.iter().any(|label| word.eq_ignore_ascii_case(label))).is_some()
    }

    pub fn label(&mut self, labels: &[&str]) -> Result<(), Fault> {
        if self.takes(labels) {
            return Ok(());
        }
        let found: String = self.next(labels[0])?.chars().take(30).collect();
        Err((self.line, format!("expected `{}` but found `{found}`; this is not a PSCF field file", labels[0])))
    }

    pub fn real(&mut self, what: &str) -> Result<f64, Fault> {
        let word = self.next(what)?;
        let value = word
            .parse()
            .or_else(|_| word.replace(['D', 'd'], "e").parse())
            .ok()
            .filter(|value: &f64| value.abs() <= LARGEST_VALUE);
        value.ok_or_else(|| {
            (self.line, format!("{what} is `{word:.30}`, but must be a number of size {LARGEST_VALUE:e} or less"))
        })
    }

    pub fn count(&mut self, what: &str, most: usize) -> Result<usize, Fault> {
        let count = self.next(what)?.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| (self.line, format!("{what} must be a whole number from 1 to {most}")))
    }

    pub fn labelled(&mut self, label: &str, most: usize) -> Result<usize, Fault> {
        self.label(&[label])?;
        self.count(label, most)
    }
}

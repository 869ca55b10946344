//! A text as Fortran's list-directed input reads it: each read starts on a new line, takes as many lines as its values
//! need, and ignores the rest of the last one.

use super::tree::{index_below, number};
use crate::io::pscf::Fault;

/// No array of a script is longer, so a false repeat count cannot claim memory.
const MOST_REPEATS: usize = 256;

pub(super) struct Records {
    /// The lines that hold anything, each with its number.
    lines: Vec<(usize, Vec<String>)>,
    next: usize,
}

/// Blanks and commas separate values, quotes join them, and `2*1.5` stands for 1.5 twice.
fn values(line: &str) -> Vec<String> {
    let is_separator = |c: char| c.is_whitespace() || c == ',';
    let mut values = Vec::new();
    let mut rest = line.trim_start_matches(is_separator);
    while let Some(first) = rest.chars().next() {
        if first == '\'' || first == '"' {
            let (quoted, after) = rest[1..].split_once(first).unwrap_or((&rest[1..], ""));
            values.push(quoted.trim().to_string());
            rest = after;
        } else {
            let (word, after) = rest.split_once(is_separator).unwrap_or((rest, ""));
            let repeated = word.split_once('*').and_then(|(count, value)| Some((count.parse().ok()?, value)));
            let (count, value) = repeated.filter(|(count, _)| *count <= MOST_REPEATS).unwrap_or((1, word));
            values.extend(std::iter::repeat_n(value.to_string(), count));
            rest = after;
        }
        rest = rest.trim_start_matches(is_separator);
    }
    values
}

impl Records {
    pub fn of(text: &str) -> Self {
        let lines = (1..).zip(text.lines().map(values)).filter(|(_, values)| !values.is_empty());
        Self { lines: lines.collect(), next: 0 }
    }

    /// The number of the last line that was read.
    pub fn line(&self) -> usize {
        self.next.checked_sub(1).map_or(1, |last| self.lines[last].0)
    }

    pub fn fault(&self, problem: impl Into<String>) -> Fault {
        (self.line(), problem.into())
    }

    /// The first value of the next line.
    pub fn peek(&self) -> Option<&str> {
        self.lines.get(self.next).map(|(_, values)| &values[0][..])
    }

    /// Whether the next line comes straight after the last, with no blank one between.
    pub fn is_adjacent(&self) -> bool {
        self.lines.get(self.next).is_some_and(|(line, _)| *line == self.line() + 1)
    }

    fn record(&mut self, what: &str) -> Result<Vec<String>, Fault> {
        let Some((_, values)) = self.lines.get(self.next) else {
            return Err(self.fault(format!("the file is cut short: it ends before {what}")));
        };
        self.next += 1;
        Ok(values.clone())
    }

    /// The first value of a line.
    pub fn word(&mut self, what: &str) -> Result<String, Fault> {
        Ok(self.record(what)?.swap_remove(0))
    }

    /// A line above each value labels it, and may say anything.
    pub fn skip_label(&mut self, what: &str) -> Result<(), Fault> {
        self.record(what).map(drop)
    }

    pub fn text(&mut self, what: &str) -> Result<String, Fault> {
        self.skip_label(what)?;
        self.word(what)
    }

    /// Only the first letter counts, after any full stop.
    pub fn logical(&mut self, what: &str) -> Result<bool, Fault> {
        let word = self.text(what)?;
        match word.strip_prefix('.').unwrap_or(&word).chars().next() {
            Some('T' | 't') => Ok(true),
            Some('F' | 'f') => Ok(false),
            _ => Err(self.fault(format!("{what} is `{word:.30}`, but must be T or F"))),
        }
    }

    /// One read of `count` numbers, with no label.
    fn row(&mut self, what: &str, count: usize) -> Result<Vec<f64>, Fault> {
        let mut numbers = Vec::new();
        while numbers.len() < count {
            for word in self.record(what)?.iter().take(count - numbers.len()) {
                let problem = || format!("{what} needs a number in place of `{word:.30}`; values go by position");
                numbers.push(number(word).ok_or_else(|| self.fault(problem()))?);
            }
        }
        Ok(numbers)
    }

    /// One read for each of `lengths`, with no label. Failing that, the numbers may share their lines.
    pub fn unlabelled_rows(&mut self, what: &str, lengths: &[usize]) -> Result<Vec<f64>, Fault> {
        let first = self.next;
        let rows = lengths.iter().map(|&length| self.row(what, length)).collect::<Result<Vec<_>, _>>();
        rows.map(|rows| rows.concat()).or_else(|fault| {
            self.next = first;
            self.row(what, lengths.iter().sum()).map_err(|_| fault)
        })
    }

    pub fn rows(&mut self, what: &str, lengths: &[usize]) -> Result<Vec<f64>, Fault> {
        self.skip_label(what)?;
        self.unlabelled_rows(what, lengths)
    }

    pub fn real(&mut self, what: &str) -> Result<f64, Fault> {
        Ok(self.rows(what, &[1])?[0])
    }

    /// Rows of whole numbers from 1 to `most`.
    pub fn counts(&mut self, what: &str, lengths: &[usize], most: usize) -> Result<Vec<usize>, Fault> {
        let count = |value: f64| index_below(value, most + 1).filter(|count| *count > 0);
        let counts = self.rows(what, lengths)?.into_iter().map(count).collect::<Option<_>>();
        counts.ok_or_else(|| self.fault(format!("{what} must be whole and from 1 to {most}")))
    }

    /// A whole number from 0 to `most`.
    pub fn count(&mut self, what: &str, most: usize) -> Result<usize, Fault> {
        let count = index_below(self.real(what)?, most + 1);
        count.ok_or_else(|| self.fault(format!("{what} must be a whole number up to {most}")))
    }
}

//! Typed values from the tree, with errors that give the file, the line, the key and the fix.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::Document;
use super::tree::{Node, Value, fold};
use crate::error::{Error, Result};

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub document: &'a Document,
    pub node: &'a Node,
    pub key: String,
}

/// A map whose keys have all been checked.
pub(super) struct Section<'a> {
    pub entry: Entry<'a>,
    known: &'static [&'static str],
    values: Vec<(&'static str, Entry<'a>)>,
}

/// A value for each axis, or one for all.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum PerAxis<T> {
    Each(Vec<T>),
    All(T),
}

impl<T: Clone> PerAxis<T> {
    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Each(values) => Some(values.len()),
            Self::All(_) => None,
        }
    }

    /// `count` values, or an error at `key` that says why there should be that many.
    pub fn expand(&self, count: usize, key: &str, reason: &str) -> Result<Vec<T>> {
        match self {
            Self::All(value) if count > 0 => Ok(vec![value.clone(); count]),
            Self::Each(values) if values.len() == count => Ok(values.clone()),
            _ => Err(Error::input(
                key,
                format!("has {} entries but needs {count}, because {reason}", self.count().unwrap_or(1)),
            )),
        }
    }
}

/// "did you mean" the nearest of `choices`, or else a list of them.
pub(super) fn suggest(word: &str, choices: &[&str]) -> String {
    let word: String = fold(word).chars().take(64).collect();
    let likeness = |choice: &&str| strsim::jaro_winkler(&word, &fold(choice));
    let nearest = choices
        .iter()
        .copied()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|choice| likeness(choice) > 0.75);
    let guess = nearest.map_or(String::new(), |choice| format!("did you mean `{choice}`? "));
    format!("{guess}The choices are: {}", choices.join(", "))
}

impl<'a> Entry<'a> {
    pub fn fault(&self, problem: impl ToString) -> Error {
        let key = if self.key.is_empty() { "input".into() } else { self.key.clone() };
        Error::Input { place: Some(self.document.place(self.node.line)), key, problem: problem.to_string() }
    }

    fn below(&self, part: impl std::fmt::Display, node: &'a Node) -> Self {
        let key = if self.key.is_empty() { part.to_string() } else { format!("{}.{part}", self.key) };
        Self { document: self.document, node, key }
    }

    pub fn is_map(&self) -> bool {
        matches!(self.node.value, Value::Map(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    /// The entries of a map whose keys are the user's own. `same` gives the form in which two must differ.
    pub fn named(&self, same: fn(&str) -> String) -> Result<Vec<(&'a str, Self)>> {
        let entries = match &self.node.value {
            Value::Map(entries) => &entries[..],
            Value::Null => &[],
            _ => return Err(self.fault("should hold `key: value` pairs, indented below it or in braces")),
        };
        let mut seen = std::collections::HashMap::new();
        for (name, line, node) in entries {
            if let Some(first) = seen.insert(same(name), line) {
                let key = self.below(name, node).key;
                let problem = format!("is given twice, here and on line {first}; keep one");
                return Err(Error::Input { place: Some(self.document.place(*line)), key, problem });
            }
        }
        Ok(entries.iter().map(|(name, _, node)| (&name[..], self.below(name, node))).collect())
    }

    /// The map at this entry, which may hold only the `known` keys.
    pub fn table(&self, known: &'static [&'static str]) -> Result<Section<'a>> {
        let mut values = Vec::new();
        for (index, (name, entry)) in self.named(fold)?.into_iter().enumerate() {
            let Some(&key) = known.iter().find(|key| fold(key) == fold(name)) else {
                let Value::Map(entries) = &self.node.value else { unreachable!("it has entries") };
                let home = super::KEYS
                    .iter()
                    .find(|(section, keys)| !section.contains('.') && keys.iter().any(|key| fold(key) == fold(name)));
                let fix = match home {
                    _ if name.contains(':') => "put a space after the colon".into(),
                    Some(("", _)) => "did you mean it as a section of its own, not indented?".into(),
                    // Each stands in place of the other, so a key of one is no hint at a wrong indent.
                    Some(("model" | "sample", _))
                        if ["model", "sample"].iter().any(|own| self.key.starts_with(own))
                            && !self.key.contains('.') =>
                    {
                        suggest(name, known)
                    }
                    Some((section, _)) => format!("did you mean `{section}.{name}`? Indent it under `{section}:`"),
                    None => suggest(name, known),
                };
                return Err(Error::Input {
                    place: Some(self.document.place(entries[index].1)),
                    key: entry.key,
                    problem: format!("unknown key; {fix}"),
                });
            };
            let is_section = self.key.is_empty();
            if entry.node.value == Value::Null && !is_section {
                return Err(self.below(key, entry.node).fault("has no value; give one, or remove the key"));
            }
            values.push((key, self.below(key, entry.node)));
        }
        Ok(Section { entry: self.clone(), known, values })
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self, most: usize) -> Result<Vec<Self>> {
        let Value::List(items) = &self.node.value else { return Ok(vec![self.clone()]) };
        if items.len() > most {
            return Err(self.fault(format!("has {} entries; the limit is {most}{}", items.len(), self.comma_hint())));
        }
        Ok(items.iter().enumerate().map(|(index, node)| self.below(index, node)).collect())
    }

    /// A remark on decimal commas, if this list may hold some.
    pub fn comma_hint(&self) -> &'static str {
        let Value::List(items) = &self.node.value else { return "" };
        let whole = |node: &Node| matches!(&node.value, Value::Scalar(text) if !text.contains('.'));
        let suspect = items.windows(2).any(|pair| pair[1].after_comma && whole(&pair[0]) && whole(&pair[1]));
        if suspect {
            "; if a comma there is a decimal comma, write a point, as in 4.8; otherwise put a space after it"
        } else {
            ""
        }
    }

    /// The items of a list of reals of any length, in which a decimal comma would pass for a separator.
    pub fn reals(&self, most: usize) -> Result<Vec<Self>> {
        let items = self.items(most)?;
        if !self.comma_hint().is_empty() && items.iter().skip(1).any(|item| !item.node.after_comma) {
            return Err(self.fault(format!("mixes commas with and without a space{}", self.comma_hint())));
        }
        Ok(items)
    }

    pub fn per_axis<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<PerAxis<T>> {
        if self.is_list() {
            self.items(3)?.iter().map(read).collect::<Result<_>>().map(PerAxis::Each)
        } else {
            read(self).map(PerAxis::All)
        }
    }

    pub fn text(&self) -> Result<String> {
        match &self.node.value {
            Value::Scalar(text) => Ok(text.trim().to_string()),
            // The name of a tiling, such as [3^6], reads as a list.
            Value::List(items) if items.len() == 1 => match &items[0].value {
                Value::Scalar(text) if text.contains('^') => Ok(format!("[{text}]")),
                _ => Err(self.fault("should be a single value; remove the brackets")),
            },
            _ => Err(self.fault("should be a single value")),
        }
    }

    pub fn is_auto(&self) -> bool {
        self.text().is_ok_and(|text| fold(&text) == "auto")
    }

    /// The text without its unit, if that is nm.
    fn before_nm(&self) -> Option<String> {
        Some(self.text().ok()?.to_lowercase().strip_suffix("nm")?.trim_end().into())
    }

    pub fn is_in_nm(&self) -> bool {
        self.before_nm().is_some()
    }

    /// A number that is in nm, whether or not it says so.
    pub fn in_nm(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.parsed(&self.before_nm().map_or_else(|| self.text(), Ok)?, range)
    }

    /// A length in Rg. It may be written in nm if a sample says how many make Rg.
    pub fn length(&self, range: RangeInclusive<f64>, rg_nm: Option<f64>) -> Result<f64> {
        if !self.is_in_nm() {
            return self.real(range);
        }
        let rg_nm = rg_nm.ok_or_else(|| {
            self.fault("is in nm, but only a `sample` says how long Rg is; give it in Rg, or write a `sample` in place of `model`")
        })?;
        let limit = |limit: f64| format!("{:.3e}", limit * rg_nm).parse().unwrap_or(limit);
        Ok(self.in_nm(limit(*range.start())..=limit(*range.end()))? / rg_nm)
    }

    pub fn real(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.parsed(&self.text()?, range)
    }

    fn parsed(&self, text: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let plain = text.to_lowercase().replace('_', "").replace(".inf", "inf").replace('∞', "inf").replace('d', "e");
        let value =
            plain.parse::<f64>().ok().filter(|value| !value.is_nan()).ok_or_else(|| match text.replace(',', ".") {
                fixed if fixed.parse::<f64>().is_ok() && fixed != text => {
                    self.fault(format!("`{text}` has a decimal comma; write {fixed}"))
                }
                _ => self.fault(format!("`{text}` is not a number; write one such as 0.6 or 1e-6")),
            })?;
        let show = |limit: f64| {
            if limit != 0.0 && !(1e-3..1e7).contains(&limit.abs()) { format!("{limit:e}") } else { limit.to_string() }
        };
        let problem = || {
            self.fault(format!(
                "{text} is out of range; give a value from {} to {}",
                show(*range.start()),
                show(*range.end())
            ))
        };
        range.contains(&value).then_some(value).ok_or_else(problem)
    }

    pub fn integer(&self, range: RangeInclusive<i64>) -> Result<i64> {
        let value = self.real(*range.start() as f64..=*range.end() as f64)?;
        if value.fract() != 0.0 {
            return Err(self.fault(format!("{value} is not a whole number; write {}", value.round())));
        }
        // Large seeds have more digits than a double.
        Ok(self.text()?.parse().unwrap_or(value as i64))
    }

    pub fn count(&self, range: RangeInclusive<usize>) -> Result<usize> {
        Ok(self.integer(*range.start() as i64..=*range.end() as i64)? as usize)
    }

    /// The value whose name, or one of whose other spellings, this is.
    pub fn choice<T: Copy>(&self, choices: &[(&str, &[&str], T)]) -> Result<T> {
        let text = self.text()?;
        let bare = |name: &str| fold(name).replace(['[', ']'], "");
        let found =
            choices.iter().find(|(name, others, _)| others.iter().chain([name]).any(|name| bare(name) == bare(&text)));
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        found
            .map(|choice| choice.2)
            .ok_or_else(|| self.fault(format!("`{text}` is not known; {}", suggest(&text, &names))))
    }

    pub fn flag(&self) -> Result<bool> {
        self.choice(&[("true", &["yes", "on", "1"], true), ("false", &["no", "off", "0"], false)])
    }

    /// `23h30m`, `1.5h`, seconds, or SLURM's `[days-]hours:minutes:seconds`.
    pub fn duration(&self) -> Result<Duration> {
        let text = self.text()?.to_lowercase();
        let (days, clock) = text.split_once('-').filter(|_| text.contains(':')).unwrap_or(("0", &text));
        let numbers: Option<Vec<f64>> =
            [days].into_iter().chain(clock.split(':')).map(|part| part.parse().ok()).collect();
        let duration = match numbers.as_deref() {
            Some(&[_, seconds]) => Duration::try_from_secs_f64(seconds).ok(),
            Some(&[days, hours, minutes, seconds]) => {
                Duration::try_from_secs_f64(((days * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds).ok()
            }
            _ => humantime::parse_duration(&text).ok(),
        };
        duration.ok_or_else(|| self.fault(format!("`{text}` is not a duration; write it as 23h30m, 90s or 23:30:00")))
    }
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<&Entry<'a>> {
        debug_assert!(self.known.contains(&key), "{key} is not listed");
        self.values.iter().find(|(name, _)| *name == key).map(|(_, entry)| entry)
    }

    pub fn need(&self, key: &str, example: &str) -> Result<&Entry<'a>> {
        let missing =
            || self.entry.below(key, self.entry.node).fault(format!("is missing; add it, as in `{key}: {example}`"));
        self.get(key).ok_or_else(missing)
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// `optional`, where `auto` is the same as leaving the key out.
    pub fn automatic<T>(&self, key: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).filter(|entry| !entry.is_auto()).map(read).transpose()
    }

    /// The table at `key`, or an empty one.
    pub fn section(&self, key: &str, known: &'static [&'static str]) -> Result<Section<'a>> {
        match self.get(key) {
            Some(entry) => entry.table(known),
            None => Ok(Section { entry: self.entry.below(key, self.entry.node), known, values: Vec::new() }),
        }
    }

    /// Refuses any of `keys` that is given, as it would have no effect.
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<()> {
        keys.iter().find_map(|key| self.get(key)).map_or(Ok(()), |entry| Err(entry.fault(reason)))
    }
}

impl Document {
    pub(super) fn root(&self) -> Entry<'_> {
        Entry { document: self, node: &self.root, key: String::new() }
    }
}

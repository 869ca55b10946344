//! YAML as a tree that remembers its lines. Scalars stay text until a reader knows what they should be.

use std::collections::HashMap;

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

const DEEPEST: usize = 32;
const MOST_NODES: usize = 100_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Null,
    Scalar(String),
    List(Vec<Node>),
    /// (key, line of the key, value)
    Map(Vec<(String, usize, Node)>),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Node {
    pub value: Value,
    /// 0 for a value that came from the command line.
    pub line: usize,
    /// Whether it follows a digit and a comma with no space, as the decimals of 4,8 do.
    pub after_comma: bool,
}

/// A line, and what is wrong on it.
pub(super) type Fault = (usize, String);

/// Keys and names match whatever their case and separators.
pub(super) fn fold(name: &str) -> String {
    name.replace('χ', "chi")
        .replace('η', "eta")
        .replace('λ', "lambda")
        .replace('β', "beta")
        .to_lowercase()
        .replace(['_', '-', ' ', '+'], "")
}

impl Node {
    pub fn new(value: Value, line: usize) -> Self {
        Self { value, line, after_comma: false }
    }

    /// The entry of a map or list that one part of a dotted key names.
    pub fn child(&self, part: &str) -> Option<&Node> {
        match &self.value {
            Value::Map(entries) => entries.iter().find(|entry| fold(&entry.0) == fold(part)).map(|entry| &entry.2),
            Value::List(items) => items.get(part.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// (nodes, depth)
    fn extent(&self) -> (usize, usize) {
        let join = |(nodes, depth): (usize, usize), child: &Node| {
            let (more, below) = child.extent();
            (nodes + more, depth.max(below + 1))
        };
        match &self.value {
            Value::List(items) => items.iter().fold((1, 1), join),
            Value::Map(entries) => entries.iter().map(|entry| &entry.2).fold((1 + entries.len(), 1), join),
            Value::Scalar(text) => (1 + text.len() / 64, 1),
            Value::Null => (1, 1),
        }
    }

    pub fn forget_lines(&mut self) {
        self.line = 0;
        match &mut self.value {
            Value::List(items) => items.iter_mut().for_each(Self::forget_lines),
            Value::Map(entries) => entries.iter_mut().for_each(|(_, line, node)| {
                *line = 0;
                node.forget_lines();
            }),
            _ => {}
        }
    }
}

struct Builder<'a> {
    parser: Parser<std::str::Chars<'a>>,
    lines: Vec<Vec<char>>,
    anchors: HashMap<usize, Node>,
    nodes: usize,
}

pub(super) fn parse(text: &str) -> Result<Node, Fault> {
    for (index, line) in text.lines().enumerate() {
        let content = line.trim_start();
        if line[..line.len() - content.len()].contains('\t') && !content.is_empty() && !content.starts_with('#') {
            let key = content.split(':').next().unwrap_or(content);
            return Err((index + 1, format!("`{key}` is indented with a tab; YAML needs spaces")));
        }
    }
    // Any tab left separates words.
    let text = text.replace('\t', " ");
    let lines = text.lines().map(|line| line.chars().collect()).collect();
    let mut builder = Builder { parser: Parser::new_from_str(&text), lines, anchors: HashMap::new(), nodes: 0 };
    let mut root = Node::new(Value::Null, 1);
    loop {
        match builder.next()? {
            (Event::StreamEnd, _) => return Ok(root),
            (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd | Event::Nothing, _) => {}
            (event, mark) => match builder.node(event, mark, 0)? {
                Node { value: Value::Null, .. } => {}
                node if root.value == Value::Null => root = node,
                node => return Err((node.line, "a second YAML document starts here; a file describes one run".into())),
            },
        }
    }
}

impl Builder<'_> {
    fn next(&mut self) -> Result<(Event, Marker), Fault> {
        self.parser.next_token().map_err(|error| {
            let line = error.marker().line();
            let text: String =
                self.lines.get(line.wrapping_sub(1)).map_or(String::new(), |line| line.iter().take(60).collect());
            (
                line,
                format!(
                    "not valid YAML near `{}` ({}); check the indentation, colons and brackets",
                    text.trim(),
                    error.info()
                ),
            )
        })
    }

    fn node(&mut self, event: Event, mark: Marker, depth: usize) -> Result<Node, Fault> {
        let line = mark.line();
        let (value, anchor) = match event {
            _ if depth > DEEPEST => return Err((line, format!("nested deeper than the limit of {DEEPEST} levels"))),
            Event::Scalar(text, TScalarStyle::Plain, anchor, _)
                if ["", "~", "null"].contains(&&*text.to_lowercase()) =>
            {
                (Value::Null, anchor)
            }
            Event::Scalar(text, _, anchor, _) => (Value::Scalar(text), anchor),
            Event::SequenceStart(anchor, _) => (Value::List(self.items(&Event::SequenceEnd, depth)?), anchor),
            Event::MappingStart(anchor, _) => (Value::Map(self.entries(depth)?), anchor),
            Event::Alias(anchor) => (
                self.anchors.get(&anchor).ok_or((line, "an alias refers to itself".to_string()))?.value.clone(),
                usize::MAX,
            ),
            _ => return Err((line, "not valid YAML".into())),
        };
        let before = self.lines.get(line.wrapping_sub(1)).and_then(|text| text.get(..mark.col()));
        let node = Node { value, line, after_comma: matches!(before, Some([.., '0'..='9', ','])) };
        // Anchors and aliases are copied, so they count in full.
        let (size, below) = if anchor > 0 { node.extent() } else { (1, 0) };
        self.nodes += size;
        if self.nodes > MOST_NODES || depth + below > DEEPEST {
            return Err((
                line,
                format!("beyond the limit of {MOST_NODES} values and {DEEPEST} levels, counting expanded aliases"),
            ));
        }
        if anchor > 0 && anchor < usize::MAX {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn items(&mut self, end: &Event, depth: usize) -> Result<Vec<Node>, Fault> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (event, _) if event == *end => return Ok(items),
                (event, mark) => items.push(self.node(event, mark, depth + 1)?),
            }
        }
    }

    fn entries(&mut self, depth: usize) -> Result<Vec<(String, usize, Node)>, Fault> {
        let mut entries = Vec::<(String, usize, Node)>::new();
        let mut merged = Vec::new();
        let mut items = self.items(&Event::MappingEnd, depth)?.into_iter();
        while let Some((key, mut value)) = items.next().zip(items.next()) {
            let Value::Scalar(name) = key.value else { return Err((key.line, "a key must be a plain word".into())) };
            match (entries.last_mut(), value.value) {
                // In braces, `f: 0,6` reads as `f: 0` and a key `6`. Rejoin them, for the reader to refuse by name.
                (Some((_, _, Node { value: Value::Scalar(whole), .. })), Value::Null)
                    if key.after_comma && name.starts_with(|c: char| c.is_ascii_digit()) =>
                {
                    *whole = format!("{whole},{name}");
                }
                (_, Value::Map(shared)) if name == "<<" => merged.extend(shared),
                (_, other) => {
                    value.line = if other == Value::Null { key.line } else { value.line };
                    entries.push((name, key.line, Node { value: other, ..value }));
                }
            }
        }
        if !merged.is_empty() {
            let own: std::collections::HashSet<String> = entries.iter().map(|entry| fold(&entry.0)).collect();
            entries.extend(merged.into_iter().filter(|entry| !own.contains(&fold(&entry.0))));
        }
        Ok(entries)
    }
}

//! An input file as a tree, with overrides applied.

use std::path::{Path, PathBuf};

use super::tree::{self, Node, Value, fold};
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// The keys of a range in `sweep.vary`. They are the only ones that can follow a dotted key there.
pub(super) const RANGE_KEYS: &[&str] = &["from", "to", "points"];

#[derive(Debug, Clone)]
pub(crate) struct Document {
    /// The file, for messages and for what is relative to it.
    pub path: PathBuf,
    pub(super) root: Node,
}

/// The name below `node` that `parts[depth..]` begin with. A monomer's name may hold dots, and a varied key does.
fn name_at(node: &Node, parts: &[&str], depth: usize) -> String {
    let rest = &parts[depth..];
    let is_held =
        |count: &usize| matches!(node.value, Value::Map(_)) && node.child(&rest[..*count].join(".")).is_some();
    let is_varied = depth == 2 && fold(&parts[..2].join(".")) == "sweep.vary";
    let ends_in_range = rest.len() > 1 && RANGE_KEYS.contains(&&fold(rest[rest.len() - 1])[..]);
    let new = if is_varied { rest.len() - usize::from(ends_in_range) } else { 1 };
    rest[..(2..=rest.len()).rev().find(is_held).unwrap_or(new)].join(".")
}

impl Document {
    /// The root reads the file, so that all ranks see the same text.
    pub fn read(comm: &Comm, path: &Path) -> Result<Self> {
        Self::parse(&comm.on_root(|| super::text::read(path))?, path)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let fault = |(line, problem)| Error::File { path: format!("{}:{line}", path.display()), problem };
        Ok(Self { path: path.into(), root: tree::parse(&super::text::decode(text.as_bytes())).map_err(fault)? })
    }

    pub(super) fn place(&self, line: usize) -> String {
        if line == 0 { "--set".into() } else { format!("{}:{line}", self.path.display()) }
    }

    /// Adds the file and line to an error that was found after reading.
    pub fn locate(&self, error: Error) -> Error {
        let Error::Input { place: None, key, problem } = error else { return error };
        let nearest =
            key.split('.').try_fold(&self.root, |node, part| node.child(part).ok_or(node)).unwrap_or_else(|node| node);
        Error::Input { place: Some(self.place(nearest.line)), key, problem }
    }

    /// Applies `key=value`, where the value is YAML.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let fault = |problem: String| Error::Input { place: Some("--set".into()), key: assignment.into(), problem };
        let (key, value) =
            assignment.split_once('=').ok_or_else(|| fault("write key=value, as in model.chi_n=20".into()))?;
        let mut node = tree::parse(value).map_err(|(_, problem)| fault(problem))?;
        node.forget_lines();
        self.put(key.trim(), node)
    }

    pub fn set(&mut self, key: &str, text: impl ToString) -> Result<()> {
        self.put(key, Node::new(Value::Scalar(text.to_string()), 0))
    }

    pub(super) fn put(&mut self, key: &str, value: Node) -> Result<()> {
        let fault = |problem: String| Error::Input { place: Some("--set".into()), key: key.into(), problem };
        let parts: Vec<&str> = key.split('.').collect();
        if parts.len() > 12 || parts.contains(&"") {
            return Err(fault("is not a key; write it as in model.chi_n".into()));
        }
        let mut node = &mut self.root;
        let mut depth = 0;
        while depth < parts.len() {
            let part = &name_at(node, &parts, depth)[..];
            depth += part.split('.').count();
            if matches!(node.value, Value::Null | Value::Scalar(_)) {
                node.value = Value::Map(Vec::new());
            }
            node = match &mut node.value {
                Value::List(items) => {
                    let count = items.len();
                    let item = part.parse().ok().and_then(|index: usize| items.get_mut(index));
                    item.ok_or_else(|| {
                        fault(format!("`{part}` is not an index of this list; it has {count} items, counted from 0"))
                    })?
                }
                Value::Map(entries) => {
                    // One way of starting replaces the other.
                    let rivals =
                        [("initial.phase", &["file", "holds", "unit", "segments"][..]), ("initial.file", &["phase"])];
                    if let Some((_, rivals)) = rivals.iter().find(|pair| pair.0 == fold(key) && depth == 2) {
                        entries.retain(|entry| !rivals.contains(&&fold(&entry.0)[..]));
                    }
                    let exact = entries.iter().position(|entry| entry.0 == part);
                    let index =
                        exact.or(entries.iter().position(|entry| fold(&entry.0) == fold(part))).unwrap_or_else(|| {
                            entries.push((part.into(), 0, Node::new(Value::Null, 0)));
                            entries.len() - 1
                        });
                    &mut entries[index].2
                }
                Value::Null | Value::Scalar(_) => unreachable!("it was just made a map"),
            };
        }
        *node = value;
        Ok(())
    }
}

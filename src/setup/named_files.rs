//! The files that an input names. Their contents are part of the input, so a resumed job must find them unchanged.

use std::path::Path;

use crate::config::{Config, Source, resolved};
use crate::error::{Error, Result};
use crate::io::digest::digest;
use crate::io::names::FIELDS;
use crate::parallel::Comm;

/// A comment on each, to follow the resolved input.
pub(super) fn comments(comm: &Comm, config: &Config) -> Result<String> {
    let start = config.initial.as_ref().and_then(|initial| match &initial.source {
        Source::File(path) => Some(path),
        Source::Pattern(_) => None,
    });
    if start.is_none() && config.external_file.is_none() {
        return Ok(String::new());
    }
    comm.on_root(|| {
        // A run that starts from its own earlier result replaces that file as it stops.
        let start = start.filter(|path| !is_same_file(path, &config.output.directory.join(FIELDS)));
        let mut comments = String::new();
        for (key, path) in [("initial.file", start), ("external.file", config.external_file.as_ref())] {
            if let Some(path) = path {
                comments += &resolved::contents_comment(key, &digest(path).map_err(|error| Error::input(key, error))?);
            }
        }
        Ok(comments)
    })
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

//! What a run starts from.

use std::path::PathBuf;

use crate::phases::Pattern;

pub(super) enum Origin {
    Pattern(Pattern),
    File { path: PathBuf, repeats: Vec<usize>, holds_densities: bool, scale: f64 },
}

impl Origin {
    pub fn pattern(&self) -> Option<&Pattern> {
        if let Self::Pattern(pattern) = self { Some(pattern) } else { None }
    }

    pub fn repeats(&self) -> &[usize] {
        let (Self::Pattern(Pattern { repeats, .. }) | Self::File { repeats, .. }) = self;
        repeats
    }
}

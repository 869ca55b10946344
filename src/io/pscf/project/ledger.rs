//! The account of everything in a project that the input does not carry over.

#[derive(Debug, Default)]
pub(super) struct Ledger {
    /// Keys and commands that change how PSCF works or what it writes, but not the state that it solves for.
    pub tuning: Vec<String>,
    /// What the user should know, though the input has the same solution.
    pub notes: Vec<String>,
    /// What may give the input another solution. Each is an error unless the user accepts it.
    pub losses: Vec<String>,
}

impl Ledger {
    pub fn tuning(&mut self, name: &str) {
        if !self.tuning.iter().any(|known| known == name) {
            self.tuning.push(name.into());
        }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub fn lose(&mut self, loss: impl Into<String>) {
        self.losses.push(loss.into());
    }
}

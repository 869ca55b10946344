use crate::{config::*, error::Result, parallel::Comm};
pub(crate) fn run(
    _: &Comm,
    _: &Document,
    _: &Config,
    _: super::Existing,
    _: &super::Alarm,
) -> Result<(crate::Status, String)> {
    todo!()
}
pub(crate) fn describe(_: &Comm, _: &Document, _: &Config, _: usize) -> Result<String> {
    todo!()
}

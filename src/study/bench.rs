pub(crate) fn run(_: &std::path::Path, _: bool) -> crate::error::Result<String> {
    todo!()
}

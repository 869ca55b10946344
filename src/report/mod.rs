pub(crate) fn write(p: &std::path::Path) -> crate::error::Result<std::path::PathBuf> {
    Ok(p.into())
}

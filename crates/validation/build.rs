//! Finds the classic studies, which the checks run as they are shipped.

use std::path::PathBuf;

fn main() -> Result<(), std::env::VarError> {
    // A packaged crate has a copy in place of the link, and a checkout on Windows may have no links.
    let here = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let folder = Some(here.join("classics"))
        .filter(|link| link.is_dir())
        .unwrap_or(here.join("../../scenarios/classics"));
    println!("cargo::rustc-env=CLASSICS={}", folder.display());
    // Checkouts may share a target folder, and the one that was built last may be gone.
    println!("cargo::rerun-if-changed={}", folder.display());
    Ok(())
}

//! Builds the shipped scenarios into the program.

use std::fmt::Write;
use std::path::{Path, PathBuf};

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            list(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "ron") {
            files.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A packaged crate has a copy in place of the link, and a checkout on Windows may have no links.
    let here = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let folder = Some(here.join("scenarios"))
        .filter(|link| link.is_dir())
        .unwrap_or(here.join("../../scenarios"));
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files = Vec::new();
    list(&folder, &mut files)?;
    files.sort_by_key(|path| (std::cmp::Reverse(path.components().count()), path.clone()));
    let mut code = String::from("&[\n");
    for path in files {
        let name =
            path.strip_prefix(&folder)?.with_extension("").to_string_lossy().replace('\\', "/");
        writeln!(code, "({name:?}, include_str!({path:?})),")?;
    }
    std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("examples.rs"), code + "]")?;
    Ok(())
}

//! Finds the classic studies, which the checks run as they are shipped.

fn main() {
    // A packaged crate has a copy in place of the link, and a checkout on Windows may have no links.
    let is_here = std::path::Path::new("classics").is_dir();
    // It is relative to `src`, since checkouts that share a target folder also share this result.
    let folder = if is_here { "../classics" } else { "../../../scenarios/classics" };
    println!("cargo::rustc-env=CLASSICS={folder}");
    println!("cargo::rerun-if-changed=build.rs");
}

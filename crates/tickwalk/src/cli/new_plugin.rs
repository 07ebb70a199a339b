//! `new-plugin`: a crate made from the files in `template/`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::terminal::print;
use crate::{Failure, Registry};

const FILES: [(&str, &str); 9] = [
    // Under its own name, this would make cargo take the template for a crate and leave it out of the package.
    ("Cargo.toml", include_str!("../../template/Cargo.toml.txt")),
    ("pyproject.toml", include_str!("../../template/pyproject.toml.txt")),
    (".gitignore", "/target\n/out\n"),
    ("README.md", include_str!("../../template/README.md")),
    ("scenario.ron", include_str!("../../template/scenario.ron")),
    ("src/lib.rs", include_str!("../../template/src/lib.rs")),
    ("src/flow.rs", include_str!("../../template/src/flow.rs")),
    ("src/main.rs", include_str!("../../template/src/main.rs")),
    ("tests/plugin.rs", include_str!("../../template/tests/plugin.rs")),
];

/// Names that cargo, Rust or the template already use.
const TAKEN: &str = "as async await box break build const continue core crate deps dyn else enum examples extern \
                     false flow fn for gen if impl in incremental let loop macro match mod move mut pub pyo3 ref \
                     return self serde static std struct super test tickwalk trait true try type unsafe use where \
                     while yield axis batch clock comparison deserialize error figure fill law layer mark model \
                     order output plugin policy population positive price quantity rate registry result role side \
                     stream summary trader turn view watch";

#[derive(Args)]
pub(super) struct NewPlugin {
    /// The crate's name or path, such as my-flow; the plugin is then called MyFlow
    name: PathBuf,
    /// A checkout of tickwalk for it to depend on [default: the one that this program was built from]
    #[arg(long, value_name = "DIR", conflicts_with = "git")]
    path: Option<PathBuf>,
    /// Or the git URL of one
    #[arg(long, value_name = "URL")]
    git: Option<String>,
}

/// The words of `my-flow`, `my_flow` or `MyFlow`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_ascii_uppercase() && spaced.ends_with(|last: char| last.is_ascii_lowercase()) {
            spaced.push('-');
        }
        spaced.push(c);
    }
    spaced
        .to_ascii_lowercase()
        .split(['-', '_'])
        .filter(|word| !word.is_empty())
        .map(Into::into)
        .collect()
}

impl NewPlugin {
    pub fn execute(self, registry: &Registry) -> Result<(), Failure> {
        let (folder, name) =
            (self.name.display(), self.name.file_name().unwrap_or_default().to_string_lossy());
        if !name.starts_with(|c: char| c.is_ascii_alphabetic())
            || !name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        {
            return Err(Failure::input(format!(
                "`{name}` cannot name a crate; use letters, digits and `-`, starting with a letter"
            )));
        }
        let words = words(&name);
        let plugin: String =
            words.iter().map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        if registry.listings().iter().any(|listing| listing.name == plugin)
            || TAKEN.split(' ').any(|taken| taken == words.join("_"))
        {
            return Err(Failure::input(format!(
                "the name `{name}` is taken; choose another, such as my-{}",
                words.join("-")
            )));
        }
        if std::fs::read_dir(&self.name)
            .map_or(self.name.exists(), |mut entries| entries.next().is_some())
        {
            return Err(Failure::input(format!(
                "{folder} exists and is not an empty folder; choose another name"
            )));
        }
        let checkout = self.checkout()?;
        let source = |name: &str| match &checkout {
            Some(checkout) => {
                format!("path = {:?}", checkout.join("crates").join(name).to_string_lossy())
            }
            None => format!("git = {:?}", self.git.as_deref().unwrap_or_default()),
        };
        let filled = FILES.map(|(file, text)| {
            let text = text
                .replace("MyPlugin", &plugin)
                .replace("my_plugin", &words.join("_"))
                .replace("my-plugin", &words.join("-"));
            (
                file,
                text.replace("PYTHON_SOURCE", &source("python"))
                    .replace("TICKWALK_SOURCE", &source("tickwalk")),
            )
        });
        // The checkout's lock file gives the crate the versions that tickwalk is tested with.
        let lock = checkout
            .as_ref()
            .and_then(|checkout| std::fs::read_to_string(checkout.join("Cargo.lock")).ok());
        for (file, text) in filled.into_iter().chain(lock.map(|lock| ("Cargo.lock", lock))) {
            let path = self.name.join(file);
            let written = std::fs::create_dir_all(path.parent().unwrap_or(&self.name))
                .and_then(|()| std::fs::write(&path, text));
            written.map_err(|error| {
                Failure::input(format!("cannot write {}: {error}", path.display()))
            })?;
        }
        print(&format!(
            "Wrote {folder}, with the plugin {plugin} in src/flow.rs. Next:\n  cd {folder}\n  cargo run --release -- run scenario.ron\n  cargo test --release\n"
        ))
    }

    fn checkout(&self) -> Result<Option<PathBuf>, Failure> {
        if self.git.is_some() {
            return Ok(None);
        }
        let path = self.path.clone().unwrap_or(Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."));
        let found = path
            .canonicalize()
            .ok()
            .filter(|path| path.join("crates/tickwalk/Cargo.toml").is_file());
        found.map(Some).ok_or_else(|| match &self.path {
            Some(path) => Failure::input(format!("{} is not a checkout of tickwalk", path.display())),
            None => Failure::input("the checkout that this program was built from is gone; name one with --path DIR or --git URL"),
        })
    }
}

//! Tables that were made without a run.

use tickwalk_engine::run::Failure;
use tickwalk_engine::{Figure, Table};

use crate::finish::Finisher;
use crate::folder::Folder;
use crate::{Destination, Existing, Manifest, Results, write_whole};

/// Results that come from no scenario, such as a fit's.
#[derive(Default)]
pub struct Findings {
    /// Their title.
    pub name: String,
    /// A sentence on what they are.
    pub description: String,
    /// The tables.
    pub tables: Vec<Table>,
    /// Figures of those.
    pub figures: Vec<Figure>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// Other files for a folder, by name.
    pub files: Vec<(&'static str, String)>,
}

impl Findings {
    /// Keeps them in the destination's folder, or in memory.
    pub fn store(self, destination: &Destination) -> Result<Results, Failure> {
        let Findings { name, description, tables, figures, warnings, files } = self;
        let manifest =
            Manifest::of_tables("", &tables, figures, destination.format.unwrap_or_default());
        let mut manifest = Manifest { name, description, ..manifest };
        manifest.files.extend(files.iter().map(|(name, _)| name.to_string()));
        let Some(path) = &destination.folder else {
            return Finisher::of_tables(manifest, tables, warnings).into_memory();
        };
        let mut folder = Folder::lock(path)?;
        let existing = match destination.existing {
            Existing::Resume => Existing::Refuse,
            other => other,
        };
        folder.begin(&mut manifest, existing)?;
        files
            .iter()
            .try_for_each(|(name, text)| write_whole(&folder.staged(name), text.as_bytes()))?;
        Finisher::of_tables(manifest, tables, warnings).into_folder(&folder)
    }
}

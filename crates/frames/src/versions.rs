//! Which versions of tickwalk, and of the libraries that draw its numbers, took part in a job.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tickwalk_engine::run::Warning;

const TICKWALK: &str = "tickwalk";
/// It follows the version of a tickwalk whose stored parts do not name their job.
const FORMAT_1: &str = " (results format 1)";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Versions(BTreeMap<String, BTreeSet<String>>);

impl Versions {
    /// Returns whether it is new.
    pub fn add(&mut self, name: &str, version: &str) -> bool {
        self.0.entry(name.into()).or_default().insert(version.into())
    }

    pub fn add_tickwalk(&mut self, version: &str, format_version: u64) {
        let format = if format_version == 1 { FORMAT_1 } else { "" };
        self.add(TICKWALK, &format!("{version}{format}"));
    }

    pub fn extend(&mut self, other: &Versions) {
        for (name, versions) in &other.0 {
            self.0.entry(name.clone()).or_default().extend(versions.iter().cloned());
        }
    }

    pub fn include_format_1(&self) -> bool {
        self.0.get(TICKWALK).into_iter().flatten().any(|version| version.ends_with(FORMAT_1))
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.0.iter().filter(|(_, versions)| versions.len() > 1).map(|(name, versions)| {
            let versions = Vec::from_iter(versions.iter().map(String::as_str)).join(" and ");
            Warning::from(format!(
                "this job was shared between {name} {versions}, so its seed may not repeat it; to have it from \
                 one version, run it again"
            ))
        })
    }
}

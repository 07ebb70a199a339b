//! The shipped scenarios.

use tickwalk_engine::unknown_name;

use crate::Failure;

const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// The name and RON text of each shipped scenario.
pub fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
    EXAMPLES.iter().copied()
}

fn last_part(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// The RON text of a shipped scenario. Its name may leave out the folder, and may end in `.ron`.
pub fn example(name: &str) -> Result<&'static str, Failure> {
    let name = name.strip_suffix(".ron").unwrap_or(name);
    let found = examples().find(|(known, _)| *known == name || last_part(known) == name);
    found.map(|(_, text)| text).ok_or_else(|| {
        let hint = unknown_name(last_part(name), examples().map(|(known, _)| last_part(known)));
        Failure::input(format!("there is no example `{name}`; {hint}"))
    })
}

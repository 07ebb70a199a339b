//! `plugins` and `examples`.

use std::fmt::Write;

use tickwalk_engine::{Role, unknown_name};

use crate::{Failure, Registry, Scenario};

pub(super) fn plugins(registry: &Registry, name: Option<&str>) -> Result<String, Failure> {
    let listings = registry.listings();
    if let Some(name) = name {
        let Some(listing) = listings.iter().find(|listing| listing.name.eq_ignore_ascii_case(name))
        else {
            let hint = unknown_name(name, listings.iter().map(|listing| listing.name));
            return Err(Failure::input(format!("there is no plugin or law `{name}`; {hint}")));
        };
        return Ok(format!("{}\n\n{}", listing.name, listing.doc));
    }
    let mut text = String::new();
    for family in listings.chunk_by(|a, b| a.role == b.role) {
        let title = match family[0].role {
            Some(Role::Information) => "What traders know",
            Some(Role::Flow) => "Order flows and traders",
            Some(Role::Timing) => "Clocks",
            Some(Role::Rule) => "Exchange rules",
            Some(Role::Observer) => "Observers",
            Some(Role::Report) => "Figures",
            Some(_) => "Comparators",
            None => "Laws, for waits, sizes and traders' settings",
        };
        let _ = writeln!(text, "{title}");
        for listing in family {
            let _ = writeln!(
                text,
                "  {:<21}{}",
                listing.name,
                listing.doc.lines().next().unwrap_or_default()
            );
        }
        text.push('\n');
    }
    Ok(text + "`tickwalk plugins NAME` gives one's settings, its tables and an example.\n")
}

pub(super) fn examples(name: Option<&str>) -> Result<String, Failure> {
    if let Some(name) = name {
        return Ok(crate::example(name)?.into());
    }
    let mut text = String::new();
    let width = 2 + crate::examples().map(|(name, _)| name.len()).max().unwrap_or(0);
    for (name, scenario) in crate::examples() {
        let description = scenario.parse::<Scenario>()?.description();
        let _ = writeln!(
            text,
            "{name:<width$}{}",
            description.split_inclusive(". ").next().unwrap_or_default().trim_end()
        );
    }
    Ok(text + "\n`tickwalk examples NAME` prints one, and `tickwalk run NAME` runs it.\n")
}

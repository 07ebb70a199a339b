//! `plugins` and `examples`.

use std::fmt::Write;

use tickwalk_engine::{Listing, Role, unknown_name};
use tickwalk_report::aligned;

use crate::{Failure, Registry, Scenario};

pub(super) fn plugins(registry: &Registry, name: Option<&str>) -> Result<String, Failure> {
    let listings = registry.listings();
    if let Some(name) = name {
        let Some(listing) = listings.iter().find(|listing| listing.name.eq_ignore_ascii_case(name))
        else {
            let hint = unknown_name(name, listings.iter().map(|listing| listing.name));
            return Err(Failure::input(format!("there is no plugin or law `{name}`; {hint}")));
        };
        return Ok(format!(
            "{}\n\n{}\n{}",
            listing.name,
            listing.doc.trim_end(),
            settings(listing)
        ));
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

/// The settings that a plugin reads, unless its own documentation names them all.
fn settings(listing: &Listing) -> String {
    let settings = (listing.outline)().unwrap_or_default();
    if settings.iter().all(|setting| listing.doc.contains(&format!("`{}`", setting.name))) {
        return String::new();
    }
    let rows = settings.iter().map(|setting| {
        // `alloc::vec::Vec<alloc::string::String>` reads better as `Vec<String>`.
        let parts = setting.rust_type.split_inclusive(['<', '>', ',', ' ', '(', '[']);
        let kind: String = parts.filter_map(|part| part.rsplit("::").next()).collect();
        let choices = if setting.variants.is_empty() {
            String::new()
        } else {
            format!(": {}", setting.variants.join(", "))
        };
        let need = if setting.is_required { "required" } else { "optional" };
        vec![setting.name.into(), kind + &choices, need.into()]
    });
    format!("\nSettings\n{}", aligned(rows, &[true; 3]))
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

//! The documentation and the shipped scenarios say what the program does.

use tickwalk::engine::Role;
use tickwalk::engine::run::Plan;

use crate::support::*;

fn code_blocks<'a>(text: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn every_plugin_s_example_runs() {
    for listing in
        tickwalk::registry().listings().into_iter().filter(|listing| listing.name != "Replay")
    {
        let example = code_blocks(listing.doc, "ron")
            .next()
            .unwrap_or_else(|| panic!("{} has no example", listing.name));
        if listing.name == "Arbitrageur" {
            tickwalk::testing::check(
                &registry(),
                &crate::arbitrage::two_markets(example, "stop: (time: 300)"),
            );
            continue;
        }
        let plugins = match listing.role {
            None => format!("{AUCTION}, Renewal(wait: {example})"),
            Some(Role::Flow) => example.into(),
            _ if listing.name == "Welfare" => format!("{AUCTION}, Fundamental, {example}"),
            _ if listing.name == "Splitting" => format!("{AUCTION}, FirstPassage, {example}"),
            _ if listing.name == "Efficiency" => {
                format!("GodeSunder(values: [[9]], costs: [[2]]), {example}")
            }
            _ => format!("{AUCTION}, {example}"),
        };
        tickwalk::testing::check(
            &registry(),
            &scenario(50, &plugins, "stop: (events: 300, time: 300)"),
        );
    }
}

#[test]
fn every_shipped_scenario_runs_with_its_market_renamed() {
    for (name, text) in tickwalk::examples() {
        let renamed = if text.contains("name: ") {
            text.replace("\"deep\"", "\"other\"")
        } else {
            text.replace("[Market(", "[Market(name: \"other\", ")
        };
        let mut scenario: tickwalk::Scenario = renamed.parse().unwrap();
        scenario.set_replicates(2.try_into().unwrap());
        let results =
            tickwalk::run(&scenario).unwrap_or_else(|failure| panic!("{name}: {failure}"));
        assert!(
            results.manifest().totals.events > 0 && !results.manifest().description.is_empty(),
            "{name}"
        );
        let drawings = tickwalk_report::drawings(&results).unwrap();
        assert!(
            drawings.first().is_some_and(|first| !first.caption.contains("Nothing")),
            "{name} opens with no figure"
        );
    }
}

#[test]
fn every_whole_scenario_in_the_docs_is_valid() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")]);
    let pages: Vec<String> = pages
        .filter(|path| path.is_file())
        .filter_map(|path| std::fs::read_to_string(path).ok())
        .collect();
    let scenarios: Vec<_> = pages
        .iter()
        .flat_map(|page| code_blocks(page, "ron"))
        .filter(|block| block.contains("Scenario("))
        .collect();
    assert!(scenarios.len() >= 2);
    scenarios.iter().for_each(|text| {
        _ = Plan::new(&text.parse().unwrap(), &registry()).map_err(|error| panic!("{error}"))
    });
}

#[test]
fn the_readme_s_rust_is_from_the_template() {
    let read = |path| std::fs::read_to_string(root().join(path)).unwrap();
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let readme = read("README.md");
    let code = code_blocks(&readme, "rust").next().unwrap();
    assert_contains(&words(&read("crates/tickwalk/template/src/flow.rs")), &words(code));
}

/// Run with `UPDATE_DOCS=1` to write the page anew.
#[test]
fn the_plugin_reference_is_what_the_program_prints() {
    let mut page = String::from(
        "# Plugins and laws\n\nThis page is made from the plugins' own documentation, which `tickwalk plugins NAME` prints. Every table\nalso starts with the [common columns](results.md#tables).\n",
    );
    let listings = tickwalk::registry().listings();
    for family in listings.chunk_by(|a, b| a.role == b.role) {
        page += &format!(
            "\n## {}\n",
            family[0].role.map_or("Laws".into(), |role| format!("{role:?} plugins"))
        );
        family
            .iter()
            .for_each(|listing| page += &format!("\n### {}\n\n{}", listing.name, listing.doc));
    }
    let path = root().join("docs/plugins.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page,
        "docs/plugins.md is stale; run the tests with UPDATE_DOCS=1"
    );
}

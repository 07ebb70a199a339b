//! tickwalk's speed and memory, each as a ratio to something measured in the same run.
//!
//! `benches/run` measures everything. `cargo run --release -p tickwalk-benches [WORD..]` runs the groups whose
//! names contain a word, and needs no peers or Python. Without `benches/run` it leaves out the rows that need an earlier release.

mod auction;
mod data;
mod growth;
mod loops;
mod measure;
mod models;
#[cfg(feature = "peers")]
mod peers;
mod stepping;

use std::process::ExitCode;

use measure::Row;

type Group = (&'static str, fn() -> Vec<Row>);

const GROUPS: &[Group] = &[
    ("auction", auction::speed),
    ("loops", models::beside_loops),
    ("models", models::beside_first_release),
    ("releases", models::beside_second_release),
    ("additions", models::additions),
    ("clocks", models::varying_rates),
    ("abides", models::abides_day),
    #[cfg(feature = "peers")]
    ("books", peers::books),
    #[cfg(feature = "peers")]
    ("simulators", peers::simulators),
    ("parquet", data::parquet),
    ("replay", data::replay),
    ("chain", data::chain),
    ("traders", growth::traders),
    ("systems", stepping::systems),
    ("forks", stepping::forks),
    ("orders", stepping::open_orders),
    ("growth", growth::tenfold),
    ("memory", growth::memory),
];

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, file] = &words[..]
        && flag == measure::CHILD
    {
        measure::run_as_child(file);
        return ExitCode::SUCCESS;
    }
    let is_wanted = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let groups: Vec<_> = GROUPS.iter().filter(|(name, _)| is_wanted(name)).collect();
    if groups.is_empty() || cfg!(debug_assertions) {
        let names: Vec<_> = GROUPS.iter().map(|group| group.0).collect();
        eprintln!("build with --release, and name any of: {}", names.join(", "));
        return ExitCode::from(2);
    }
    println!("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|");
    groups.iter().flat_map(|(_, measure)| measure()).for_each(|row| println!("{row}"));
    ExitCode::SUCCESS
}

//! What a market knows of the populations that trade in it.

use std::collections::BTreeMap;

use tickwalk_scenario::unknown_name;

/// How traders' coming and going has changed one population's holdings in one market, since the warm-up began.
///
/// Add it to the totals of the traders who are present, so that neither an entry nor an exit counts as a gain or a
/// loss.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Turnover {
    /// The shares that leavers took with them.
    pub position: i128,
    /// The cash that leavers took, less their fees and deposits, and less the wealth with which newcomers entered.
    pub cash: f64,
}

#[derive(Default)]
pub(crate) struct Populations {
    /// For each population, by name: its home group, and whether it takes newcomers.
    homes: BTreeMap<&'static str, (u32, bool)>,
    pub turnover: BTreeMap<&'static str, Turnover>,
}

impl Populations {
    pub fn add(&mut self, name: &'static str, home: u32, takes_newcomers: bool) {
        self.homes.insert(name, (home, takes_newcomers));
    }

    /// The home group of a population that takes newcomers. For any other name, the error says why no newcomer can
    /// join.
    pub fn open_to_newcomers(&self, name: &str) -> Result<u32, String> {
        match self.homes.get(name) {
            Some(&(home, true)) => Ok(home),
            Some(_) => Err(format!("the population `{name}` takes no newcomers; name another")),
            None if self.homes.is_empty() => Err(format!(
                "the market has no population `{name}`; add one, with `count: 0` if it starts empty"
            )),
            None => {
                let hint = unknown_name(name, self.homes.keys());
                Err(format!("the market has no population `{name}`; {hint}"))
            }
        }
    }
}

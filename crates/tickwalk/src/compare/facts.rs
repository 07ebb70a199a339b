//! One side of a comparison.

use tickwalk_scenario::Node;

use crate::order_flow::OrderFlow;
use crate::rows::{Rows, height, title};
use crate::{Failure, Results, Scenario};

/// The tables of `StylisedFacts`, for one point and one market.
pub(super) struct Facts<'a> {
    pub name: String,
    /// That market's, in the point's first run.
    pub flow: OrderFlow<'a>,
    /// Whether that market is a replay.
    pub is_real: bool,
    pub lag_profile: Rows<'a>,
    statistics: Rows<'a>,
    distributions: Rows<'a>,
}

impl<'a> Facts<'a> {
    pub fn read(results: &'a Results) -> Result<Facts<'a>, Failure> {
        let name = title(results);
        let remedy = match height(results, "stylised_facts") {
            Some(1) => None,
            Some(_) => Some(
                "has stylised facts for several points or markets; run one of them, with --set",
            ),
            None => Some(
                "has no stylised facts; add StylisedFacts(every: 1) to its scenario, and run it again",
            ),
        };
        if let Some(remedy) = remedy {
            return Err(Failure::input(format!("{name} {remedy}")));
        }
        let statistics = Rows::all(results, "stylised_facts")?;
        let mut flow = OrderFlow {
            results,
            point: statistics.integers("point")?[0].unwrap_or(0),
            replicate: 0,
            market: Some(statistics.texts("market")?[0].into()),
        };
        Ok(Facts {
            name,
            is_real: !flow.replay_counts()?.is_empty(),
            flow,
            statistics,
            distributions: Rows::all(results, "distributions")?,
            lag_profile: Rows::all(results, "lag_profile")?,
        })
    }

    pub fn statistic(&self, name: &str) -> Result<Option<f64>, Failure> {
        Ok(self.statistics.numbers(name)?[0])
    }

    /// The price that returns are of. Results in format 1 say so only in their scenario.
    pub fn price(&self) -> String {
        let stored = self.statistics.texts("of").ok().map(|of| of[0].into());
        let written = || {
            let scenario: Scenario = self.flow.results.manifest().scenario.parse().ok()?;
            let (points, _) = scenario.points().ok()?;
            let plugins: Vec<Node> = points.first()?.model.child("plugins")?.read("").ok()?;
            let facts = plugins.iter().find(|plugin| plugin.name() == Some("StylisedFacts"))?;
            facts.child("of")?.name().map(String::from)
        };
        stored.or_else(written).unwrap_or("Mid".into())
    }

    /// Each bin's lower edge, and the share at or above it.
    pub fn survival(&self, quantity: &str) -> Result<Vec<(f64, f64)>, Failure> {
        let rows = &self.distributions;
        let (names, edges) = (rows.texts("quantity")?, rows.numbers("value")?);
        let shares = rows.numbers("survival")?;
        let own = (0..names.len()).filter(|&row| names[row] == quantity);
        Ok(own.filter_map(|row| edges[row].zip(shares[row])).collect())
    }
}

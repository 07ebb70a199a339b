//! The tables of a fit.

use tickwalk_engine::{Figure, Layer, Mark, Table};
use tickwalk_stats::{ks_distance, ks_p_value, quantile, sorted};

/// Enough data reject any model. So it takes both a distance that matters, and one that chance would hardly give.
const PLAIN_DISTANCE: f64 = 0.05;
const PLAIN_CHANCE: f64 = 1e-4;

tickwalk_engine::table! {
    pub(crate) struct Parameter in "fit" as Headline {
        events: &'static str,
        model: &'static str,
        parameter: &'static str,
        from: Option<&'static str>,
        distance: Option<i64>,
        estimate: f64,
        std_error: Option<f64>,
    }
}
tickwalk_engine::table! {
    pub(crate) struct Quality in "fit_quality" as Headline {
        events: &'static str,
        model: &'static str,
        rank: Option<i64>,
        log_likelihood: f64,
        aic: f64,
        ks_distance: Option<f64>,
        converged: bool,
        observations: i64,
        equal_times: i64,
    }
}
tickwalk_engine::table! {
    pub(crate) struct Check in "fit_check" as Pooled { events: &'static str, model: &'static str, fitted: f64, observed: f64 }
}

tickwalk_engine::table! {
    pub(crate) struct Fact in "fit_data" as Headline { messages: i64, seconds: f64, halted_seconds: f64, tick: i64, levels: Option<i64> }
}

/// The rows of a fit, as they are found.
#[derive(Default)]
pub(crate) struct Report {
    /// Those that only one model has.
    pub tables: Vec<Table>,
    pub parameters: Vec<Parameter>,
    pub qualities: Vec<Quality>,
    pub checks: Vec<Check>,
    pub figures: Vec<Figure>,
    pub warnings: Vec<String>,
    /// A scenario that measures the impact of large orders, for a model that answers them.
    pub impact_scenario: Option<String>,
}

impl Report {
    /// Warns of the best model for each kind of event, where that has not converged or the data plainly reject it.
    pub fn warn_of_poor_fits(&mut self) {
        let mut rejected = Vec::new();
        for quality in
            self.qualities.iter().filter(|quality| quality.rank.is_none_or(|rank| rank == 1))
        {
            let Quality { events, model, converged, ks_distance, observations, .. } = *quality;
            if !converged {
                self.warnings.push(format!("the fit of {model} to `{events}` did not converge to a maximum inside its range"));
            }
            let is_rejected = |&distance: &f64| {
                distance > PLAIN_DISTANCE
                    && ks_p_value(distance, observations as f64) < PLAIN_CHANCE
            };
            rejected.extend(
                ks_distance
                    .filter(is_rejected)
                    .map(|distance| format!("{model} for `{events}` ({distance:.2})")),
            );
        }
        if !rejected.is_empty() {
            self.warnings.push(format!(
                "the data plainly reject {}, by the Kolmogorov-Smirnov distances in brackets; the standard errors assume a model that is right, and `fit_check` shows where it fails",
                rejected.join(", ")
            ));
        }
    }

    /// Judges a model by the values of its distribution function at the data, which should be uniform.
    /// Returns their Kolmogorov-Smirnov distance from that.
    pub fn check(
        &mut self,
        events: &'static str,
        model: &'static str,
        uniforms: impl Iterator<Item = f64>,
    ) -> f64 {
        let uniforms = sorted(uniforms);
        let shares = (0..=100).map(|percent| f64::from(percent) / 100.0);
        self.checks.extend(shares.filter_map(|observed| {
            Some(Check { events, model, fitted: quantile(&uniforms, observed)?, observed })
        }));
        let line = |label, x| {
            Layer::new::<Check>(Mark::Line, label, x, "observed")
                .only("events", events)
                .only("model", model)
        };
        let name = format!("fit_{events}");
        match self.figures.iter_mut().find(|figure| figure.name == name) {
            Some(figure) => figure.layers.push(line(model, "fitted")),
            None => {
                let figure = Figure::new(
                    &name,
                    &format!("Goodness of fit: {events}"),
                    "Fitted probability of a shorter wait",
                    "Observed share of shorter waits",
                );
                self.figures.push(
                    figure.with(line("a perfect fit", "observed")).with(line(model, "fitted")),
                );
            }
        }
        ks_distance(&uniforms, |uniform| uniform)
    }
}

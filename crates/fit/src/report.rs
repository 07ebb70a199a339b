//! The tables of a fit.

use tickwalk_engine::{Figure, Layer, Mark, Table};
use tickwalk_stats::{ks_distance, quantile, sorted};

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
}

impl Report {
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

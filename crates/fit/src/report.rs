//! The tables of a fit.

use tickwalk_engine::{Axis, Figure, Layer, Mark, Table};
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
        let (name, title) = (format!("fit_{events}"), format!("Goodness of fit: {events}"));
        let position =
            self.figures.iter().position(|figure| figure.name == name).unwrap_or_else(|| {
                let diagonal =
                    Layer::new::<Check>(Mark::Line, "a perfect fit", "observed", "observed");
                let figure = Figure::new(
                    &name,
                    &title,
                    Axis::from("Fitted probability of a shorter wait"),
                    "Observed share of shorter waits",
                );
                self.figures
                    .push(figure.with(diagonal.only("events", events).only("model", model)));
                self.figures.len() - 1
            });
        let layer = Layer::new::<Check>(Mark::Line, model, "fitted", "observed")
            .only("events", events)
            .only("model", model);
        self.figures[position].layers.push(layer);
        ks_distance(&uniforms, |uniform| uniform)
    }
}

//! Ranks the waiting laws for each kind of order.

use tickwalk_engine::run::Control;

use crate::data::Stream;
use crate::draft::Draft;
use crate::laws::{LawFit, Sample};
use crate::report::{Parameter, Quality, Report};
use crate::ron::number;

pub(crate) fn fit(streams: &[Stream], report: &mut Report, draft: &mut Draft, control: &Control) {
    for stream in streams.iter().take_while(|_| !control.is_interrupted()) {
        let events = stream.name;
        let waits: Vec<f64> = stream.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let sample = Sample::new(&waits);
        let mut fits: Vec<LawFit> = Sample::FITS
            .iter()
            .map(|fit| fit(&sample))
            .filter(|fit| fit.log_likelihood.is_finite())
            .collect();
        fits.sort_by(|a, b| a.aic().total_cmp(&b.aic()));
        for (rank, fit) in (1..).zip(&fits) {
            let model = fit.names.0;
            let row = |&(parameter, estimate, std_error)| Parameter {
                events,
                model,
                parameter,
                estimate,
                std_error,
                ..Parameter::default()
            };
            report.parameters.extend(fit.settings.iter().map(row));
            let ks_distance =
                Some(report.check(events, model, waits.iter().map(|&wait| (fit.cdf)(wait))));
            report.qualities.push(Quality {
                events,
                model,
                rank: Some(rank),
                log_likelihood: fit.log_likelihood,
                aic: fit.aic(),
                ks_distance,
                converged: fit.converged,
                observations: waits.len() as i64,
                equal_times: stream.merged as i64,
            });
        }
        // Cancels keep their rate for each order. On a clock that ignores the book, it would empty or explode.
        if events.starts_with("cancel") {
            continue;
        }
        // The likelihood barely feels the far tail, yet that tail sets how many orders a run gets.
        let span = waits.iter().sum::<f64>();
        let pace = |fit: &LawFit| mean_up_to(span, fit) * waits.len() as f64 / span;
        let Some(best) = fits.iter().find(|fit| fit.converged && (0.5..2.0).contains(&pace(fit)))
        else {
            continue;
        };
        if best.names != fits[0].names {
            report.warnings.push(format!(
                "the scenario gives `{events}` the law {}, since {} did not converge or would change its rate over twofold",
                best.names.0, fits[0].names.0
            ));
        }
        let factor = |name: &str| if name == "scale" { draft.seen_share(events) } else { 1.0 };
        let settings: Vec<_> = best
            .settings
            .iter()
            .map(|(name, value, _)| format!("{name}: {}", number(value * factor(name))))
            .collect();
        draft.clocks.push(format!(
            "Renewal(sources: [\"{events}\"], wait: {}({}))",
            best.names.1,
            settings.join(", ")
        ));
        if !(0.8..1.25).contains(&pace(best)) {
            report.warnings.push(format!(
                "the fitted {} waits of `{events}` are {:.2} times the data's on average; to keep the data's rate, \
                 remove that law's `scale` from the scenario",
                best.names.0,
                pace(best)
            ));
        }
    }
}

/// The mean of a wait that is cut off at `span`: the integral of its survival, on a logarithmic grid.
fn mean_up_to(span: f64, fit: &LawFit) -> f64 {
    const STEP: f64 = 0.02;
    let times = (0..2000).map(|step| span * (-(f64::from(step) + 0.5) * STEP).exp());
    times.map(|time| (1.0 - (fit.cdf)(time)) * time * STEP).sum()
}

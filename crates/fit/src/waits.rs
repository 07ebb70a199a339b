//! Ranks the waiting laws for each kind of order.

use tickwalk_engine::run::Control;

use crate::data::Stream;
use crate::laws::{LawFit, Sample};
use crate::scenario::{Draft, number};
use crate::{Parameter, Quality, Report};

pub(crate) fn fit(streams: &[Stream], report: &mut Report, draft: &mut Draft, control: &Control) {
    for stream in streams.iter().take_while(|_| !control.is_interrupted()) {
        let (events, waits) = (
            stream.name,
            stream.times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(),
        );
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
            let (observations, equal_times) = (waits.len() as i64, stream.merged as i64);
            let LawFit { log_likelihood, converged, .. } = *fit;
            report.qualities.push(Quality {
                events,
                model,
                rank: Some(rank),
                log_likelihood,
                aic: fit.aic(),
                ks_distance,
                converged,
                observations,
                equal_times,
            });
        }
        // Cancels keep their rate for each order. On a clock that ignores the book, it would empty or explode.
        let Some(best) =
            fits.iter().find(|fit| fit.converged).filter(|_| !events.starts_with("cancel"))
        else {
            continue;
        };
        let settings: Vec<_> = best
            .settings
            .iter()
            .map(|(name, value, _)| format!("{name}: {}", number(*value)))
            .collect();
        draft.clocks.push(format!(
            "Renewal(sources: [\"{events}\"], wait: {}({}))",
            best.names.1,
            settings.join(", ")
        ));
        let observed = waits.iter().sum::<f64>() / waits.len() as f64;
        if !(0.8..1.25).contains(&(best.mean / observed)) {
            report.warnings.push(format!(
                "the best law for `{events}`, {}, has a mean wait of {:.3e} where the data have {observed:.3e}; to keep the \
                 data's rate instead, remove its `scale` from the scenario",
                best.names.0, best.mean
            ));
        }
    }
}

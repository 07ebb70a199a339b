//! Hawkes clocks: self- and cross-excitation with sums of exponential kernels.

mod branching;
mod timer;

use branching::Branching;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Source, intern};
use tickwalk_stats::{Doubt, Ratios, TOO_FEW_RUNS};
use timer::HawkesTimer;

/// Adds this crate's plugin to a registry.
pub fn register(registry: Registry) -> Registry {
    registry.with::<Hawkes>()
}

/// The spectral radius of a matrix with no negative entries. A Hawkes process explodes unless that of its
/// branching ratios is below 1.
pub fn spectral_radius(rows: Vec<Vec<f64>>) -> f64 {
    Branching(rows).spectral_radius()
}

/// The `Hawkes` plugin.
#[derive(Deserialize)]
pub struct Hawkes {
    kernels: Vec<Kernel>,
}

#[derive(Deserialize)]
struct Kernel {
    from: String,
    to: String,
    branching: Rate,
    decay: Positive,
}

/// A kernel between sources that are known by their positions.
#[derive(Clone, Copy)]
struct Link {
    from: usize,
    to: usize,
    branching: f64,
    decay: f64,
}

/// The names of the driven sources. A market has one such plugin, because two could close an explosive loop
/// that neither sees.
struct Declared(Vec<&'static str>);

impl Plugin for Hawkes {
    const NAME: &str = "Hawkes";
    const ROLE: Role = Role::Timing;
    const DOC: &str = include_str!("hawkes.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Error::unless(!self.kernels.is_empty(), "kernels", "give at least one")?;
        if model.facts::<Declared>().next().is_some() {
            return Err(Error::new(
                "Hawkes is given twice for one market; put all the kernels in one",
            ));
        }

        let (mut heard, mut driven, mut links) = (Vec::new(), Vec::new(), Vec::new());
        for (index, kernel) in self.kernels.iter().enumerate() {
            let from = enlist(
                &mut heard,
                model.find_source(&kernel.from, &format!("kernels.{index}.from"))?,
            );
            let to =
                enlist(&mut driven, model.find_source(&kernel.to, &format!("kernels.{index}.to"))?);
            let (branching, decay) = (kernel.branching.get(), kernel.decay.get());
            Error::unless(
                branching * decay <= 1e300,
                &format!("kernels.{index}.decay"),
                "branching x decay may be 1e300 at most",
            )?;
            links.push(Link { from, to, branching, decay });
        }
        let radius = self.matrix(&driven).spectral_radius();
        if radius >= 1.0 - 1e-12 {
            return Err(Error::new(format!(
                "Hawkes would explode: the branching matrix has spectral radius {radius:.4}; lower the \
                 branching ratios until it is below 1"
            )));
        }
        model.excite(&driven, &heard, HawkesTimer::new(&links, heard.len()))?;
        model.publish(Declared(driven.iter().map(|source| source.name).collect()));
        Ok(())
    }

    /// The theory waits until now, as other timing plugins may change the rates that feed it.
    fn review(&self, model: &mut Model) -> Result<(), Error> {
        let names = model.facts::<Declared>().flat_map(|declared| &declared.0);
        let driven =
            names.map(|name| model.find_source(name, "kernels")).collect::<Result<Vec<_>, _>>()?;
        let rates = self.long_run_rates(model, &driven);
        for (source, rate) in driven.iter().zip(rates.iter().flatten()) {
            model.set_long_run_rate(source, rate / source.count as f64);
        }
        // The firings of a timed system are not counted.
        let counted = model.clocked_sources();
        if driven.iter().all(|source| counted.iter().any(|other| other.name == source.name)) {
            let is_named = |source: &Source| {
                self.kernels
                    .iter()
                    .any(|kernel| kernel.from == source.name || kernel.to == source.name)
            };
            let caveat = model
                .sources()
                .into_iter()
                .filter(is_named)
                .find_map(|source| model.rate_caveat(&source));
            let unknown =
                "it needs clocks whose mean rates are known beforehand, and no closed hours";
            let rates =
                rates.ok_or(unknown.to_owned()).and_then(|rates| caveat.map_or(Ok(rates), Err));
            compare(model, &driven, rates, self.memory(&driven));
        }
        Ok(())
    }
}

fn enlist(list: &mut Vec<Source>, source: Source) -> usize {
    list.iter().position(|known| known.name == source.name).unwrap_or_else(|| {
        list.push(source);
        list.len() - 1
    })
}

impl Hawkes {
    fn branching(&self, from: &str, to: &str) -> f64 {
        let between = self.kernels.iter().filter(|kernel| kernel.from == from && kernel.to == to);
        between.fold(0.0, |sum, kernel| sum + kernel.branching.get())
    }

    /// About how long the rates take to forget that a run starts with no history.
    fn memory(&self, driven: &[Source]) -> f64 {
        let slowest =
            self.kernels.iter().map(|kernel| kernel.decay.get()).fold(f64::INFINITY, f64::min);
        1.0 / (slowest * (1.0 - self.matrix(driven).spectral_radius()))
    }

    /// Only driven sources can lie on a loop.
    fn matrix(&self, driven: &[Source]) -> Branching {
        let row =
            |to: &Source| driven.iter().map(|from| self.branching(from.name, to.name)).collect();
        Branching(driven.iter().map(row).collect())
    }

    /// For whole sources or populations; nothing if a rate that feeds them is not known.
    fn long_run_rates(&self, model: &Model, driven: &[Source]) -> Option<Vec<f64>> {
        let sources = model.sources();
        let whole = |source: &Source| Some(source.long_run_rate? * source.count as f64);
        let input = |to: &Source| {
            let outside =
                sources.iter().filter(|from| driven.iter().all(|other| other.name != from.name));
            let feeding = outside
                .map(|from| (from, self.branching(from.name, to.name)))
                .filter(|(_, branching)| *branching > 0.0);
            let fed = feeding
                .map(|(from, branching)| Some(whole(from)? * branching))
                .sum::<Option<f64>>();
            Some(to.base_rate? * to.count as f64 + fed?)
        };
        self.matrix(driven).long_run(driven.iter().map(input).collect::<Option<_>>()?, 1.0)
    }
}

fn compare(model: &mut Model, driven: &[Source], rates: Result<Vec<f64>, String>, memory: f64) {
    let (table, ratios) = (model.table(), Ratios::new("hawkes rates"));
    let names: Vec<&str> = driven.iter().map(|source| source.name).collect();
    let quantities: Vec<&str> = names.iter().map(|name| intern(&format!("rate_{name}"))).collect();
    model.observe(Watch::new(), move |batch, output| {
        if batch.is_last() {
            let counts = batch.counts();
            let firings = |name: &&str| {
                let members = counts.iter().filter(|count| count.source == *name);
                members.map(|count| count.events + count.idle.unwrap_or(0)).sum::<u64>() as f64
            };
            ratios.add(output, batch.time(), (0..).zip(names.iter().map(firings)));
        }
    });
    let base_rates: Vec<_> =
        driven.iter().map(|source| source.base_rate.unwrap_or(0.0) * source.count as f64).collect();
    let warm_up =
        model.warm_up().time.unwrap_or(if model.has_warm_up() { f64::INFINITY } else { 0.0 });
    let is_heavy = model.heaviest_wait_tail().has_variance() == Some(false);
    model.summarise(move |summary| {
        let (found, length) = (
            ratios.estimates(summary, is_heavy.then_some(Doubt::HeavyTail)),
            ratios.mean_denominator(summary),
        );
        // The share of the excited firings that runs miss, for want of a history.
        let missed =
            length.map_or(0.0, |length| (memory / length).min(1.0) * (-warm_up / memory).exp());
        for (index, quantity) in quantities.into_iter().enumerate() {
            let (theory, found) =
                (rates.as_ref().ok().map(|rates| rates[index]), found.get(&(index as i64)));
            let (value, std_error) =
                (found.map(|found| found.value), found.and_then(|found| found.std_error));
            let bias = (theory.or(value).unwrap_or(0.0) - base_rates[index]) * missed;
            let is_unsettled = std_error.is_some_and(|std_error| bias > 0.4 * std_error);
            let row = Comparison::new(
                Hawkes::NAME,
                quantity,
                theory,
                value,
                std_error.filter(|_| !is_unsettled),
            );
            let row = match (&rates, std_error) {
                (Err(reason), _) => row.noting(format!("no theory is given: {reason}")),
                _ if is_unsettled => row.noting(Doubt::Unsettled.to_string()),
                (_, None) if is_heavy => {
                    row.noting("the waits have no variance, so there is no standard error")
                }
                (_, None) => row.noting(TOO_FEW_RUNS),
                _ => row,
            };
            summary.push(table, row);
        }
    });
}

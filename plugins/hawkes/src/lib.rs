//! Hawkes clocks: self- and cross-excitation with sums of exponential kernels.

mod branching;
mod compare;
mod timer;

use branching::Branching;
use compare::compare;
use tickwalk_engine::Source;
use tickwalk_engine::prelude::*;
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
            let setting = |name: &str| format!("kernels.{index}.{name}");
            let from = enlist(&mut heard, model.find_source(&kernel.from, &setting("from"))?);
            let to = enlist(&mut driven, model.find_source(&kernel.to, &setting("to"))?);
            let (branching, decay) = (kernel.branching.get(), kernel.decay.get());
            let remedy = "branching x decay may be 1e300 at most";
            Error::unless(branching * decay <= 1e300, &setting("decay"), remedy)?;
            links.push(Link { from, to, branching, decay });
        }
        let radius = self.matrix(&driven).spectral_radius();
        if radius >= 1.0 - 1e-12 {
            return Err(Error::new(format!(
                "Hawkes would explode: the branching matrix has spectral radius {radius:.4}; lower the \
                 branching ratios until it is below 1"
            )));
        }
        model.declare_memory(self.memory(&driven));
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
            model.set_long_run_rate(source, rate / source.count.max(1) as f64);
        }
        // The firings of a timed system are not counted.
        let counted = model.clocked_sources();
        if driven.iter().all(|source| counted.iter().any(|other| other.name == source.name)) {
            let mut named = model.sources();
            named.retain(|source| {
                self.kernels
                    .iter()
                    .any(|kernel| kernel.from == source.name || kernel.to == source.name)
            });
            let caveat = named.iter().find_map(|source| model.rate_caveat(source));
            let caveat = caveat.or_else(|| {
                let empty = driven.iter().find(|source| source.count == 0)?;
                Some(format!("`{}` has no traders", empty.name))
            });
            let heard = named.iter().chain(&driven).map(|source| source.name).collect();
            let unknown =
                "it needs clocks whose mean rates are known beforehand, and no closed hours";
            let rates =
                rates.ok_or(unknown.to_owned()).and_then(|rates| caveat.map_or(Ok(rates), Err));
            let is_layered = model
                .sources()
                .iter()
                .any(|source| source.timing.is_some_and(|timing| timing != Self::NAME));
            let memories = [self.memory(&driven), if is_layered { model.memory() } else { 0.0 }];
            compare(model, (driven, heard), rates, memories);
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

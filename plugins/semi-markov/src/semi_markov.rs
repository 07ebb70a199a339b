//! One clock for a whole market.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand_distr::weighted::WeightedIndex;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Dial, FlowPhases, Source, Tail, Timer};

/// The `SemiMarkov` plugin.
#[derive(Deserialize)]
pub struct SemiMarkov {
    wait: Law,
    #[serde(default)]
    after: BTreeMap<String, Law>,
    #[serde(default)]
    next: BTreeMap<String, BTreeMap<String, Rate>>,
}

/// Published when all of a market's sources have constant rates, and fire in the order that Poisson clocks
/// would give them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MarketClock {
    /// The law of every wait in units of time, unless it depends on the event before.
    pub wait: Option<Law>,
}

impl Plugin for SemiMarkov {
    const NAME: &str = "SemiMarkov";
    const ROLE: Role = Role::Timing;
    const DOC: &str = include_str!("semi_markov.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let sources = model.clocked_sources();
        let position = |name: &str, setting: &str| {
            let found = model.find_source(name, setting)?;
            let position = sources.iter().position(|source| source.name == found.name);
            position.ok_or_else(|| {
                Error::setting(setting, format!("`{name}` is not on the market's clock"))
            })
        };
        let mut rules = vec![Rule::new(&self.wait, "wait")?; sources.len() + 1];
        for (name, law) in &self.after {
            let setting = format!("after.{name}");
            rules[position(name, &setting)?] = Rule::new(law, &setting)?;
        }
        for (name, row) in &self.next {
            let setting = format!("next.{name}");
            let mut weights = vec![0.0; sources.len()];
            for (target, weight) in row {
                let setting = format!("{setting}.{target}");
                let target = position(target, &setting)?;
                let remedy = "that source's rate follows the book or is drawn, so a fixed weight cannot stand for it";
                Error::unless(sources[target].rate.is_some(), &setting, remedy)?;
                weights[target] = weight.get();
            }
            let next = WeightedIndex::new(weights)
                .map_err(|_| Error::setting(&setting, "give some source a weight above zero"))?;
            rules[position(name, &setting)?].next = Some(next);
        }
        let is_uniform = self.after.is_empty() && self.next.is_empty();
        let timer = MarketTimer {
            rules: rules.into(),
            last: sources.len(),
            is_uniform,
            total: 0.0,
            has_new_members: false,
        };
        model.claim(&sources, &[], timer)?;
        self.describe(model, &sources);
        self.phases(&sources).map_or(Ok(()), |phases| model.describe_phases(phases))
    }
}

impl SemiMarkov {
    /// The first wait has `wait`'s law, and another law counts if its source can ever fire.
    fn tail(&self, sources: &[Source]) -> Tail {
        let active = sources
            .iter()
            .filter(|source| source.rate != Some(0.0) && (source.count > 0 || source.has_turnover));
        let mut waiting: Vec<&str> = active.map(|source| source.name).collect();
        let mut firing = BTreeSet::new();
        while let Some(name) = waiting.pop() {
            if firing.insert(name)
                && let Some(row) = self.next.get(name)
            {
                let possible = row.iter().filter(|(_, weight)| weight.get() > 0.0);
                waiting.extend(possible.map(|(next, _)| next.as_str()));
            }
        }
        let laws = firing.into_iter().filter_map(|name| self.after.get(name));
        laws.map(Law::tail).fold(self.wait.tail(), Tail::heavier)
    }

    /// There is a phase for each source with a rule of its own, and one for the start and all other sources.
    fn phases(&self, sources: &[Source]) -> Option<FlowPhases> {
        let rates: Vec<f64> = sources.iter().map(steady_rate).collect::<Option<_>>()?;
        let total = Some(rates.iter().sum::<f64>()).filter(|&total| total > 0.0)?;
        let names = sources.iter().map(|source| source.name);
        let has_rule =
            |name: &&str| self.after.contains_key(*name) || self.next.contains_key(*name);
        let lasts: Vec<&str> = std::iter::once("").chain(names.filter(has_rule)).collect();
        let mut phases =
            FlowPhases::new(lasts.iter().map(|last| f64::from(last.is_empty())).collect());
        for (source, &rate) in sources.iter().zip(&rates) {
            let row = |last: &&str| {
                let weight = self
                    .next
                    .get(*last)
                    .map_or(rate, |row| row.get(source.name).map_or(0.0, |weight| weight.get()));
                let mut row = vec![0.0; lasts.len()];
                row[lasts.iter().position(|&last| last == source.name).unwrap_or(0)] = weight;
                row
            };
            phases.firings.insert(source.name, lasts.iter().map(row).collect());
        }
        let laws = lasts.iter().take(if self.after.is_empty() { 1 } else { lasts.len() });
        phases.waits = laws
            .map(|last| self.after.get(*last).unwrap_or(&self.wait).replacing(1.0 / total))
            .collect();
        Some(phases)
    }

    fn describe(&self, model: &mut Model, sources: &[Source]) {
        let tail = self.tail(sources);
        let total: f64 = sources.iter().filter_map(steady_rate).sum();
        for law in self.after.values().chain([&self.wait]).filter(|_| total > 0.0) {
            model.declare_memory(crate::memory(&law.replacing(1.0 / total)));
        }
        sources.iter().for_each(|source| model.set_wait_tail(source, tail));

        let rates = sources.iter().map(steady_rate);
        let Some(total) =
            rates.sum::<Option<f64>>().filter(|&total| total > 0.0 && self.next.is_empty())
        else {
            return;
        };
        if self.after.values().chain([&self.wait]).all(|law| law.scale().is_some()) {
            // Only the rates' proportions count, so two points that share those are one model.
            let shares: Vec<f32> =
                sources.iter().map(|source| (source.rate.unwrap_or(0.0) / total) as f32).collect();
            let message = "rates are swept in proportion, which changes nothing, since `wait` has a `scale`; leave the scale out, and the waits will follow the rates";
            model.warn_if_swept(&format!("{shares:?}"), total, message);
        }
        let mean_after = |source: &Source| {
            self.after.get(source.name).unwrap_or(&self.wait).replacing(1.0 / total).mean()
        };
        let firing = || {
            sources.iter().filter_map(|source| {
                Some((source, source.rate.filter(|&rate| rate > 0.0 && source.count > 0)?))
            })
        };
        let slowdown: f64 =
            firing().map(|(source, rate)| rate * source.count as f64 * mean_after(source)).sum();
        // Waits with no mean stop every long-run rate, yet the sources keep their proportions.
        let is_excited = sources.iter().any(|source| source.timing.is_some());
        let slowdown = if slowdown.is_finite() || is_excited { slowdown } else { 1.0 };
        firing().for_each(|(source, rate)| model.set_long_run_rate(source, rate / slowdown));
        model.publish(MarketClock {
            wait: self.after.is_empty().then(|| self.wait.replacing(1.0 / total)),
        });
    }
}

/// That of all a source's members, if it is constant.
fn steady_rate(source: &Source) -> Option<f64> {
    match source.count {
        _ if source.has_turnover => None,
        0 => Some(0.0),
        count => Some(source.rate? * count as f64),
    }
}

/// What follows a firing of one source.
#[derive(Clone)]
struct Rule {
    wait: Law,
    /// Whether the wait is in time. Otherwise it is in units of 1 / the total rate.
    in_time: bool,
    next: Option<WeightedIndex<f64>>,
}

impl Rule {
    fn new(law: &Law, setting: &str) -> Result<Rule, Error> {
        Error::unless(law.mean() > 0.0 || setting != "wait", setting, "use a wait above zero")?;
        Ok(Rule { wait: law.replacing(1.0), in_time: law.scale().is_some(), next: None })
    }
}

#[derive(Clone)]
struct MarketTimer {
    /// By source, and then the rule for the start.
    rules: Arc<[Rule]>,
    last: usize,
    /// Whether all rules are alike. The processor can then work on a wait before it knows who fired.
    is_uniform: bool,
    /// The total rate when it last looked, and whether traders have come or gone since.
    total: f64,
    has_new_members: bool,
}

impl Timer for MarketTimer {
    #[inline(always)]
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let (rule, total) = (&self.rules[self.last], dial.total_rate());
        (self.total, self.has_new_members) = (total, false);
        if total == 0.0 {
            return f64::INFINITY;
        }
        let wait = rule.wait.sample(dial.rng());
        dial.after(if rule.in_time { wait } else { wait / total })
    }

    #[inline(always)]
    fn ring(&mut self, dial: &mut Dial) -> Option<usize> {
        if self.is_uniform {
            return dial.pick();
        }
        self.last = match &self.rules[self.last].next {
            Some(next) => dial.rng().sample(next),
            None => dial.pick()?,
        };
        Some(self.last)
    }

    /// A wait keeps the length that it was given at its start, and a dormant clock starts a new one. But what remains of
    /// a wait follows the members, or one that was drawn for a few slow traders would hold up every newcomer.
    fn revise(&mut self, dial: &mut Dial, due: f64) -> f64 {
        let total = dial.total_rate();
        let before = std::mem::replace(&mut self.total, total);
        let follows = std::mem::take(&mut self.has_new_members) && !self.rules[self.last].in_time;
        if !due.is_finite() || (follows && (total == 0.0 || before == 0.0)) {
            self.schedule(dial)
        } else if follows {
            dial.after((due - dial.now()).max(0.0) * (before / total))
        } else {
            due
        }
    }

    fn members_changed(&mut self) {
        self.has_new_members = true;
    }
}

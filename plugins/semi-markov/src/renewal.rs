//! A renewal clock for each source.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Countdown, Dial, Timer};

/// The `Renewal` plugin.
#[derive(Deserialize)]
pub struct Renewal {
    sources: Option<Vec<String>>,
    wait: Law,
    #[serde(default)]
    stationary: bool,
}

/// The waits of a source with a constant rate, in units of time.
pub(crate) struct RenewalWaits {
    pub source: &'static str,
    pub wait: Law,
}

impl Plugin for Renewal {
    const NAME: &str = "Renewal";
    const ROLE: Role = Role::Timing;
    const DOC: &str = include_str!("renewal.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Error::unless(self.wait.mean() > 0.0, "wait", "use a wait above zero")?;
        if self.stationary {
            let name = self.wait.name();
            let remedy = format!("{name} has no mean here, and so no stationary state");
            Error::unless(self.wait.mean().is_finite(), "stationary", remedy)?;
            let can_cover = self.wait.sample_covering(&mut Stream::from_seed(0)).is_some();
            let remedy = format!("the law {name} does not provide it; use a warm-up instead");
            Error::unless(can_cover, "stationary", remedy)?;
        }
        let in_time = self.wait.scale().is_some();
        for source in crate::chosen(model, self.sources.as_deref())? {
            let remedy = format!(
                "the rate of `{}` is not one fixed number, so its waits count in integrated rate; give a law with no `scale`",
                source.name
            );
            Error::unless(!in_time || source.rate.is_some(), "wait", remedy)?;
            let (wait, countdown) = (self.wait.replacing(1.0), Countdown::default());
            let (is_fixed, is_midway) = (wait.variance() == 0.0, self.stationary);
            let clock = RenewalClock { wait, in_time, is_midway, is_fixed, countdown };
            model.claim_each(&source, clock)?;
            if let Some(rate) = source.rate.filter(|_| in_time) {
                let message = "a rate is swept that changes nothing, since `wait` has a `scale`; leave the scale out, and the waits will follow the rate";
                model.warn_if_swept(source.name, rate, message);
            }
            if source.rate == Some(0.0) && !in_time {
                model.set_long_run_rate(&source, 0.0);
                continue;
            }
            let tail = self.wait.tail();
            model.set_wait_tail(&source, if self.stationary { tail.remainder() } else { tail });
            if let Some(rate) = source.rate {
                let wait = self.wait.replacing(1.0 / rate);
                model.set_long_run_rate(&source, 1.0 / wait.mean());
                if !self.stationary {
                    model.declare_memory(crate::memory(&wait));
                }
                model.publish(RenewalWaits { source: source.name, wait });
            }
        }
        Ok(())
    }
}

#[derive(Clone)]
struct RenewalClock {
    wait: Law,
    /// Whether waits are in time. Otherwise they are in integrated rate.
    in_time: bool,
    is_midway: bool,
    is_fixed: bool,
    countdown: Countdown,
}

impl Timer for RenewalClock {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let rng = dial.rng();
        let wait = if std::mem::take(&mut self.is_midway) {
            // What is left of the wait that covers a given moment is a uniform share of it.
            self.wait.sample_covering(rng).expect("this was checked") * rng.random::<f64>()
        } else {
            self.wait.sample(rng)
        };
        let due = if self.in_time { dial.after(wait) } else { self.countdown.start(dial, wait) };
        if self.is_fixed && due.is_finite() {
            return dial.after_period(if self.in_time { wait } else { wait / dial.total_rate() });
        }
        due
    }

    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.countdown.revise(dial)
    }
}

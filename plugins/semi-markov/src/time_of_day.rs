//! Rates that step with the time of day.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Dial, Timer};

/// The `TimeOfDay` plugin.
#[derive(Deserialize)]
pub struct TimeOfDay {
    sources: Option<Vec<String>>,
    times: Vec<Rate>,
    factors: Vec<Rate>,
    period: Option<Positive>,
}

impl Plugin for TimeOfDay {
    const NAME: &str = "TimeOfDay";
    const ROLE: Role = Role::Timing;
    const DOC: &str = include_str!("time_of_day.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let numbers = |list: &[Rate]| list.iter().map(|number| number.get()).collect::<Vec<f64>>();
        let (mut times, factors) = (numbers(&self.times), numbers(&self.factors));
        let is_rising = times.first() == Some(&0.0) && times.is_sorted_by(|a, b| a < b);
        Error::unless(is_rising, "times", "use rising times that start with 0")?;
        Error::unless(
            factors.len() == times.len(),
            "factors",
            format!("give {}, one for each time", times.len()),
        )?;
        Error::unless(
            factors.iter().any(|&factor| factor > 0.0),
            "factors",
            "give one above zero",
        )?;
        times.push(self.period.map_or(f64::INFINITY, Positive::get));
        Error::unless(
            times.is_sorted_by(|a, b| a < b),
            "period",
            "use more than the last of the times",
        )?;
        let mut exposures = vec![0.0];
        for (span, factor) in times.windows(2).zip(&factors) {
            let more = if *factor > 0.0 { (span[1] - span[0]) * factor } else { 0.0 };
            exposures.push(exposures[exposures.len() - 1] + more);
        }
        let average = self
            .period
            .map_or(factors[factors.len() - 1], |period| exposures[factors.len()] / period.get());
        let day =
            Arc::new(Day { times, factors, exposures, period: self.period.map(Positive::get) });
        for source in crate::chosen(model, self.sources.as_deref())? {
            model.claim(std::slice::from_ref(&source), &[], DayClock(day.clone()))?;
            if let Some(rate) = source.long_run_rate {
                model.set_long_run_rate(&source, rate * average);
            }
        }
        Ok(())
    }
}

struct Day {
    /// The breaks, and then the day's end.
    times: Vec<f64>,
    factors: Vec<f64>,
    /// The integral of the factor up to each of those.
    exposures: Vec<f64>,
    period: Option<f64>,
}

impl Day {
    /// When the integral of the factor from `now` on reaches `amount`. It inverts the integral directly, so
    /// breaks and closed hours cost nothing.
    fn advance(&self, now: f64, amount: f64) -> f64 {
        let last = self.factors.len() - 1;
        let clock = self.period.map_or(now, |period| now % period);
        let step = (self.times.partition_point(|&time| time <= clock) - 1).min(last);
        let within = now + amount / self.factors[step];
        if within - now < self.times[step + 1] - clock {
            return within;
        }
        let mut target =
            self.exposures[step] + (clock - self.times[step]) * self.factors[step] + amount;
        let (mut midnight, whole) = (now - clock, self.exposures[last + 1]);
        match self.period {
            Some(period) => {
                (midnight, target) = (midnight + target.div_euclid(whole) * period, target % whole)
            }
            None if target >= whole => return f64::INFINITY,
            None => {}
        }
        let step =
            (self.exposures.partition_point(|&exposure| exposure <= target).max(1) - 1).min(last);
        (midnight + self.times[step] + (target - self.exposures[step]) / self.factors[step])
            .max(now)
    }
}

#[derive(Clone)]
struct DayClock(Arc<Day>);

impl Timer for DayClock {
    fn schedule(&mut self, dial: &mut Dial) -> f64 {
        let (now, rate) = (dial.now(), dial.total_rate());
        let amount = dial.rng().exponential() / rate;
        if amount.is_finite() { self.0.advance(now, amount) } else { f64::INFINITY }
    }

    /// The clock has no memory, so a new draw at the new rate is exact.
    fn revise(&mut self, dial: &mut Dial, _: f64) -> f64 {
        self.schedule(dial)
    }
}

//! The speed at which clocks run.

use std::sync::Arc;

use tickwalk_scenario::Error;

use crate::decimal::{decimal, decimal_beside};
use crate::settings::{Positive, Rate};

/// A speed that changes in steps over time, for [`Model::pace`](crate::Model::pace). At factor 2 a clock's waits pass
/// twice as fast, and at 0 the clock stands still.
#[derive(Clone, Debug)]
pub struct Pace(Arc<Day>);

#[derive(Debug, PartialEq)]
struct Day {
    /// The time at which each factor begins, and then the day's end: the period, or infinity if there is none.
    times: Vec<f64>,
    factors: Vec<f64>,
    /// What a clock at this pace reads at each of the `times`.
    readings: Vec<f64>,
    period: Option<f64>,
}

impl Pace {
    /// Each factor holds from its time on. After `period` the pattern repeats; without a period, the last factor holds
    /// for ever. An error names the faulty argument as if it were a setting of that name.
    pub fn steps(
        times: &[Rate],
        factors: &[Rate],
        period: Option<Positive>,
    ) -> Result<Pace, Error> {
        let numbers = |list: &[Rate]| list.iter().map(|number| number.get()).collect::<Vec<f64>>();
        let (mut times, factors, period) =
            (numbers(times), numbers(factors), period.map(Positive::get));
        let is_rising = times.first() == Some(&0.0) && times.is_sorted_by(|a, b| a < b);
        Error::unless(is_rising, "times", "use rising times that start with 0")?;
        let remedy = format!("give {}, one for each time", times.len());
        Error::unless(factors.len() == times.len(), "factors", remedy)?;
        Error::unless(
            factors.iter().any(|&factor| factor > 0.0),
            "factors",
            "give one above zero",
        )?;
        times.push(period.unwrap_or(f64::INFINITY));
        Error::unless(
            times.is_sorted_by(|a, b| a < b),
            "period",
            "use more than the last of the times",
        )?;
        let mut readings = vec![0.0];
        for (span, &factor) in times.windows(2).zip(&factors) {
            let more = if factor > 0.0 {
                decimal_beside(span[1] - span[0], span[1]) * factor
            } else {
                0.0
            };
            readings.push(decimal(readings[readings.len() - 1] + more));
        }
        Ok(Pace(Arc::new(Day { times, factors, readings, period })))
    }

    pub(crate) fn is(&self, other: &Pace) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether the two have the same steps, as when each market has the same `TimeOfDay`.
    pub(crate) fn equals(&self, other: &Pace) -> bool {
        self.0 == other.0
    }

    pub(crate) fn fastest(&self) -> f64 {
        self.0.factors.iter().copied().fold(0.0, f64::max)
    }

    /// The start and the end of the step in which `time` lies, and its factor.
    pub(crate) fn step_at(&self, time: f64) -> (f64, f64, f64) {
        let Day { times, factors, .. } = &*self.0;
        let (days, step, _) = self.0.locate(time, times);
        let [start, end] =
            [step, step + 1].map(|at| decimal(Day::midnight(days, times) + times[at]));
        (start, end, factors[step])
    }

    /// The factor's average in the long run.
    pub(crate) fn mean(&self) -> f64 {
        let Day { factors, readings, period, .. } = &*self.0;
        period.map_or(factors[factors.len() - 1], |period| readings[factors.len()] / period)
    }

    /// Whether the factor's average over a stretch of time is sure to equal its long-run average, to a part in a
    /// thousand. `start` or `length` is `None` if it is not known.
    pub(crate) fn is_typical(&self, start: Option<f64>, length: Option<f64>) -> bool {
        let Day { times, factors, period, .. } = &*self.0;
        let (is_flat, start) =
            (factors.iter().all(|&factor| factor == factors[0]), start.unwrap_or(0.0));
        let has_ended = period.is_none() && start >= times[factors.len() - 1];
        let mean = |length: f64| (self.reading(start + length) - self.reading(start)) / length;
        is_flat
            || has_ended
            || length.is_some_and(|length| (mean(length) / self.mean() - 1.0).abs() < 1e-3)
    }

    pub(crate) fn ever_stops(&self) -> bool {
        self.0.factors.contains(&0.0)
    }

    pub(crate) fn is_stopped(&self, time: f64) -> bool {
        self.0.factors[self.0.locate(time, &self.0.times).1] == 0.0
    }

    /// What a clock at this pace reads at `time`: the integral of the factor.
    pub(crate) fn reading(&self, time: f64) -> f64 {
        let Day { times, factors, readings, .. } = &*self.0;
        let (days, step, rest) = self.0.locate(time, times);
        decimal(Day::midnight(days, readings) + readings[step] + rest * factors[step])
    }

    /// The time at which a clock at this pace moves on from `reading`. The integral is inverted directly, so changes of
    /// factor and closed hours cost nothing.
    pub(crate) fn time(&self, reading: f64) -> f64 {
        let Day { times, factors, readings, period } = &*self.0;
        if reading == f64::INFINITY || (period.is_none() && reading >= readings[factors.len()]) {
            return f64::INFINITY;
        }
        let (days, step, rest) = self.0.locate(reading, readings);
        decimal(Day::midnight(days, times) + times[step] + rest / factors[step])
    }
}

impl Day {
    /// Splits a time or a reading into whole days, the index of the step in which it lies, and how far into that step
    /// it is. `breaks` is `times` for a time, and `readings` for a reading.
    fn locate(&self, value: f64, breaks: &[f64]) -> (f64, usize, f64) {
        let (mut days, mut today) = (0.0, value);
        if self.period.is_some() {
            let length = breaks[self.factors.len()];
            let exactly = decimal(value / length);
            days = exactly.floor();
            today =
                if days == exactly { 0.0 } else { decimal_beside(value - days * length, value) };
            today = today.clamp(0.0, length.next_down().max(0.0));
        }
        let step =
            (breaks.partition_point(|&start| start <= today) - 1).min(self.factors.len() - 1);
        (days, step, today - breaks[step])
    }

    fn midnight(days: f64, breaks: &[f64]) -> f64 {
        if days > 0.0 { days * breaks[breaks.len() - 1] } else { 0.0 }
    }
}

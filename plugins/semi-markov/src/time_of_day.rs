//! Clocks whose speed steps with the time of day.

use tickwalk_engine::Pace;
use tickwalk_engine::prelude::*;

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
        let pace = Pace::steps(&self.times, &self.factors, self.period)?;
        model.pace(&crate::chosen(model, self.sources.as_deref())?, &pace)
    }
}

//! The state of a timer that fires no source, and whose rings begin *regimes*. A regime sets the speeds of some groups'
//! clocks.

use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Regimes {
    /// For each regime, the groups with their speeds.
    pub speeds: Arc<[Vec<(u32, f64)>]>,
    pub current: Option<usize>,
    /// The run's count of events when the market last seemed dead, and the groups that no regime has run since then.
    untried: Option<(u64, Vec<u32>)>,
}

impl Regimes {
    pub fn new(speeds: Arc<[Vec<(u32, f64)>]>) -> Regimes {
        Regimes { speeds, current: None, untried: None }
    }

    pub fn restart(&mut self) {
        (self.current, self.untried) = (None, None);
    }

    /// Whether no regime can start a clock again. Call this only while no clock runs but the timers of regimes. It is
    /// true once every group that some regime runs has had a speed above zero since the run's latest event. `events` is
    /// the run's count of events.
    pub fn are_spent(&mut self, events: u64) -> bool {
        let running = |speeds: &[(u32, f64)]| {
            speeds
                .iter()
                .filter(|(_, speed)| *speed > 0.0)
                .map(|&(group, _)| group)
                .collect::<Vec<_>>()
        };
        self.untried.take_if(|(then, _)| *then != events);
        let (_, untried) = self.untried.get_or_insert_with(|| {
            (events, self.speeds.iter().flat_map(|speeds| running(speeds)).collect())
        });
        let now = self.current.map_or_else(Vec::new, |regime| running(&self.speeds[regime]));
        untried.retain(|group| !now.contains(group));
        untried.is_empty()
    }
}

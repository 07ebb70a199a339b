//! What a timer does that changes the speeds of clocks, and fires no source.

use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Regimes {
    /// For each regime, the groups with their speeds.
    pub speeds: Arc<[Vec<(u32, f64)>]>,
    pub current: Option<usize>,
    /// The events of the run when a market last seemed dead, and the groups that have not run in such a spell since.
    untried: Option<(u64, Vec<u32>)>,
}

impl Regimes {
    pub fn new(speeds: Arc<[Vec<(u32, f64)>]>) -> Regimes {
        Regimes { speeds, current: None, untried: None }
    }

    pub fn restart(&mut self) {
        (self.current, self.untried) = (None, None);
    }

    /// Asked while no other clock runs. Returns whether no regime can change that, which is so once every group that
    /// ever has a speed has had one since the last of the run's `events`.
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

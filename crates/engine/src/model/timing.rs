//! Taking over the clocks of sources.

use std::sync::Arc;

use tickwalk_scenario::Error;

use super::Model;
use super::sources::Source;
use crate::kernel::clock::{AnyTimer, Timer};

/// A timer, and the groups that it drives and hears.
pub(super) struct Claim {
    pub groups: Vec<usize>,
    pub hears: Vec<usize>,
    /// Whether each member gets a timer of its own.
    pub is_for_each: bool,
    pub timer: Arc<dyn AnyTimer>,
    pub plugin: u32,
}

impl Model<'_> {
    /// Puts `sources` on one timer, which also listens to `hears`. The timer knows each by its position
    /// in those lists. A population counts as one source, with the sum of its members' rates.
    pub fn claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        timer: impl Timer + Clone,
    ) -> Result<(), Error> {
        self.add_claim(sources, hears, false, Arc::new(timer))
    }

    /// Gives a source, or each member of a population, a timer of its own.
    pub fn claim_each(&mut self, source: &Source, timer: impl Timer + Clone) -> Result<(), Error> {
        self.add_claim(std::slice::from_ref(source), &[], true, Arc::new(timer))
    }

    fn add_claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        is_for_each: bool,
        timer: Arc<dyn AnyTimer>,
    ) -> Result<(), Error> {
        let plugin = self.builder.name;
        for source in sources {
            let source = &mut self.groups[source.index].source;
            if let Some(other) = source.timing {
                return Err(Error::new(format!(
                    "{plugin} claims the clock of `{}`, which {other} has already claimed; a source has \
                     one clock, so take it out of one of them",
                    source.name
                )));
            }
            (source.timing, source.long_run_rate) = (Some(plugin), None);
        }
        let indices = |sources: &[Source]| sources.iter().map(|source| source.index).collect();
        let (groups, hears, plugin) = (indices(sources), indices(hears), self.builder.index);
        self.claims.push(Claim { groups, hears, is_for_each, timer, plugin });
        Ok(())
    }

    /// Says how often each member of a claimed source fires in the long run.
    pub fn set_long_run_rate(&mut self, source: &Source, rate: f64) {
        self.groups[source.index].source.long_run_rate = Some(rate);
    }
}

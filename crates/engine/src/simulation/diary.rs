//! What a user has done to a simulation, so that a fork can do it again.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::kernel::agent::Place;
use crate::kernel::budget::Share;
use crate::kernel::progress::Progress;
use crate::kernel::trader::Turn;

/// A place in a run at which it can pause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Position {
    pub steps: u64,
    /// The time, from the end of the warm-up, to which the run has advanced since that step. It is `None` if the run is
    /// paused at the step itself.
    pub time: Option<f64>,
}

/// What a controlled trader does in a turn. A simulation can be saved if its deeds are plain data.
#[doc(hidden)]
pub trait Deed: Any + Send + Sync {
    /// Does the deed. Returns its outcome, if it has one, encoded in 64 bits.
    fn apply(&self, turn: &mut Turn) -> u64;
}

pub(super) struct Closure<F>(pub F);

impl<F: Fn(&mut Turn) + Send + Sync + 'static> Deed for Closure<F> {
    fn apply(&self, turn: &mut Turn) -> u64 {
        (self.0)(turn);
        0
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Intervention<D = Arc<dyn Deed>> {
    Turn(Place, D),
    /// A newcomer joins a population. The number is the population's group in the first of its markets.
    Spawn(u32),
    /// The trader in this slot leaves.
    Retire(u32),
    Reseed(u64),
    /// Makes a pause part of the run. Even if the market turns out to be dead, the run then cannot end earlier than the
    /// pause.
    Wait,
    Stop(Cow<'static, str>),
}

impl<D> Intervention<D> {
    /// The same intervention with its deed converted, or `None` if `convert` fails.
    pub fn converted<E>(self, convert: impl FnOnce(D) -> Option<E>) -> Option<Intervention<E>> {
        Some(match self {
            Intervention::Turn(place, deed) => Intervention::Turn(place, convert(deed)?),
            Intervention::Spawn(group) => Intervention::Spawn(group),
            Intervention::Retire(slot) => Intervention::Retire(slot),
            Intervention::Reseed(seed) => Intervention::Reseed(seed),
            Intervention::Wait => Intervention::Wait,
            Intervention::Stop(reason) => Intervention::Stop(reason),
        })
    }
}

/// The bytes of one entry, with its closure.
const ENTRY_BYTES: u64 = 200;

#[derive(Clone, Default)]
pub(super) struct Diary {
    entries: Entries,
    count: usize,
    share: Share,
    /// Whether the user has spawned or retired anyone.
    pub has_turnover: bool,
}

/// A list that forks share, newest first.
#[derive(Clone, Default)]
struct Entries(Option<Arc<(Position, Intervention, Entries)>>);

impl Diary {
    pub fn note(
        &mut self,
        position: Position,
        intervention: Intervention,
        progress: &mut Progress,
    ) {
        self.has_turnover |=
            matches!(intervention, Intervention::Spawn(_) | Intervention::Retire(_));
        self.entries.0 =
            Some(Arc::new((position, intervention, std::mem::take(&mut self.entries))));
        self.count += 1;
        if self.share.is_outgrown(self.count) {
            progress.hold(
                &mut self.share,
                (self.count, "the simulation's actions"),
                self.count as u64 * ENTRY_BYTES,
            );
        }
    }

    pub fn oldest_first(&self) -> impl Iterator<Item = (Position, &Intervention)> {
        let entries =
            std::iter::successors(self.entries.0.as_deref(), |entry| entry.2.0.as_deref());
        entries.map(|entry| (entry.0, &entry.1)).collect::<Vec<_>>().into_iter().rev()
    }
}

impl Drop for Entries {
    /// A long list would overflow the stack if each entry dropped the next.
    fn drop(&mut self) {
        while let Some((_, _, mut older)) = self.0.take().and_then(Arc::into_inner) {
            self.0 = older.0.take();
        }
    }
}

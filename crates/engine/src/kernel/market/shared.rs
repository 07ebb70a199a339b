//! State that the sources of one market share.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Weak;

use rand::Rng;
use tickwalk_book::Price;

use crate::random::{Key, Stream};

/// A handle to state that the sources of one market share. See [`Model::shared`](crate::Model::shared).
pub struct Shared<T> {
    /// The place of the state's market in the scenario's list of markets.
    pub(crate) market: u32,
    slot: u32,
    marker: PhantomData<fn() -> T>,
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

const WRONG_MODEL: &str = "shared state belongs to the model for which it was made";

type AnyState = Box<dyn Any + Send + Sync>;
/// Makes the state for a new run, from a stream and the opening price. Also returns a tag, which stays alive for as
/// long as the plugin keeps a stream that it was given.
type Fresh = Box<dyn Fn(&mut Stream, Price) -> (AnyState, Weak<()>) + Send + Sync>;

struct Slot {
    plugin: &'static str,
    key: Key,
    fresh: Fresh,
    copy: Option<fn(&AnyState) -> AnyState>,
    value: AnyState,
    rng: Stream,
    given_away: Weak<()>,
}

/// All the shared state of a market.
pub(crate) struct SharedStates {
    market: u32,
    slots: Vec<Slot>,
}

impl SharedStates {
    pub fn new(market: usize) -> SharedStates {
        SharedStates { market: market as u32, slots: Vec::new() }
    }
    /// Adds state that cannot be copied. `fresh` is given a stream of its own, which the state may keep.
    pub fn add_opaque<T: Send + Sync + 'static>(
        &mut self,
        plugin: &'static str,
        key: Key,
        fresh: impl Fn(Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let fresh: Fresh = Box::new(move |rng, price| {
            // The stream that stays with the engine must not repeat the draws of the stream that is given away.
            let mut given = std::mem::replace(rng, Key::new(rng.clone().next_u64()).stream());
            let tag = given.tag();
            (Box::new(fresh(given, price)), tag)
        });
        self.add(plugin, key, fresh, None)
    }

    pub fn add_cloneable<T: Clone + Send + Sync + 'static>(
        &mut self,
        plugin: &'static str,
        key: Key,
        fresh: impl Fn(&mut Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let fresh: Fresh = Box::new(move |rng, price| (Box::new(fresh(rng, price)), Weak::new()));
        self.add(
            plugin,
            key,
            fresh,
            Some(|value| Box::new(value.downcast_ref::<T>().expect("it is a T").clone())),
        )
    }

    fn add<T>(
        &mut self,
        plugin: &'static str,
        key: Key,
        fresh: Fresh,
        copy: Option<fn(&AnyState) -> AnyState>,
    ) -> Shared<T> {
        self.slots.push(Slot {
            plugin,
            key,
            fresh,
            copy,
            value: Box::new(()),
            rng: key.stream(),
            given_away: Weak::new(),
        });
        Shared { market: self.market, slot: self.slots.len() as u32 - 1, marker: PhantomData }
    }

    pub fn restart(&mut self, run: Key, opening_price: Price) {
        self.reseed(run);
        for slot in &mut self.slots {
            (slot.value, slot.given_away) = (slot.fresh)(&mut slot.rng, opening_price);
        }
    }

    pub fn reseed(&mut self, run: Key) {
        self.slots.iter_mut().for_each(|slot| slot.rng = run.and(slot.key).stream());
    }

    /// The name of a plugin whose state has kept its stream, if there is one. A new seed cannot reach such a stream.
    pub fn keeper_of_a_stream(&self) -> Option<&'static str> {
        self.slots.iter().find(|slot| slot.given_away.strong_count() > 0).map(|slot| slot.plugin)
    }

    /// Copies `other`, which is the same market's state in another world. Returns `None` if any of it cannot be copied.
    pub fn copy_from(&mut self, other: &SharedStates) -> Option<()> {
        for (own, other) in self.slots.iter_mut().zip(&other.slots) {
            (own.value, own.rng) = (other.copy?(&other.value), other.rng.clone());
        }
        Some(())
    }

    #[inline]
    pub fn get<T: 'static>(&self, shared: Shared<T>) -> &T {
        self.slots[self.slot_of(shared)].value.downcast_ref().expect(WRONG_MODEL)
    }

    #[inline]
    pub fn get_mut<T: 'static>(&mut self, shared: Shared<T>) -> &mut T {
        let slot = self.slot_of(shared);
        self.slots[slot].value.downcast_mut().expect(WRONG_MODEL)
    }

    pub fn rng<T>(&mut self, shared: Shared<T>) -> &mut Stream {
        let slot = self.slot_of(shared);
        &mut self.slots[slot].rng
    }

    #[inline]
    fn slot_of<T>(&self, shared: Shared<T>) -> usize {
        assert!(
            shared.market == self.market,
            "it asks one market for the shared state of another; reach the market that has it with Turn::on"
        );
        shared.slot as usize
    }
}

//! State that the sources of one market share.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use tickwalk_book::Price;

use crate::random::{Key, Stream};

/// Names state that the sources of one market share. See [`Model::shared`](crate::Model::shared).
pub struct Shared<T>(usize, PhantomData<fn() -> T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

const WRONG_MARKET: &str = "shared state belongs to the market for which it was made";

type Value = Box<dyn Any + Send + Sync>;

struct State {
    key: Key,
    fresh: Arc<dyn Fn(Stream, Price) -> Value + Send + Sync>,
    value: Value,
}

/// All the shared state of a market.
#[derive(Default)]
pub(crate) struct SharedStates(Vec<State>);

impl SharedStates {
    pub fn add<T: Send + Sync + 'static>(
        &mut self,
        key: Key,
        fresh: impl Fn(Stream, Price) -> T + Send + Sync + 'static,
    ) -> Shared<T> {
        let fresh = Arc::new(move |rng, price| Box::new(fresh(rng, price)) as Value);
        self.0.push(State { key, fresh, value: Box::new(()) });
        Shared(self.0.len() - 1, PhantomData)
    }

    pub fn restart(&mut self, run: Key, opening_price: Price) {
        for state in &mut self.0 {
            state.value = (state.fresh)(run.and(state.key).stream(), opening_price);
        }
    }

    #[inline]
    pub fn get<T: 'static>(&self, shared: Shared<T>) -> &T {
        self.0[shared.0].value.downcast_ref().expect(WRONG_MARKET)
    }

    #[inline]
    pub fn get_mut<T: 'static>(&mut self, shared: Shared<T>) -> &mut T {
        self.0[shared.0].value.downcast_mut().expect(WRONG_MARKET)
    }
}

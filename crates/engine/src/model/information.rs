//! Adding what traders can know besides their own books.

use tickwalk_book::Price;
use tickwalk_scenario::Error;

use super::Model;
use crate::kernel::market::{Value, ValuePath};
use crate::random::{Key, Stream};
use crate::tail::Tail;

impl Model<'_> {
    /// Gives the market a fundamental value. The plugin must have [`Role::Information`](crate::Role::Information).
    ///
    /// `draw` makes each run's path from a stream and the opening price. All the markets that the plugin is built for get
    /// the same of both, and so one path. `tail` says which moments the value has.
    pub fn fundamental<P: ValuePath>(
        &mut self,
        tail: Tail,
        draw: impl Fn(&mut Stream, Price) -> P + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let (lead, market) = (self.lead()?, self.builder.market);
        if self.markets[market].value_tail.replace(tail).is_some() {
            return Err(Error::new(format!(
                "the market `{}` has a fundamental value already; keep one, or give each its own `markets`",
                self.market().name()
            )));
        }
        let key = Key::named(&[self.setup.markets[lead].name(), "fundamental"]);
        let value = Value::new(Box::new(move |rng, price| Box::new(draw(rng, price))), key, lead);
        self.order_book(market).value = Some(Box::new(value));
        Ok(())
    }

    /// Which moments the market's fundamental value has. There is none if it has no such value.
    pub fn value_tail(&self) -> Option<Tail> {
        self.here().value_tail
    }

    fn lead(&self) -> Result<usize, Error> {
        let plugin = self.builder.name;
        self.builder.lead.ok_or_else(|| {
            Error::new(format!(
                "{plugin} must be built before the traders who read it; give it Role::Information"
            ))
        })
    }
}

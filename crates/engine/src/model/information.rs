//! Adding what traders can know besides their own books.

use tickwalk_book::Price;
use tickwalk_scenario::Error;

use super::Model;
use crate::kernel::board::Board;
use crate::kernel::market::{Value, ValuePath};
use crate::random::{Key, Stream};
use crate::settings::Rate;
use crate::tail::Tail;

impl Model<'_> {
    /// Gives the market a fundamental value. The plugin must have [`Role::Information`](crate::Role::Information).
    ///
    /// `draw` makes each run's path from a stream and the opening price. All the markets that the plugin is built for
    /// get the same stream and the same opening price, and so share one path. `tail` says which moments the value has.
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

    /// Which moments the market's fundamental value has. It is `None` if the market has no fundamental value.
    pub fn value_tail(&self) -> Option<Tail> {
        self.in_view().iter().filter_map(|market| market.value_tail).reduce(Tail::heavier)
    }

    /// Puts the market in a [consolidated quote](crate::Turn::consolidated) with the other markets that the plugin is
    /// built for. That quote is published after `delay`. The plugin must have
    /// [`Role::Information`](crate::Role::Information).
    pub fn consolidate(&mut self, delay: Rate) -> Result<(), Error> {
        let lead = self.lead()?;
        let board = self.boards.iter().position(|board| board.0 == lead).unwrap_or_else(|| {
            self.boards.push((lead, Board::new(delay.get())));
            self.boards.len() - 1
        });
        let book = self.order_book(self.builder.market).into_inner();
        match book.feed.audience.board.replace((board, book.name)) {
            None => Ok(()),
            Some((_, name)) => Err(Error::new(format!(
                "the market `{name}` is in a consolidated quote already; keep it in one"
            ))),
        }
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

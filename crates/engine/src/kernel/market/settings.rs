//! A market as the scenario describes it.

use std::ops::RangeInclusive;

use serde::Deserialize;
use tickwalk_book::{Price, Quantity, SelfTrade, Side};
use tickwalk_scenario::Error;

/// No price is further from zero than this, so that a mid is exact as a float and a sum of a few prices cannot
/// overflow.
const MAX_PRICE: Price = 1_000_000_000_000_000;

/// A market as the scenario describes it.
#[derive(Clone, Debug, Deserialize)]
pub struct Market {
    #[serde(default = "default_name")]
    name: String,
    #[serde(default = "default_min_price")]
    min_price: Price,
    max_price: Price,
    pub(crate) opening_price: Option<Price>,
    #[serde(default)]
    random_opening: bool,
    #[serde(default)]
    pub(crate) book: Vec<OpeningOrder>,
    #[serde(default)]
    pub(crate) self_trades: SelfTrade,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct OpeningOrder {
    pub side: Side,
    pub price: Price,
    pub quantity: Quantity,
}

fn default_name() -> String {
    "main".into()
}

fn default_min_price() -> Price {
    1
}

impl Market {
    /// Its name, which is `main` unless the scenario gives one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The prices that orders may have. None is beyond ±10^15.
    pub fn prices(&self) -> RangeInclusive<Price> {
        self.min_price..=self.max_price
    }

    /// The price that counts as the last price until the first trade. It is `None` if each replicate draws its own.
    pub fn opening_price(&self) -> Option<Price> {
        let middle = (self.min_price + self.max_price).div_euclid(2);
        (!self.random_opening).then(|| self.opening_price.unwrap_or(middle))
    }

    /// Whether the market opens with orders in the book.
    pub fn has_opening_book(&self) -> bool {
        !self.book.is_empty()
    }

    /// A warning, if the scenario gives no opening price and the default is below an opening bid or above an opening
    /// ask.
    pub(crate) fn stray_opening_price(&self) -> Option<String> {
        let price = self.opening_price().filter(|_| self.opening_price.is_none())?;
        let is_beyond = self.book.iter().any(|order| (order.price - price) * order.side.sign() > 0);
        is_beyond.then(|| {
            format!(
                "the market `{}` opens at {price}, the middle of its prices, which is outside its opening book's quotes; \
                 wealth and moves of the price count from there, so give it an `opening_price`",
                self.name
            )
        })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Market { min_price, max_price, .. } = *self;
        for (setting, price) in [("min_price", min_price), ("max_price", max_price)] {
            let holds = (-MAX_PRICE..=MAX_PRICE).contains(&price);
            Error::unless(holds, setting, "use a price from -1e15 to 1e15")?;
        }
        Error::unless(!self.name.is_empty(), "name", "give the market a name")?;
        let remedy = format!("use more than min_price, which is {min_price}");
        Error::unless(min_price < max_price, "max_price", remedy)?;
        let in_range = format!("use a price from {min_price} to {max_price}");
        if let Some(price) = self.opening_price {
            Error::unless(self.prices().contains(&price), "opening_price", &in_range)?;
            Error::unless(
                !self.random_opening,
                "random_opening",
                "leave out this or opening_price",
            )?;
        }
        let bids = self.book.iter().filter(|order| order.side == Side::Buy);
        let best_bid = bids.map(|order| order.price).max().unwrap_or(Price::MIN);
        for (index, order) in self.book.iter().enumerate() {
            let (price, quantity) =
                (format!("book.{index}.price"), format!("book.{index}.quantity"));
            Error::unless(self.prices().contains(&order.price), &price, &in_range)?;
            let remedy = format!("an opening ask must be above the best opening bid, {best_bid}");
            Error::unless(order.side == Side::Buy || order.price > best_bid, &price, remedy)?;
            let holds = (1..=1_000_000_000_000).contains(&order.quantity);
            Error::unless(holds, &quantity, "use 1 to 1e12 shares")?;
        }
        Ok(())
    }
}

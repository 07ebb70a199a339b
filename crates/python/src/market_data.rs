//! The records that a Python turn returns.

use pyo3::prelude::*;
use tickwalk::prelude::{Price, Quantity};

/// A class with these read-only fields, which compares by them, prints them, and can be copied and pickled.
macro_rules! record {
    ($(#[doc = $about:literal])* $name:ident { $(#[doc = $doc:literal] $field:ident: $type:ty),* }) => {
        $(#[doc = $about])*
        #[pyclass(frozen, get_all, eq, module = "tickwalk")]
        #[derive(Clone, PartialEq)]
        pub(crate) struct $name {
            $(#[doc = $doc] $field: $type),*
        }

        #[pymethods]
        impl $name {
            #[new]
            fn new($($field: $type),*) -> Self {
                $name { $($field),* }
            }

            fn __getnewargs__(&self) -> ($($type,)*) {
                let $name { $($field),* } = self.clone();
                ($($field,)*)
            }

            fn __repr__(this: &Bound<Self>) -> PyResult<String> {
                let field = |name: &str| PyResult::Ok(format!("{name}={}", this.getattr(name)?.repr()?));
                Ok(format!("{}({})", stringify!($name), [$(field(stringify!($field))?),*].join(", ")))
            }
        }
    };
}

record! {
    /// A trade as traders see it, which does not name its parties.
    Print {
        /// When it was made, on the scale of `Turn.now`.
        time: f64,
        /// In ticks.
        price: Price,
        /// The shares that trade.
        quantity: Quantity,
        /// The side of the incoming order; in an auction, of the later one.
        aggressor: String
    }
}
record! {
    /// The auction that would be held if a call ended now.
    Indicative {
        /// None if nothing would trade.
        price: Option<Price>,
        /// The shares that trade.
        quantity: Quantity,
        /// The shares that are bid at that price, less those that are offered.
        surplus: i64
    }
}
record! {
    /// The best bid and ask among several markets, and the markets that have them.
    Consolidated {
        /// The highest bid, if any.
        bid: Option<Price>,
        /// The lowest ask, if any.
        ask: Option<Price>,
        /// The market that has the bid.
        bid_market: Option<String>,
        /// The market that has the ask.
        ask_market: Option<String>
    }
}

impl From<&tickwalk::engine::Print> for Print {
    fn from(
        &tickwalk::engine::Print { time, price, quantity, aggressor, .. }: &tickwalk::engine::Print,
    ) -> Print {
        Print { time, price, quantity, aggressor: aggressor.name().into() }
    }
}

impl From<tickwalk::engine::Auction> for Indicative {
    fn from(
        tickwalk::engine::Auction { price, quantity, surplus, .. }: tickwalk::engine::Auction,
    ) -> Indicative {
        Indicative { price, quantity, surplus }
    }
}

impl From<tickwalk::engine::Consolidated> for Consolidated {
    fn from(quote: tickwalk::engine::Consolidated) -> Consolidated {
        let [bid_market, ask_market] =
            [quote.bid_market, quote.ask_market].map(|name| name.map(Into::into));
        Consolidated { bid: quote.bid, ask: quote.ask, bid_market, ask_market }
    }
}

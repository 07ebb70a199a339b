//! The records that a Python turn returns. `_native.pyi` documents them.

use pyo3::prelude::*;
use tickwalk::prelude::{Price, Quantity};

/// A class with these read-only fields, which compares by them, prints them, and can be copied and pickled.
macro_rules! record {
    ($name:ident { $($field:ident: $type:ty),* }) => {
        #[pyclass(frozen, get_all, eq, module = "tickwalk")]
        #[derive(Clone, PartialEq)]
        pub(crate) struct $name {
            $($field: $type),*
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

record!(Print { time: f64, price: Price, quantity: Quantity, aggressor: String });
record!(Indicative { price: Option<Price>, quantity: Quantity, surplus: i64 });
record!(Consolidated { bid: Option<Price>, ask: Option<Price>, bid_market: Option<String>, ask_market: Option<String> });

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

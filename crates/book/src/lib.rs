//! A limit order book with price-time priority.
//!
//! Priority is by arrival, never by timestamp. Memory follows the resting orders, whatever their
//! prices.
//!
//! ```
//! use tickwalk_book::{Book, Order, OrderId, Owner, SelfTrade, Side};
//!
//! let mut book = Book::default();
//! book.submit(OrderId(1), Owner(0), Order::limit(Side::Sell, 10, 5), SelfTrade::Allow, |_| {});
//! book.submit(OrderId(2), Owner(1), Order::market(Side::Buy, 2), SelfTrade::Allow, |_| {});
//! assert_eq!(book.quantity_at(Side::Sell, 10), 3);
//! ```

mod book;
mod index;
mod ladder;
mod order;
mod pages;

pub use book::{Book, Level, Match, Outcome, Remainder, Resting};
pub use order::{Order, OrderId, Owner, Policy, Price, Quantity, SelfTrade, Side};

//! Known answers of the Santa Fe model.

use std::collections::BTreeMap;

use crate::{Finding, Findings, Lab};

const PRICES: usize = 4;
/// A price holds more orders than this for a millionth of the time.
const MOST_ORDERS: u8 = 6;
const LIMIT_RATE: f64 = 0.5;
const MARKET_RATE: f64 = 1.0;
const CANCEL_RATE: f64 = 1.0;

pub(crate) fn findings(lab: &Lab) -> Findings {
    Ok([far_orders(lab)?, spreads(lab)?].concat())
}

fn far_orders(lab: &Lab) -> Findings {
    const RUNS: usize = 300;
    let tables = lab.run(&format!(
        "replicates: {RUNS}, markets: [Market(max_price: 400)], warm_up: (time: 120), stop: (time: 1),
        plugins: [SantaFe(limit_rate: 0.25, market_rate: 1, cancel_rate: 0.1), Depth(every: 2, levels: 400)]"
    ))?;
    let mut far = vec![0.0; RUNS];
    let [replicates, prices, shares] =
        ["replicate", "price", "quantity"].map(|column| tables["depth"].column::<i64>(column));
    for row in (0..prices.len()).filter(|&row| !(101..=300).contains(&prices[row])) {
        far[replicates[row] as usize] += shares[row] as f64 / 200.0;
    }
    Ok(vec![Finding::mean("100 ticks or more from the opening", 2.5, &far)])
}

fn spreads(lab: &Lab) -> Findings {
    let tables = lab.run(&format!(
        "replicates: 1e5, markets: [Market(max_price: {PRICES})], warm_up: (time: 40), stop: (time: 0.1), plugins: [Quotes(every: 1),
        SantaFe(limit_rate: {LIMIT_RATE}, market_rate: {MARKET_RATE}, cancel_rate: {CANCEL_RATE})]"
    ))?;
    let [bids, asks] = ["bid", "ask"].map(|column| tables["quotes"].column::<Option<i64>>(column));
    let law = stationary_law();
    let finding = |spread: usize| {
        let has_it = |(bid, ask): (&Option<i64>, &Option<i64>)| {
            bid.is_some() && *ask == bid.map(|bid| bid + spread as i64)
        };
        let hits: Vec<f64> = bids.iter().zip(&asks).map(has_it).map(f64::from).collect();
        let chance =
            law.iter().filter(|(book, _)| book.spread() == Some(spread)).map(|state| state.1).sum();
        Finding::mean(format!("share with a spread of {spread}"), chance, &hits)
    };
    Ok((1..PRICES).map(finding).collect())
}

/// The orders at each price, and the quotes. A side that is empty keeps its last quote.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Book {
    orders: [u8; PRICES],
    bid: usize,
    ask: usize,
}

impl Book {
    fn spread(&self) -> Option<usize> {
        (self.orders[self.bid] > 0 && self.orders[self.ask] > 0).then_some(self.ask - self.bid)
    }

    fn with(mut self, price: usize, is_bid: bool) -> Book {
        let is_empty = self.orders[if is_bid { self.bid } else { self.ask }] == 0;
        match is_bid {
            true if is_empty || price > self.bid => self.bid = price,
            false if is_empty || price < self.ask => self.ask = price,
            _ => {}
        }
        self.orders[price] = MOST_ORDERS.min(self.orders[price] + 1);
        self
    }

    fn without(mut self, price: usize) -> Book {
        self.orders[price] = self.orders[price].saturating_sub(1);
        self.bid = (0..=self.bid).rfind(|&price| self.orders[price] > 0).unwrap_or(self.bid);
        self.ask = (self.ask..PRICES).find(|&price| self.orders[price] > 0).unwrap_or(self.ask);
        self
    }

    /// Where it can go next, and at what rate.
    fn moves(self) -> impl Iterator<Item = (Book, f64)> {
        let bids = (0..self.ask).map(move |price| (self.with(price, true), LIMIT_RATE));
        let asks = (self.bid + 1..PRICES).map(move |price| (self.with(price, false), LIMIT_RATE));
        let cancels = (0..PRICES)
            .map(move |price| (self.without(price), CANCEL_RATE * f64::from(self.orders[price])));
        bids.chain(asks)
            .chain(cancels)
            .chain([self.bid, self.ask].map(|price| (self.without(price), MARKET_RATE / 2.0)))
    }
}

/// By steps of the uniformised chain, over a time far longer than its memory.
fn stationary_law() -> Vec<(Book, f64)> {
    let mut books = vec![Book { orders: [0; PRICES], bid: 1, ask: 2 }];
    let (mut numbers, mut moves) = (BTreeMap::from([(books[0], 0)]), Vec::new());
    let mut from = 0;
    while let Some(book) = books.get(from).copied() {
        for (next, rate) in book.moves() {
            let to = *numbers.entry(next).or_insert(books.len());
            books.extend((to == books.len()).then_some(next));
            moves.push((from, to, rate));
        }
        from += 1;
    }
    let total =
        (2.0 * LIMIT_RATE + CANCEL_RATE * f64::from(MOST_ORDERS)) * PRICES as f64 + MARKET_RATE;
    let mut law = vec![0.0; books.len()];
    law[0] = 1.0;
    for _ in 0..(40.0 * total) as usize {
        let before = law.clone();
        for &(from, to, rate) in &moves {
            law[from] -= before[from] * rate / total;
            law[to] += before[from] * rate / total;
        }
    }
    books.into_iter().zip(law).collect()
}

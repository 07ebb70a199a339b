//! The paper's auction: 50 prices, window 5, equal sides, mu = 1.
//!
//! It keeps a count for each price, with no ids or owners.

use rand::RngExt;
use tickwalk::engine::Stream;

const HIGHEST: u32 = 50;
const WINDOW: u32 = 5;

/// The orders on one side: their number at each price, and a bit for each price that has some.
struct Side {
    counts: [u32; 64],
    occupied: u64,
}

impl Side {
    fn add(&mut self, price: u32) {
        self.counts[price as usize % 64] += 1;
        self.occupied |= 1 << price;
    }

    fn take(&mut self, price: u32) -> u32 {
        let count = &mut self.counts[price as usize % 64];
        *count -= 1;
        self.occupied &= !(u64::from(*count == 0) << price);
        price
    }
}

/// Draws a wait as such loops usually do.
fn by_inversion(rng: &mut Stream) -> f64 {
    -(1.0 - rng.random::<f64>()).ln()
}

/// Places a limit order, within the window behind the opposite quote.
#[inline(always)]
fn place(is_buy: bool, [bids, asks]: [&mut Side; 2], last: u32, rng: &mut Stream) {
    if is_buy {
        let ask = asks.occupied.trailing_zeros();
        let (anchor, top) = if ask < 64 { (ask, ask - 1) } else { (last, last) };
        if top >= 1 {
            bids.add(rng.random_range(anchor.saturating_sub(WINDOW).max(1)..=top));
        }
    } else {
        let (anchor, bottom) =
            bids.occupied.checked_ilog2().map_or((last, last), |bid| (bid, bid + 1));
        if bottom <= HIGHEST {
            asks.add(rng.random_range(bottom..=(anchor + WINDOW).min(HIGHEST)));
        }
    }
}

/// On Poisson clocks, which never draw a market order that would find nothing. Returns the time that `events` events
/// took, and the trades at each price.
pub fn poisson(rho: f64, events: u64) -> (f64, [u64; 64]) {
    let mut rng = Stream::from_seed(1);
    let [mut bids, mut asks] = [(); 2].map(|()| Side { counts: [0; 64], occupied: 0 });
    let (mut time, mut last, mut trades) = (0.0, HIGHEST.div_ceil(2), [0; 64]);
    for _ in 0..events {
        let (selling, buying) = (f64::from(bids.occupied != 0), f64::from(asks.occupied != 0));
        let rate = 2.0 * rho + selling + buying;
        time += by_inversion(&mut rng) / rate;
        let choice = rng.random::<f64>() * rate;
        if choice < 2.0 * rho {
            place(choice < rho, [&mut bids, &mut asks], last, &mut rng);
        } else {
            let is_sell = choice < 2.0 * rho + selling || asks.occupied == 0;
            last = if is_sell {
                bids.take(bids.occupied.ilog2())
            } else {
                asks.take(asks.occupied.trailing_zeros())
            };
            trades[last as usize % 64] += 1;
        }
    }
    (time, trades)
}

/// On one clock with Weibull waits. Returns the time that `events` events took, and the last price.
pub fn semi_markov(rho: f64, shape: f64, scale: f64, events: u64) -> (f64, u32) {
    let mut rng = Stream::from_seed(1);
    let [mut bids, mut asks] = [(); 2].map(|()| Side { counts: [0; 64], occupied: 0 });
    let (mut time, mut last, mut done) = (0.0, HIGHEST.div_ceil(2), 0);
    while done < events {
        time += scale * by_inversion(&mut rng).powf(1.0 / shape);
        let choice = rng.random::<f64>() * (2.0 * rho + 2.0);
        if choice < 2.0 * rho {
            place(choice < rho, [&mut bids, &mut asks], last, &mut rng);
        } else if choice < 2.0 * rho + 1.0 && bids.occupied != 0 {
            last = bids.take(bids.occupied.ilog2());
        } else if choice >= 2.0 * rho + 1.0 && asks.occupied != 0 {
            last = asks.take(asks.occupied.trailing_zeros());
        } else {
            continue;
        }
        done += 1;
    }
    (time, last)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_simulates_the_same_auction_as_the_engine() {
        let (time, trades) = super::poisson(0.3, 20_000_000);
        let total = trades.iter().sum::<u64>() as f64;
        // Limit orders are Poisson, and all but 0.1% of them trade.
        assert!((total / time / 0.6 - 0.999).abs() < 0.002);
        let results = crate::measure::run_with(
            &crate::measure::runner(),
            &crate::auction::scenario(0.3, 20_000_000, 1, ""),
        );
        let prices = results.table("price_distribution").unwrap();
        let column = |name| {
            prices.column(name).unwrap().f64().unwrap().into_no_null_iter().collect::<Vec<_>>()
        };
        for ((share, error), count) in
            column("trade_share").iter().zip(column("trade_share_std_error")).zip(&trades[1..])
        {
            assert!((share - *count as f64 / total).abs() < 4.5 * error * 2f64.sqrt());
        }
    }
}

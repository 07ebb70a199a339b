//! The rows that compare the distribution of prices.

use std::f64::consts::PI;

use tickwalk_engine::Comparison;
use tickwalk_recorders::PriceShare;
use tickwalk_stats::Estimate;

use super::Comparer;

const NO_ERROR: &str = "PriceDistribution gives no standard error for these runs";

impl Comparer<'_, '_> {
    /// The simulated shares by price, if they estimate the long-run ones.
    pub fn shares(&self) -> Vec<Option<PriceShare>> {
        let auction = &self.case.auction;
        let mut shares = vec![None; auction.prices];
        if self.case.observes_prices && self.case.barriers.is_none() {
            for row in self.summary.rows::<PriceShare>() {
                shares[(row.price - auction.lowest) as usize] = row.trade_share.and(Some(row));
            }
        }
        shares
    }

    pub fn prices(&mut self, per_trade: &[f64], over_time: &[f64]) {
        let shares = self.shares();
        if shares.iter().all(Option::is_none) {
            let why = "prices are not compared: these runs stop at a barrier, or have no trades";
            let row = Comparison::new(self.model, "total_variation", None, None, None).noting(why);
            return self.summary.extend(self.table, self.case.observes_prices.then_some(row));
        }
        let estimates = |read: fn(&PriceShare) -> (Option<f64>, Option<f64>)| -> Vec<Estimate> {
            let unvisited = (Some(0.0), None);
            let read = shares.iter().map(|share| share.as_ref().map_or(unvisited, read));
            read.map(|(value, std_error)| Estimate { value: value.unwrap_or(0.0), std_error })
                .collect()
        };
        let trades = estimates(|share| (share.trade_share, share.trade_share_std_error));
        let time = estimates(|share| (share.time_share, share.time_share_std_error));
        let mut rows = vec![self.total_variation("total_variation", per_trade, &trades)];
        if self.case.keeps_time_shares() {
            rows.push(self.total_variation("total_variation_over_time", over_time, &time));
        }
        for (quantity, price) in
            [("lowest_price_share", 0), ("highest_price_share", per_trade.len() - 1)]
        {
            let row = self.row(quantity, per_trade[price], trades[price]);
            rows.push(if row.note.is_some() { row.noting(NO_ERROR) } else { row });
        }
        rows.into_iter().for_each(|row| self.push(row));
    }

    fn total_variation(
        &self,
        quantity: &'static str,
        theory: &[f64],
        shares: &[Estimate],
    ) -> Comparison {
        let gaps = theory.iter().zip(shares).map(|(theory, share)| (theory - share.value).abs());
        let row = Comparison::distance(self.model, quantity, gaps.sum::<f64>() / 2.0);
        // The mean absolute value of a normal error is sqrt(2 / pi) standard errors.
        let with_errors = shares.iter().filter_map(|share| Some((share.value, share.std_error?)));
        let (covered, errors) =
            with_errors.fold((0.0, 0.0), |sums, (value, error)| (sums.0 + value, sums.1 + error));
        if covered > 0.95 {
            row.noting(format!("noise alone gives about {:.1e}", errors * (0.5 / PI).sqrt()))
        } else {
            row.noting(NO_ERROR)
        }
    }
}

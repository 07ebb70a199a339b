//! Turns of a trader who is in several markets.

use tickwalk_book::Owner;

use super::Stepper;
use super::steps::settle;
use crate::kernel::agents::Agent;
use crate::kernel::trader::{Firing, InMarket, Trader, Turn};

impl Stepper<'_> {
    /// Lets the trader do `act`, starting in the market where it is `me`. It settles the other markets, and
    /// returns what the turn was.
    #[inline(never)]
    pub(super) fn give_wide_turn(
        &mut self,
        me: Owner,
        act: impl FnOnce(&mut dyn Trader, &mut Turn),
    ) -> Firing {
        let owners: Vec<Owner> = self.agents.in_each_market(me).collect();
        let (mut books, mut accounts) = (Vec::new(), Vec::new());
        for owner in &owners {
            let agent = &mut self.agents.all[owner.0 as usize];
            let account = agent.account.as_mut().expect("a trader has an account");
            self.accounts.get(account);
            self.markets.get(agent.market as usize);
            accounts.push(*account);
            books.push(self.markets.addresses[agent.market as usize]);
        }
        let parts = self
            .markets
            .books
            .get_disjoint(&books)
            .into_iter()
            .zip(self.accounts.get_disjoint(&accounts));
        let mut markets: Vec<_> = owners
            .iter()
            .zip(parts)
            .map(|(&me, (market, account))| InMarket { me, market, account })
            .collect();
        let here = markets
            .swap_remove(owners.iter().position(|&owner| owner == me).expect("it is among them"));
        let Agent { strategy, rng, .. } = &mut self.agents.all[owners[0].0 as usize];
        let mut turn = Turn::begin(me, here.market, Some(here.account), rng, self.run, self.output)
            .with_markets(markets);
        act(&mut **strategy, &mut turn);
        let firing = turn.end();
        for owner in owners.into_iter().filter(|&owner| owner != me) {
            let market = self.markets.get(self.agents.all[owner.0 as usize].market as usize);
            settle(market, Some(owner), self.scheduler, self.run);
        }
        firing
    }
}

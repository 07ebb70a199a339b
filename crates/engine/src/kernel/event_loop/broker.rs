//! A turn that a broker takes in a trader's name.

use super::Stepper;
use crate::kernel::agent::Place;
use crate::kernel::inbox::Inbox;
use crate::kernel::storage::Few;
use crate::kernel::trader::{OpenOrder, Turn};

impl Stepper<'_> {
    /// Gives a turn that sees the trader's account and orders as its markets have them. What the trader knows is put
    /// aside during the turn.
    pub fn act_as_broker(&mut self, place: Place, act: impl FnOnce(&mut Turn)) {
        self.scheduler.poisson.forget_time();
        self.settle_fills();
        let mut kept = Few::new();
        for seat in self.agents.all[place.slot as usize].seats_mut() {
            let (account, market) =
                (self.accounts.get(&mut seat.address), self.markets.get(seat.market as usize));
            let sent = account.open_orders().iter().map(|order| order.id);
            let mut ids: Vec<_> = sent.chain(market.forced_orders(seat.owner())).collect();
            ids.sort_unstable();
            let open = ids.into_iter().filter_map(|id| {
                let (side, price, quantity) = market.remains_of(id)?;
                Some(OpenOrder { id, side, price, quantity })
            });
            let inbox = std::mem::replace(&mut seat.inbox, Inbox::EMPTY);
            kept.push((
                account.put_knowledge_aside(open.collect()),
                inbox,
                std::mem::take(&mut seat.delays),
            ));
        }
        let last_order = self.run.last_order;
        self.run.is_broker = true;
        self.fire(place, |_, turn| turn.as_event_if_it_orders(act));
        self.run.is_broker = false;
        for (seat, (knowledge, inbox, delays)) in
            self.agents.all[place.slot as usize].seats_mut().zip(kept)
        {
            (seat.inbox, seat.delays) = (inbox, delays);
            let open = self.accounts.get(&mut seat.address).restore_knowledge(knowledge);
            let market = self.markets.get(seat.market as usize);
            for order in open.iter().filter(|order| order.id.0 > last_order) {
                if order.price.is_some() || !market.protect(seat.owner(), order.id) {
                    self.run.progress.fail("a broker sends only market orders, without a stop price; use Actions::act_at_once for others".into());
                }
            }
        }
        self.follow_turn();
    }
}

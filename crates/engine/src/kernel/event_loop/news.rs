//! Waking the traders who wait for a trade, a move of the quotes or a jump of the value.

use tickwalk_book::Owner;

use super::Stepper;
use crate::decimal::after;
use crate::kernel::agent::Place;
use crate::kernel::messages::{Message, News, WakeUp};
use crate::law::Law;

impl Stepper<'_> {
    /// Sends a wake-up to each trader who waits for this news. Traders without latency wake next, in a random order.
    #[inline(never)]
    pub(super) fn send_wake_ups(&mut self, news: News) {
        let (agents, run) = (&*self.agents, &mut *self.run);
        let mut at_once = Vec::new();
        for &index in &agents.waking[news.market as usize] {
            let group = &agents.groups[index as usize];
            if !(news.has_traded && group.clock.on_trades
                || news.has_moved && group.clock.on_quotes
                || news.has_jumped && group.clock.on_jumps)
            {
                continue;
            }
            let law = group.population.as_ref().map(|all| all.delay_of_news(group.market_name));
            let arrives = law.and_then(Law::as_constant).map(|delay| after(run.time.now, delay));
            if let Some(time) = arrives.filter(|&time| time > run.time.now) {
                let newcomers = agents.roster(group).next_member;
                run.post(
                    time,
                    group.owner,
                    Message::Broadcast { group: index, cause: news.cause, newcomers },
                );
                continue;
            }
            let seats =
                agents.members(group).map(|slot| agents.seat(Place { slot, seat: group.seat }));
            for seat in seats.filter(|seat| Some(seat.owner()) != news.cause) {
                match seat.delays.from_market {
                    0.0 => at_once
                        .push((run.mail.lot(seat.party.lot_holder, run.time.now), seat.owner())),
                    delay => run.send(delay, seat.party, Message::News),
                }
            }
        }
        at_once.sort_unstable();
        for (_, trader) in at_once.into_iter().rev() {
            run.mail.wake_ups.push_front(WakeUp::Trader(trader));
        }
        run.count_mail();
    }

    /// Posts a wake-up for each member of a group, so that each takes its own place among all that is due now.
    #[inline(never)]
    pub(super) fn broadcast(&mut self, group: u32, cause: Option<Owner>, newcomers: u32) {
        let (agents, run) = (&*self.agents, &mut *self.run);
        let group = &agents.groups[group as usize];
        let members = agents.members(group).map(|slot| &agents.all[slot as usize]);
        let seats = members
            .take_while(|agent| agent.member < newcomers)
            .map(|agent| agent.seat(group.seat));
        for seat in seats.filter(|seat| Some(seat.owner()) != cause) {
            run.mail.post_in_first_round(run.time.now, seat.party);
        }
        run.count_mail();
    }
}

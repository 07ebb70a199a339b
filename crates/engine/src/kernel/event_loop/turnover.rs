//! The part of traders' entry and exit that the loop can do. Their entities are spawned and despawned outside the loop.

use super::Stepper;
use super::turns::follow_step;
use crate::kernel::agent::{Agent, Place};
use crate::kernel::inbox::Inbox;
use crate::kernel::market::{Action, LifeEvent};
use crate::kernel::run::{Entrant, Leaver};
use crate::kernel::storage::Few;
use crate::kernel::trader::{Account, take_hook_verdict};

const SEES_TOO_SOON: &str = "a newcomer drew a latency far longer than any before it, and at first saw the market \
    sooner than that allows; give `latency` a law with a lighter tail";

impl Stepper<'_> {
    /// Does what a turn has asked for besides its requests.
    #[inline]
    pub(super) fn follow_turn(&mut self) {
        self.pass_on_wait();
        while let Some(Leaver { owner, reason, heir }) = self.run.leavers.pop_front() {
            let is_void =
                self.run.progress.fault.is_some() || (heir.is_some() && self.run.is_ending());
            if let Some(place) = self.agents.find(owner).filter(|_| !is_void) {
                self.retire(place.slot, reason, heir);
            }
        }
    }

    /// Brings a newcomer, who has a record and entities, into the run.
    pub fn welcome(&mut self, slot: u32, inheritance: Option<(i64, i64, f64)>) {
        self.run.progress.steps += 1;
        let agent = &mut self.agents.all[slot as usize];
        let key = self.agents.groups[agent.seat.group as usize].key_in(self.run.key);
        let drawn =
            agent.begin(&self.agents.groups, key, &mut self.accounts, self.run).unwrap_or(1.0);
        inheritance
            .inspect(|&holdings| self.accounts.get(&mut agent.seat.address).inherit(holdings));
        let who = (agent.seat.owner(), agent.member);
        let scales = (drawn, self.agents.groups[agent.seat.group as usize].clock.factor());
        for place in self.places(slot) {
            let seat = self.agents.seat(place);
            let (account, market) =
                (self.accounts.read(&seat.address), self.markets.get(seat.market as usize));
            let wealth = account.map_or(0.0, |own| own.settled_wealth(market.view().last_price()));
            let population = self.agents.groups[seat.group as usize].name;
            market.populations.turnover.entry(population).or_default().cash -= wealth;
            let position = account.map_or(0, Account::settled_position);
            market
                .feed
                .standings
                .iter_mut()
                .for_each(|standings| standings.enter(population, seat.owner(), position));
            if !market.feed.history.admit(seat.delays.from_market, self.run.time.now) {
                self.output.warn(SEES_TOO_SOON);
            }
            market
                .feed
                .audience
                .board
                .inspect(|&(board, _)| self.run.boards[board].admit(market.feed.history.longest));
            market
                .feed
                .prints
                .iter_mut()
                .filter(|_| seat.reads_trades)
                .for_each(|prints| prints.add_reader(seat.owner()));
            self.note_life(place, None);
        }
        self.agents.all[slot as usize].timer = self.scheduler.enter(
            self.agents.member(slot),
            who,
            scales,
            &mut self.markets,
            self.run,
        );
        self.start_trader(slot);
    }

    /// Makes a trader leave now, and then any others whom its last turn sends away.
    pub fn send_away(&mut self, slot: u32, reason: &'static str) {
        self.run.retire(self.agents.all[slot as usize].seat.owner(), reason);
        self.follow_turn();
    }

    fn retire(&mut self, slot: u32, reason: &'static str, heir: Option<u32>) {
        self.run.progress.steps += 1;
        self.cancel_orders(slot);
        self.run.exit_reason = Some(reason);
        self.end_trader(slot);
        self.run.exit_reason = None;
        self.cancel_orders(slot);
        for place in self.places(slot) {
            self.note_life(place, Some((reason, heir.is_some())));
            let seat = self.agents.all[slot as usize].seat_mut(place.seat);
            while self.run.letters.take(&mut seat.inbox).is_some() {}
            let account = self.accounts.get(&mut seat.address);
            let market = self.markets.get(seat.market as usize);
            let population = self.agents.groups[seat.group as usize].name;
            let turnover = market.populations.turnover.entry(population).or_default();
            if let Some(group) = heir {
                turnover.cash +=
                    account.settled_wealth(market.feed.last.trade) - account.deposits() as f64;
                let inheritance = Some((
                    account.settled_cash(),
                    account.settled_position(),
                    account.settled_fees(),
                ));
                self.run.entrants.push_back(Entrant { group, inheritance });
            } else {
                turnover.position += i128::from(account.settled_position());
                turnover.cash += account.settled_wealth(0) - account.deposits() as f64;
            }
            market
                .feed
                .standings
                .iter_mut()
                .for_each(|standings| standings.leave(seat.owner(), account.settled_position()));
            market.feed.prints.iter_mut().for_each(|prints| prints.remove_reader(seat.owner()));
            let last = (seat.market, account.settled_position());
            self.agents.changes.just_left.insert(seat.owner(), last);
            if self.agents.groups[seat.group as usize].is_controlled {
                account.reveal();
                let kept = (*seat, account.clone());
                let Agent { seat: home, member, .. } = &self.agents.all[slot as usize];
                self.agents.changes.former.entry((home.group, *member)).or_default().push(kept);
            }
        }
        self.scheduler.leave(self.agents.member(slot), &mut self.markets, self.run);
        self.agents.remove(slot);
    }

    /// Takes a leaver's orders out of all its markets. Orders that are still on their way are dropped when they fall
    /// due.
    fn cancel_orders(&mut self, slot: u32) {
        self.settle_fills();
        for seat in self.agents.all[slot as usize].seats_mut() {
            let mut orders = self.accounts.get(&mut seat.address).take_open_orders();
            orders
                .extend(self.markets.get_quietly(seat.market as usize).forced_orders(seat.owner()));
            if !orders.is_empty() {
                let market = self.markets.get(seat.market as usize);
                for id in orders {
                    market.withdraw(id, Action::Cancel, self.run, self.output);
                }
                follow_step(market, Some(seat.owner()), self.scheduler, self.run);
            }
        }
    }

    /// Gives a trader its last turn, unless its population is known not to override `at_end`. Fills must be settled
    /// first.
    pub(super) fn end_trader(&mut self, slot: u32) {
        let group = self.agents.all[slot as usize].seat.group as usize;
        if !self.agents.groups[group].acts_at_end {
            return;
        }
        // The turn sees the account as it will be once the notices in its inbox are read. The inboxes are put aside so
        // that no notice is entered twice.
        let seats = self.agents.all[slot as usize].seats_mut();
        let before: Few<_> = seats
            .map(|seat| {
                let (inbox, account) = (
                    std::mem::replace(&mut seat.inbox, Inbox::EMPTY),
                    self.accounts.get(&mut seat.address),
                );
                let open = account.open_orders_after(self.run.letters.notices(&inbox));
                (inbox, account.put_knowledge_aside(open))
            })
            .collect();
        let last_order = self.run.last_order;
        // `is_ending` is read before the turn, because a turn that itself ends the run still counts as a step.
        let (steps, is_ending, mut has_hook) =
            (self.run.progress.steps, self.run.is_ending(), true);
        let mut last_turn = |stepper: &mut Self| {
            stepper.give_turn::<false>(Place::home(slot), |strategy, turn| {
                strategy.at_end(turn);
                has_hook = take_hook_verdict(strategy, turn);
            });
        };
        if is_ending {
            self.with_delay(slot, f64::INFINITY, last_turn);
        } else {
            last_turn(self);
        }
        self.run.chosen_wait = None;
        // Whether a hook is known to be missing depends on earlier runs, so a turn that finds no hook does not count as
        // a step.
        self.run.progress.steps = if has_hook && !is_ending { steps + 1 } else { steps };
        self.agents.groups[group].acts_at_end = has_hook;
        for (seat, (inbox, known)) in self.agents.all[slot as usize].seats_mut().zip(before) {
            seat.inbox = inbox;
            let account = self.accounts.get(&mut seat.address);
            let sent = account
                .restore_knowledge(known)
                .into_iter()
                .filter(|order| order.id.0 > last_order);
            sent.for_each(|order| account.add_open_order(order));
        }
    }

    /// Tells the observers of a market that a trader is present or, with `left`, that it has left. `left` holds the
    /// reason, and whether the trader has an heir.
    pub(super) fn note_life(&mut self, place: Place, left: Option<(&'static str, bool)>) {
        let (agent, seat) = (&self.agents.all[place.slot as usize], self.agents.seat(place));
        let feed = &mut self.markets.get_quietly(seat.market as usize).feed;
        if feed.tape.recording.lives
            && let Some(account) = self.accounts.read(&seat.address)
        {
            feed.tape.lives.push(LifeEvent {
                time: self.run.time.observed(),
                step: self.run.progress.steps,
                owner: seat.owner(),
                entered: self.run.time.observed_at(agent.entered),
                left: left.map(|left| left.0),
                has_heir: left.is_some_and(|left| left.1),
                last_price: feed.last.trade,
                cash: account.settled_cash().wrapping_sub(account.deposits()),
                position: account.settled_position(),
                private: agent.private_worth(place.seat, |address| self.accounts.read(address)),
            });
        }
    }

    fn places(&self, slot: u32) -> impl Iterator<Item = Place> + use<> {
        let elsewhere = self.agents.all[slot as usize].elsewhere.len() as u32;
        (0..=elsewhere).map(move |seat| Place { slot, seat })
    }

    /// Drops messages from the front of the mail while they are for traders who have left, so that such messages
    /// neither move the time nor keep a dead market going.
    #[inline(never)]
    pub(super) fn skip_void_mail(&mut self) {
        while self.run.mail.later.peek().is_some_and(|(party, message)| {
            message.is_personal() && self.agents.find(party.owner).is_none()
        }) {
            self.run.mail.take_next();
        }
    }
}

//! Fetches a large population's state into the processor's cache before it is needed.

use tickwalk_book::{Book, OrderId, Owner};

use crate::kernel::agent::Agent;
use crate::kernel::agents::Agents;
use crate::kernel::inbox::Letters;
use crate::kernel::messages::{Message, Request};
use crate::kernel::run::Run;
use crate::kernel::scheduler::{AHEAD, Ahead};
use crate::kernel::storage::Columns;
use crate::kernel::tickets::FORESIGHT;
use crate::kernel::trader::{Account, OpenOrder, Seat};
use crate::memory::prefetch;

/// Prefetches the state of the traders who fire next. Each trader's chain of pointers is followed one link further at
/// every second event, so that no link has to be waited for.
#[inline(always)]
pub(super) fn fetch_ahead<'a>(
    ahead: Option<&Ahead>,
    agents: &[Agent],
    accounts: &Columns<Account>,
    letters: &Letters,
    book: impl FnOnce(u32) -> &'a Book,
) {
    if let Some(ahead) = ahead {
        fetch(
            ahead,
            agents,
            accounts,
            letters,
            book(agents[ahead.upcoming(0) as usize].seat.market),
        );
    }
}

#[inline(never)]
fn fetch(
    ahead: &Ahead,
    agents: &[Agent],
    accounts: &Columns<Account>,
    letters: &Letters,
    book: &Book,
) {
    let agent = |place: usize| &agents[ahead.upcoming(place) as usize];
    prefetch(agent(AHEAD - 1));
    fetch_for_turn(agent(AHEAD - 3), accounts, letters);
    fetch_lists(&agent(AHEAD - 5).seat, accounts, letters);
    // A trader with latency touches the book only later, through the mail.
    let orders = |place: usize| {
        let seat = &agent(place).seat;
        if seat.delays.to_market > 0.0 { &[] } else { first_orders(seat, accounts) }.iter()
    };
    orders(AHEAD - 6).filter_map(|order| book.index_entry(order.id)).for_each(prefetch);
    orders(AHEAD - 8).filter_map(|order| book.likely_node(order.id)).for_each(prefetch);
}

/// What the next few tickets of the mail will need. A ticket is looked at once, and its entry here is then followed one
/// link further each time that a ticket ends. A message that jumps the queue only makes the prefetches come early.
#[derive(Default)]
pub(super) struct MailAhead {
    /// The further ticket comes first.
    needs: [Need; 2],
}

#[derive(Clone, Copy, Default)]
struct Need {
    /// The slot of an agent who will get a turn.
    turn: Option<u32>,
    /// The slots of an agent who will trade, and of the two whom it will most likely trade with. An earlier ticket may
    /// take the first one's order.
    trade: Option<[u32; 3]>,
    /// The orders that the first two messages take shares off, or the id 0 for none.
    targets: [u64; 2],
}

impl MailAhead {
    /// Call this once for each ticket. `book` is a guess at the book of the messages' market.
    #[inline(never)]
    pub fn fetch(&mut self, run: &Run, agents: &Agents, accounts: &Columns<Account>, book: &Book) {
        let (later, letters) = (&run.mail.later, &run.letters);
        later.prefetch();
        let mut messages = later.upcoming(FORESIGHT - 2);
        let Some((party, message)) = messages.next() else { return };
        let slot = agents.find(party.owner).map(|place| place.slot);
        let turn = slot.filter(|_| message.gives_turn());
        match slot.map(|slot| &agents.all[slot as usize]) {
            Some(agent) if turn.is_some() => prefetch(agent),
            agent => agent.into_iter().for_each(|agent| prefetch(&agent.seat.market)),
        }
        let (next, mut trade) = (messages.next().map(|(_, next)| next), None);
        // A turn's new order often comes after a cancel.
        if let Message::Arrive(Request::Submit { id, order, .. }) = next.unwrap_or(message) {
            book.index_entry(*id).into_iter().for_each(prefetch);
            trade = book.likely_partners(order).and_then(|[first, second]| {
                Some([slot?, agents.find(first)?.slot, agents.find(second)?.slot])
            });
            trade.into_iter().flatten().for_each(|slot| prefetch(&agents.all[slot as usize].seat));
        }
        let target = |message: &Message| message.target().map_or(0, |id| id.0);
        let need = Need { turn, trade, targets: [target(message), next.map_or(0, target)] };
        let [second, third] = self.needs;
        self.needs = [need, second];
        for index in 0..2 {
            let target = |need: Need| OrderId(need.targets[index]);
            book.index_entry(target(need)).into_iter().for_each(prefetch);
            book.likely_node(target(second)).into_iter().for_each(prefetch);
            book.likely_neighbours(target(third)).into_iter().flatten().for_each(prefetch);
        }
        for agent in
            third.trade.into_iter().flatten().filter_map(|slot| agents.all.get(slot as usize))
        {
            accounts.guess(&agent.seat.address).into_iter().for_each(Account::prefetch_settled);
        }
        let agent = |need: Need| agents.all.get(need.turn? as usize);
        agent(second).inspect(|agent| fetch_for_turn(agent, accounts, letters));
        agent(third).inspect(|agent| fetch_lists(&agent.seat, accounts, letters));
    }
}

/// Prefetches what is needed to read the inboxes that are next in line.
#[inline(always)]
pub(super) fn fetch_for_inboxes(agents: &Agents, accounts: &Columns<Account>, letters: &Letters) {
    let agent = |skipped: usize| agent_of(letters.upcoming_unread(skipped)?, agents);
    agent(12).inspect(|agent| prefetch(&agent.seat));
    agent(8).inspect(|agent| fetch_account(&agent.seat, accounts, letters));
    agent(4).inspect(|agent| fetch_lists(&agent.seat, accounts, letters));
}

#[inline(always)]
fn agent_of(owner: Owner, agents: &Agents) -> Option<&Agent> {
    agents.all.get(agents.find(owner)?.slot as usize)
}

#[inline(always)]
fn fetch_for_turn(agent: &Agent, accounts: &Columns<Account>, letters: &Letters) {
    prefetch(&*agent.strategy);
    fetch_account(&agent.seat, accounts, letters);
}

/// Prefetches a seat's account, and its first and last letters.
#[inline(always)]
fn fetch_account(seat: &Seat, accounts: &Columns<Account>, letters: &Letters) {
    accounts.guess(&seat.address).into_iter().for_each(Account::prefetch);
    letters.likely_first(&seat.inbox).into_iter().for_each(prefetch);
    letters.likely_last(&seat.inbox).into_iter().for_each(prefetch);
}

/// Prefetches what those two point to: the open orders, and the second letter.
#[inline(always)]
fn fetch_lists(seat: &Seat, accounts: &Columns<Account>, letters: &Letters) {
    accounts.guess(&seat.address).into_iter().for_each(Account::prefetch_orders);
    let first = letters.likely_first(&seat.inbox);
    first.and_then(|first| letters.likely_next(first)).into_iter().for_each(prefetch);
}

#[inline(always)]
fn first_orders<'a>(seat: &Seat, accounts: &'a Columns<Account>) -> &'a [OpenOrder] {
    accounts.guess(&seat.address).map_or(&[], Account::first_orders)
}

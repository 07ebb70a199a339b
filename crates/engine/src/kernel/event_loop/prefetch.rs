//! Fetches a large population's state into the processor's cache before it is needed.

use std::collections::VecDeque;

use tickwalk_book::Book;

use crate::kernel::agent::Agent;
use crate::kernel::inbox::Letters;
use crate::kernel::mail::Mail;
use crate::kernel::messages::{Message, Request};
use crate::kernel::scheduler::{AHEAD, LARGE_POPULATION};
use crate::kernel::storage::Columns;
use crate::kernel::trader::Account;
use crate::memory::prefetch;

/// Prefetches the state of the traders who fire next. Each trader's chain of pointers is followed one link further at
/// every second event, so that no link has to be waited for.
#[inline(always)]
pub(super) fn fetch_ahead<'a>(
    ahead: Option<&VecDeque<u32>>,
    agents: &[Agent],
    accounts: &Columns<Account>,
    letters: &Letters,
    book: impl FnOnce(u32) -> &'a Book,
) {
    if let Some(ahead) = ahead.filter(|ahead| ahead.len() == AHEAD) {
        fetch(ahead, agents, accounts, letters, book(agents[ahead[0] as usize].seat.market));
    }
}

#[inline(never)]
fn fetch(
    ahead: &VecDeque<u32>,
    agents: &[Agent],
    accounts: &Columns<Account>,
    letters: &Letters,
    book: &Book,
) {
    let agent = |place: usize| &agents[ahead[place] as usize];
    prefetch(agent(AHEAD - 1));
    let Agent { strategy, seat, .. } = agent(AHEAD - 3);
    prefetch(&**strategy);
    accounts.guess(&seat.address).inspect(|&account| prefetch(account));
    letters.first(&seat.inbox).inspect(|&letter| prefetch(letter));
    let orders = |place: usize| {
        accounts.guess(&agent(place).seat.address).map_or(&[][..], Account::first_orders).iter()
    };
    orders(AHEAD - 5).filter_map(|order| book.index_entry(order.id)).for_each(prefetch);
    orders(AHEAD - 7).filter_map(|order| book.likely_node(order.id)).for_each(prefetch);
}

/// Prefetches what the next message will need, if the traders are too many for the processor's nearer caches. `book`
/// gives a guess at the book of the message's market.
#[inline(always)]
pub(super) fn fetch_for_mail<'a>(mail: &Mail, agents: &[Agent], book: impl FnOnce() -> &'a Book) {
    if agents.len() < LARGE_POPULATION {
        return;
    }
    mail.later.runners_up().for_each(prefetch);
    let Some((party, message)) = mail.later.peek() else { return };
    // A founder's owner is its slot.
    agents.get(party.owner.0 as usize).inspect(|&agent| prefetch(agent));
    if let Message::Arrive(
        Request::Reduce { target, .. } | Request::Submit { replaces: Some(target), .. },
    ) = message
    {
        book().index_entry(target.id).inspect(|&entry| prefetch(entry));
    }
}

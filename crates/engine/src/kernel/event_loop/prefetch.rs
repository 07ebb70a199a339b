//! Asks for a large population's state before it is needed.

use std::collections::VecDeque;

use crate::kernel::agent::Agent;
use crate::kernel::agents::Agents;
use crate::kernel::mail::Mail;
use crate::kernel::scheduler::AHEAD;
use crate::kernel::storage::Columns;
use crate::kernel::trader::Account;
use crate::memory::prefetch;

/// Follows the pointers of the traders who fire next, one link at each event, so that none has to be waited for.
#[inline(always)]
pub(super) fn fetch_ahead(ahead: &VecDeque<u32>, agents: &[Agent], accounts: &Columns<Account>) {
    prefetch(&agents[ahead[AHEAD - 1] as usize]);
    let agent = &agents[ahead[AHEAD - 4] as usize];
    prefetch(&*agent.strategy);
    accounts.guess(&agent.seat.address).inspect(|&account| prefetch(account));
}

/// Fetches the founder who is to get the next message, if traders are too many for the nearer caches.
#[inline(always)]
pub(super) fn fetch_addressee(mail: &Mail, agents: &Agents, accounts: &Columns<Account>) {
    const MANY: usize = 2048;
    if agents.all.len() > MANY
        && let Some(agent) =
            mail.later.peek().and_then(|(party, _)| agents.all.get(party.owner.0 as usize))
    {
        prefetch(agent);
        accounts.guess(&agent.seat.address).inspect(|&account| prefetch(account));
    }
}

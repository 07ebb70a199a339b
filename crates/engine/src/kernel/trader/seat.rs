//! A source or a trader in one market.

use tickwalk_book::Owner;

use super::account::Account;
use crate::kernel::inbox::Inbox;
use crate::kernel::messages::{Delays, Party};
use crate::kernel::run::Run;
use crate::kernel::storage::{Address, Columns};

/// What an agent has in each of its markets. What a request's arrival needs comes last.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Seat {
    /// The agent's firings that began in this market since the warm-up ended: those that were events, and those that
    /// were idle.
    pub events: u64,
    pub idle: u64,
    /// The address of the agent's entity in this market, which holds the account if the agent is a trader.
    pub address: Address,
    pub party: Party,
    pub group: u32,
    pub market: u32,
    pub delays: Delays,
    pub inbox: Inbox,
    pub has_account: bool,
    /// Whether the agent may cancel, reduce or replace only its own orders.
    pub is_limited_to_own_orders: bool,
    pub reads_trades: bool,
}

impl Seat {
    #[inline(always)]
    pub fn owner(&self) -> Owner {
        self.party.owner
    }

    /// The trader's account, with the notices that have arrived by `time`.
    #[inline(always)]
    pub fn account_at<'a>(
        &mut self,
        time: f64,
        accounts: &'a mut Columns<Account>,
        run: &mut Run,
    ) -> &'a mut Account {
        let account = accounts.get(&mut self.address);
        if !self.inbox.is_empty() {
            self.read_inbox(time, account, run);
        }
        account
    }

    #[inline(never)]
    fn read_inbox(&mut self, time: f64, account: &mut Account, run: &mut Run) {
        while let Some(notice) = run.letters.take_arrived(&mut self.inbox, time) {
            if account.hear(notice).is_none() {
                run.progress.overflow(self.owner());
            }
        }
    }
}

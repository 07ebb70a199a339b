//! Asks for a large population's state before it is needed.

use std::collections::VecDeque;

use crate::kernel::agent::Agent;
use crate::kernel::scheduler::AHEAD;
use crate::kernel::storage::Columns;
use crate::kernel::trader::Account;

/// Follows the pointers of the traders who fire next, one link at each event, so that none has to be waited for.
#[inline(always)]
pub(super) fn fetch_ahead(ahead: &VecDeque<u32>, agents: &[Agent], accounts: &Columns<Account>) {
    prefetch(&agents[ahead[AHEAD - 1] as usize]);
    let agent = &agents[ahead[AHEAD - 4] as usize];
    prefetch(&*agent.strategy);
    accounts.guess(&agent.seat.address).inspect(|&account| prefetch(account));
}

/// Asks for a value's first cache lines.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn prefetch<T: ?Sized>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in [0, 64, 128, 159] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let offset = offset.min(size_of_val(value).saturating_sub(1));
        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset))
        }
    }
}

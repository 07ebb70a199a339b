//! The innermost loop, for one market whose Poisson rates are constant. It does what the general loop does,
//! with the same draws, less the look-ups that such a model does not need.

use std::collections::VecDeque;

use tickwalk_book::Owner;

use super::floor::Floor;
use super::roster::Seat;
use super::turns::{fire, hear};
use crate::market::Exchange;
use crate::scheduler::{AHEAD, Scheduler};
use crate::tables::Output;

/// Fires Poisson clocks until anything else needs attention.
#[inline(always)]
pub(super) fn run(
    market: &mut Exchange,
    seats: &mut [Seat],
    scheduler: &mut Scheduler,
    floor: &mut Floor,
    output: &mut Output,
    last_step: u64,
) {
    if floor.stop.is_none() && floor.wake_ups.is_empty() {
        // A step is at most one event, so the limit on events cannot be passed before this.
        floor.deadline = last_step.min(floor.steps.saturating_add(floor.max_events - floor.events));
        let run = if scheduler.crowded { run_with::<true> } else { run_with::<false> };
        run(market, seats, scheduler, floor, output);
    }
}

#[inline(never)]
fn run_with<const CROWDED: bool>(
    market: &mut Exchange,
    seats: &mut [Seat],
    scheduler: &mut Scheduler,
    floor: &mut Floor,
    output: &mut Output,
) {
    let mut uncounted = floor.steps;
    if !floor.notices.is_empty() {
        uncounted += deliver_notices(market, seats, floor, output);
    }
    scheduler.run_pool::<CROWDED>(
        market,
        floor,
        #[inline(always)]
        |source, ahead, market, floor| {
            if let Some(ahead) = ahead.filter(|ahead| ahead.len() == AHEAD) {
                fetch_ahead(ahead, seats);
            }
            if !fire(&mut seats[source as usize], market, floor, output) {
                uncounted += 1;
            }
            if market.has_listeners {
                if market.publishes {
                    market.publish(Some(Owner(source)), floor);
                }
                uncounted += deliver_notices(market, seats, floor, output);
            }
        },
    );
    floor.count_events(floor.steps - uncounted);
}

/// Returns the steps that it took. What the deadline leaves is the general loop's.
#[inline(never)]
fn deliver_notices(
    market: &mut Exchange,
    seats: &mut [Seat],
    floor: &mut Floor,
    output: &mut Output,
) -> u64 {
    let before = floor.steps;
    while floor.steps < floor.deadline
        && let Some((owner, notice)) = floor.notices.pop_front()
    {
        if hear(&mut seats[owner.0 as usize], notice, market, floor, output) && market.publishes {
            market.publish(Some(owner), floor);
        }
    }
    floor.steps - before
}

/// Follows the pointers of the traders who fire next, one link at each event, so that none has to be waited for.
#[inline(always)]
fn fetch_ahead(ahead: &VecDeque<u32>, seats: &[Seat]) {
    let seat = |turns: usize| &seats[ahead[turns] as usize];
    prefetch(seat(AHEAD - 1));
    let (agent, account) = seat(AHEAD - 3);
    prefetch(&**agent);
    account.as_deref().inspect(|&account| prefetch(account));
    prefetch(&*seat(1).0.behaviour);
}

/// Asks for a value's first cache lines.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
fn prefetch<T: ?Sized>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in [0, 64, 120] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let offset = offset.min(size_of_val(value).saturating_sub(1));
        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset))
        }
    }
}

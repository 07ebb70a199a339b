//! Handing control to a source or a trader.

use tickwalk_book::Owner;

use super::floor::{Blame, Floor};
use super::roster::Seat;
use crate::market::{Exchange, Notice};
use crate::tables::Output;
use crate::trader::Trader;
use crate::turn::Turn;

/// Returns whether the firing was an event.
#[inline(always)]
pub(super) fn fire(
    seat: &mut Seat,
    market: &mut Exchange,
    floor: &mut Floor,
    output: &mut Output,
) -> bool {
    seat.0.firings += 1;
    let is_idle = give_turn(seat, market, floor, output, |behaviour, turn| behaviour.wake(turn));
    if is_idle {
        std::hint::cold_path();
        seat.0.idle += 1;
    }
    !is_idle
}

/// Brings a trader's account up to date. Returns whether that gave it a turn, as a fill does.
#[inline(always)]
pub(super) fn hear(
    seat: &mut Seat,
    notice: Notice,
    market: &mut Exchange,
    floor: &mut Floor,
    output: &mut Output,
) -> bool {
    if seat.1.as_mut().and_then(|account| account.hear(notice)).is_none() {
        floor.blame = Blame::Source(seat.0.id);
        floor.fail("its cash or position overflowed 64 bits; use smaller prices or sizes".into());
    } else if let Notice::Filled(fill) = notice {
        give_turn(seat, market, floor, output, |behaviour, turn| behaviour.filled(turn, fill));
        return true;
    }
    false
}

/// Returns whether the turn was idle.
#[inline(always)]
fn give_turn(
    (agent, account): &mut Seat,
    market: &mut Exchange,
    floor: &mut Floor,
    output: &mut Output,
    act: impl FnOnce(&mut dyn Trader, &mut Turn),
) -> bool {
    floor.steps += 1;
    floor.blame = Blame::Source(agent.id);
    let (rng, account, me) = (&mut agent.rng, account.as_deref_mut(), Owner(agent.id));
    let mut turn = Turn { market, floor, output, rng, account, me, deeds: 0 };
    act(&mut *agent.behaviour, &mut turn);
    turn.was_idle()
}

//! An *agent* is a plain source, a trader, a timed system or a rule. Each is one record in a *slot*, with a *seat* in
//! each of its markets.

use std::mem::offset_of;
use std::sync::Arc;

use bevy_ecs::prelude::Entity;
use tickwalk_book::Owner;

use crate::decimal::just_before;
use crate::kernel::group::Group;
use crate::kernel::inbox::Inbox;
use crate::kernel::market::PrivateWorth;
use crate::kernel::messages::{Delays, Message, Notice, Party};
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::kernel::storage::{Address, Columns};
use crate::kernel::trader::{Account, Firing, Population, Seat, Trader, does_nothing};
use crate::memory::LINE;
use crate::random::{Key, Stream};

/// The part of a source or a trader that only the engine touches. It fills three lines of the processor's cache, and a
/// request's arrival needs only the last of them, which begins at the seat's `party`.
#[repr(C, align(64))]
pub(crate) struct Agent {
    pub strategy: Box<dyn Trader>,
    pub rng: Stream,
    /// When it entered.
    pub entered: f64,
    /// The timer that drives this agent and no other, if there is one.
    pub timer: Option<u32>,
    /// The agent's seats in any other markets, and its seat in its home market.
    pub elsewhere: Box<[Seat]>,
    pub seat: Seat,
    /// Whether some timer listens to the agent's firings.
    pub is_heard: bool,
    /// Whether the agent's group has a [`Group::off_clock_warning`] warning that this agent has not yet caused.
    pub may_warn: bool,
    /// False once the strategy is known not to override `filled` and `withdrawn` respectively.
    hears_fills: bool,
    hears_withdrawals: bool,
    /// Its number in its group.
    pub member: u32,
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Agent>() == 3 * LINE && offset_of!(Agent, seat.party) == 2 * LINE);

/// Where a seat is: its agent's slot, and its index among that agent's seats.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Place {
    pub slot: u32,
    pub seat: u32,
}

impl Place {
    #[inline(always)]
    pub fn home(slot: u32) -> Place {
        Place { slot, seat: 0 }
    }
}

impl Agent {
    /// A member of the group `home`. The caller must give it entities, and then call [`Self::begin`].
    pub fn new(groups: &[Group], home: u32, member: u32, owners: &[Owner]) -> Agent {
        let group = &groups[home as usize];
        let mut seats = group.family.iter().zip(owners).map(|(&index, &owner)| Seat {
            party: Party { owner, lot_holder: owners[0] },
            group: index,
            market: groups[index as usize].market as u32,
            address: Address::new(Entity::PLACEHOLDER, (u64::from(owner.0) + 1) << 32),
            has_account: group.population.is_some(),
            is_limited_to_own_orders: group
                .population
                .as_ref()
                .is_some_and(|population| population.is_limited_to_own_orders),
            reads_trades: group.population.as_ref().is_some_and(Population::reads_trades),
            inbox: Inbox::EMPTY,
            delays: Delays::default(),
            events: 0,
            idle: 0,
        });
        Agent {
            strategy: does_nothing(),
            rng: group.key.stream(),
            is_heard: group.is_heard,
            may_warn: false,
            hears_fills: true,
            hears_withdrawals: true,
            member,
            seat: seats.next().expect("everyone has a home"),
            elsewhere: seats.collect(),
            timer: None,
            entered: 0.0,
        }
    }

    pub fn seats(&self) -> impl Iterator<Item = &Seat> {
        std::iter::once(&self.seat).chain(&self.elsewhere)
    }

    pub fn seats_mut(&mut self) -> impl Iterator<Item = &mut Seat> {
        std::iter::once(&mut self.seat).chain(&mut self.elsewhere)
    }

    #[inline(always)]
    pub fn seat(&self, seat: u32) -> &Seat {
        if seat == 0 { &self.seat } else { &self.elsewhere[seat as usize - 1] }
    }

    #[inline(always)]
    pub fn seat_mut(&mut self, seat: u32) -> &mut Seat {
        if seat == 0 { &mut self.seat } else { &mut self.elsewhere[seat as usize - 1] }
    }

    /// The flag that says whether the agent may have a hook for this kind of notice.
    #[inline(always)]
    pub fn hears(&mut self, notice: Notice) -> &mut bool {
        match notice {
            Notice::Filled(..) => &mut self.hears_fills,
            Notice::Withdrawn(_) => &mut self.hears_withdrawals,
        }
    }

    /// Counts a firing that began in a seat. Returns whether it was an event.
    #[inline(always)]
    pub fn count(&mut self, seat: u32, firing: Firing) -> bool {
        if firing.is_event() {
            self.seat_mut(seat).events += 1;
        } else {
            std::hint::cold_path();
            self.seat_mut(seat).idle += u64::from(firing.is_idle());
        }
        firing.is_event()
    }

    /// Draws the agent's settings, and makes its strategy. `key` is the home group's [key for this run](Group::key_in).
    /// Returns the agent's relative rate, if that is drawn.
    #[inline(always)]
    pub fn begin(
        &mut self,
        groups: &[Group],
        key: Key,
        accounts: &mut Columns<Account>,
        run: &mut Run,
    ) -> Option<f64> {
        let (home, member) = (&groups[self.seat.group as usize], u64::from(self.member));
        let now = run.time.now;
        run.progress.culprit = Culprit::Agent(self.seat.owner());
        let mut rate = None;
        if self.seat.has_account {
            rate = open_seat(&mut self.seat, home, member, accounts, run);
            for seat in &mut self.elsewhere {
                open_seat(seat, &groups[seat.group as usize], member, accounts, run);
            }
            if let Some(values) = home.population.as_ref().and_then(|all| all.private_values) {
                let schedule = Arc::new(
                    values
                        .draw(&mut key.and(Key::named(&["private values"])).with(member).stream()),
                );
                self.seats_mut().for_each(|seat| {
                    accounts.get(&mut seat.address).schedule = Some(schedule.clone())
                });
            }
        }
        self.rng = key.with(member).stream();
        self.strategy = (home.make)(&mut self.rng, member as usize);
        (self.may_warn, self.entered) = (home.off_clock_warning.is_some(), now);
        (self.hears_fills, self.hears_withdrawals) = (true, true);
        let timetable = home.clock.timetable.as_deref().unwrap_or_default();
        // A newcomer has missed the earlier times.
        for &time in timetable.iter().filter(|&&time| now == 0.0 || time >= now) {
            run.wake_at(time, self.seat.party);
        }
        rate
    }

    /// What the agent's settled position in all markets is worth by its private values, if it has any and `seat` is its
    /// home.
    pub fn private_worth<'a>(
        &self,
        seat: u32,
        account: impl Fn(&Address) -> Option<&'a Account>,
    ) -> Option<PrivateWorth> {
        let home = (self.seat.has_account && seat == 0).then(|| account(&self.seat.address))??;
        let schedule = home.schedule.as_ref()?;
        let position = self
            .seats()
            .filter_map(|seat| account(&seat.address))
            .map(|own| i128::from(own.settled_position()))
            .sum();
        Some(PrivateWorth {
            value: schedule.total(position),
            is_past_limit: !schedule.covers(position),
        })
    }

    /// A copy for a fork, or `None` if the strategy cannot be copied.
    pub fn copy(&self) -> Option<Agent> {
        let (rng, elsewhere) = (self.rng.clone(), self.elsewhere.clone());
        Some(Agent { strategy: self.strategy.fork()?, rng, elsewhere, ..*self })
    }
}

/// Draws a member's latency and holdings in a market and, in its home market, its lifetime. Returns the member's
/// relative rate, if that is drawn.
#[inline(always)]
fn open_seat(
    seat: &mut Seat,
    group: &Group,
    member: u64,
    accounts: &mut Columns<Account>,
    run: &mut Run,
) -> Option<f64> {
    let population = group.population.as_ref()?;
    seat.inbox = Inbox::EMPTY;
    if let Some((delays, cash, position)) = group.common_terms {
        seat.delays = delays;
        accounts.get(&mut seat.address).reopen(cash, position);
        return None;
    }
    // A separate stream, so that drawing a latency or a rate does not shift the strategy's draws.
    let rng = &mut group.key_in(run.key).with(!member).stream();
    let rate = population.draw_rate(rng);
    seat.delays = population.draw_delays(group.market_name, rng);
    if population.open(group.market_name, accounts.get(&mut seat.address), rng).is_none() {
        run.progress.fail("its opening cash or position does not fit in 64 bits".into());
    }
    if let Some(lifetime) = population.lifetime.as_ref().filter(|_| group.seat == 0) {
        run.post(just_before(run.time.now, lifetime.sample(rng)), seat.party, Message::Leave);
    }
    rate
}

//! Acting in a simulation, through a controlled trader.

use std::sync::Arc;

use tickwalk_book::{Order, OrderId, Owner};
use tickwalk_scenario::unknown_name;

use super::Simulation;
use super::diary::Intervention;
use super::members::has_left;
use crate::control::Failure;
use crate::kernel::agent::Place;
use crate::kernel::agents::Agents;
use crate::kernel::market::{OrderBook, View};
use crate::kernel::trader::{Account, Seat, Total, Turn};

impl Simulation {
    /// The names of the controlled traders.
    pub fn traders(&self) -> impl Iterator<Item = &'static str> {
        let agents = &self.state().agents;
        controlled(agents, usize::MAX)
    }

    /// The controlled trader with this name: that of its population if it is alone there, and else `name_0`,
    /// `name_1` and so on.
    pub fn trader(&mut self, name: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.state().agents;
        let found = agents.named(name).filter(|(group, _)| group.is_controlled);
        let problem = match found.map(|(_, slot)| slot).take(2).collect::<Vec<_>>()[..] {
            [Some(slot)] => {
                let owner = agents.all[slot as usize].seat.owner();
                return Ok(ControlledTrader { simulation: self, owner });
            }
            [None] => has_left(name),
            [] => {
                let names: Vec<_> = controlled(agents, 9).collect();
                let hint = match names[..] {
                    [] => format!("add `Controlled(traders: (name: \"{name}\"))` to the scenario"),
                    _ => unknown_name(name, names),
                };
                format!("there is no controlled trader `{name}`; {hint}")
            }
            _ => format!(
                "controlled traders in several markets are called `{name}`; give them different names"
            ),
        };
        Err(Failure::input(problem))
    }
}

/// The names of up to `most` traders from each controlled population.
fn controlled(agents: &Agents, most: usize) -> impl Iterator<Item = &'static str> {
    let groups = agents.groups.iter().filter(|group| group.is_controlled && group.seat == 0);
    let slots = groups.flat_map(move |group| agents.members(group).take(most));
    slots.map(|slot| agents.name(agents.all[slot as usize].seat.owner()))
}

/// A trader of the `Controlled` plugin, at the simulation's present time.
///
/// Looking changes nothing. Each action is a turn and an event, after which the trader has heard all news that takes
/// no time. Its latency applies as for any trader.
///
/// # Panics
/// The methods that look do so if the trader has retired through this very value.
pub struct ControlledTrader<'a> {
    simulation: &'a mut Simulation,
    owner: Owner,
}

impl ControlledTrader<'_> {
    /// The same trader in another of its markets.
    pub fn on(&mut self, market: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.simulation.state().agents;
        let markets = || {
            self.seats().map(|seat| (seat.owner(), agents.groups[seat.group as usize].market_name))
        };
        let Some((owner, _)) = markets().find(|&(_, name)| name == market) else {
            let (name, hint) =
                (agents.name(self.owner), unknown_name(market, markets().map(|(_, name)| name)));
            return Err(Failure::input(format!(
                "`{name}` has no account in a market `{market}`; {hint}"
            )));
        };
        Ok(ControlledTrader { simulation: self.simulation, owner })
    }

    /// Its account.
    pub fn account(&self) -> &Account {
        self.account_of(self.seat())
    }

    /// Its market, delayed by its latency.
    pub fn market(&self) -> View<'_> {
        self.market_of(self.seat())
    }

    /// Its holdings in all its markets.
    pub fn total(&self) -> Total {
        Total::of(self.seats().map(|seat| (self.account_of(seat), self.market_of(seat))))
    }

    /// Its wealth in all its markets as they have it, which latency does not delay.
    pub fn settled_wealth(&self) -> f64 {
        let wealth =
            |seat| self.account_of(seat).settled_wealth(self.book_of(seat).view().last_price());
        self.seats().map(wealth).sum()
    }

    fn place(&self) -> Place {
        self.simulation
            .state()
            .agents
            .find(self.owner)
            .expect("the trader has left, and cannot be looked at")
    }

    fn seat(&self) -> &Seat {
        self.simulation.state().agents.seat(self.place())
    }

    fn seats(&self) -> impl Iterator<Item = &Seat> {
        self.simulation.state().agents.all[self.place().slot as usize].seats()
    }

    fn book_of(&self, seat: &Seat) -> &OrderBook {
        let entity = self.simulation.model.event_loop.markets().nth(seat.market as usize);
        self.simulation.order_book(entity.expect("a trader has a market"))
    }

    fn account_of(&self, seat: &Seat) -> &Account {
        self.simulation.world().get(seat.address.entity).expect("a trader keeps its Account")
    }

    fn market_of(&self, seat: &Seat) -> View<'_> {
        let now = self.simulation.present().now().max(self.simulation.state().run.time.now);
        self.book_of(seat).delayed_view(seat.delays.from_market, now)
    }

    /// Sends an order.
    pub fn submit(&mut self, order: Order) -> Result<OrderId, Failure> {
        self.act(move |turn| turn.submit(order))
    }

    /// Cancels what remains of one of its orders.
    pub fn cancel(&mut self, id: OrderId) -> Result<(), Failure> {
        self.act(move |turn| turn.cancel(id))
    }

    /// Gives it a turn, with all that a [`Turn`] offers. A fork that repeats the run calls `act` again.
    pub fn act<T>(
        &mut self,
        act: impl Fn(&mut Turn) -> T + Send + Sync + 'static,
    ) -> Result<T, Failure> {
        let agents = &self.simulation.state().agents;
        let place = agents
            .find(self.owner)
            .ok_or_else(|| Failure::input(has_left(agents.name(self.owner))))?;
        let act = Arc::new(act);
        let again = act.clone();
        let intervention = Intervention::Turn(place, Arc::new(move |turn| drop(again(turn))));
        self.simulation.intervene_with(intervention, |model, _| {
            let mut outcome = None;
            model
                .event_loop
                .enter(&mut model.world)
                .act(place, false, |turn| outcome = Some(act(turn)));
            outcome.expect("it has had its turn")
        })
    }
}

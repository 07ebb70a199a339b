//! Acting in a simulation, through a controlled trader.

use std::sync::Arc;

use tickwalk_book::{Order, OrderId, Owner};
use tickwalk_scenario::unknown_name;

use super::Simulation;
use super::diary::Intervention;
use crate::control::Failure;
use crate::kernel::event_loop::State;
use crate::kernel::market::{OrderBook, View};
use crate::kernel::trader::{Account, Total, Turn};

impl Simulation {
    /// The names of the controlled traders.
    pub fn traders(&self) -> impl Iterator<Item = &'static str> {
        let agents = &self.state().agents;
        let groups = agents.groups.iter().filter(|group| group.is_controlled);
        let owners = groups.flat_map(|group| group.members.clone().map(Owner));
        owners.filter(|&owner| agents.home(owner) == owner).map(|owner| agents.name(owner))
    }

    /// The controlled trader with this name: that of its population if it is alone there, and else `name_0`,
    /// `name_1` and so on.
    pub fn trader(&mut self, name: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.state().agents;
        let controlled = agents
            .find(name)
            .filter(|&owner| agents.group_of(owner).is_controlled && agents.home(owner) == owner);
        let problem = match controlled.take(2).collect::<Vec<_>>()[..] {
            [owner] => return Ok(ControlledTrader { simulation: self, owner }),
            [] => {
                let groups = agents.groups.iter().filter(|group| group.is_controlled);
                let names: Vec<_> = groups
                    .flat_map(|group| group.members.clone().take(9))
                    .map(|id| agents.name(Owner(id)))
                    .collect();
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

/// A trader of the `Controlled` plugin, at the simulation's present time.
///
/// Looking changes nothing. Each action is a turn and an event, after which the trader has heard all news that takes
/// no time. Its latency applies as for any trader.
pub struct ControlledTrader<'a> {
    simulation: &'a mut Simulation,
    owner: Owner,
}

impl ControlledTrader<'_> {
    /// The same trader in another of its markets.
    pub fn on(&mut self, market: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.simulation.state().agents;
        let markets = || {
            agents
                .in_each_market(self.owner)
                .map(|owner| (owner, agents.group_of(owner).market_name))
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
        self.account_of(self.owner)
    }

    /// Its market, delayed by its latency.
    pub fn market(&self) -> View<'_> {
        self.market_of(self.owner)
    }

    /// Its holdings in all its markets.
    pub fn total(&self) -> Total {
        let owners = self.simulation.state().agents.in_each_market(self.owner);
        Total::of(owners.map(|owner| (self.account_of(owner), self.market_of(owner))))
    }

    /// Its wealth in all its markets as they have it, which latency does not delay.
    pub fn settled_wealth(&self) -> f64 {
        let agents = &self.simulation.state().agents;
        let wealth = |owner: Owner| {
            let (account, price) =
                (self.account_of(owner), self.book_of(owner).view().last_price());
            let holdings = i128::from(account.settled_cash())
                + i128::from(account.settled_position()) * i128::from(price);
            holdings as f64 - account.settled_fees()
        };
        agents.in_each_market(self.owner).map(wealth).sum()
    }

    fn book_of(&self, owner: Owner) -> &OrderBook {
        let market = self.simulation.state().agents.group_of(owner).market;
        let entity = self.simulation.model.event_loop.markets().nth(market);
        self.simulation.order_book(entity.expect("a trader has a market"))
    }

    fn account_of(&self, owner: Owner) -> &Account {
        let account = self.simulation.state().agents.all[owner.0 as usize].account;
        account
            .and_then(|account| self.simulation.world().get(account.entity))
            .expect("a trader keeps its Account")
    }

    fn market_of(&self, owner: Owner) -> View<'_> {
        let State { run, .. } = self.simulation.state();
        self.book_of(owner).delayed_view(
            run.mail.delays(owner).from_market,
            self.simulation.present().now().max(run.time.now),
        )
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
        let (act, owner) = (Arc::new(act), self.owner);
        let again = act.clone();
        let intervention = Intervention::Turn(owner, Arc::new(move |turn| drop(again(turn))));
        self.simulation.intervene_with(intervention, |stepper, _| {
            let mut outcome = None;
            stepper.act(owner, |turn| outcome = Some(act(turn)));
            outcome.expect("it has had its turn")
        })
    }
}

//! Acting in a simulation, through a controlled trader.

use std::sync::Arc;

use tickwalk_book::{Order, OrderId, Owner, Side};
use tickwalk_scenario::unknown_name;

use super::Simulation;
use super::diary::{Closure, Deed, Intervention};
use super::members::has_left;
use crate::control::Failure;
use crate::kernel::agent::Agent;
use crate::kernel::agents::Agents;
use crate::kernel::board::Consolidated;
use crate::kernel::market::{NO_TAPE, OrderBook, Print, View};
use crate::kernel::trader::{Account, Seat, Total, Turn};

impl Simulation {
    /// The names of the controlled traders who are present.
    pub fn traders(&self) -> impl Iterator<Item = &'static str> {
        let agents = &self.state().agents;
        controlled(agents, usize::MAX)
    }

    /// The controlled trader with this name. A population's only trader has the population's name. The traders of a
    /// larger population are called `name_0`, `name_1` and so on.
    pub fn trader(&mut self, name: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.state().agents;
        let found = agents.named(name).filter(|(group, _)| group.is_controlled);
        let problem = match found.take(2).collect::<Vec<_>>()[..] {
            [(group, slot)] => {
                let (home, member) =
                    (group.family[0], group.member_named(name).expect("it has that name"));
                let owner = match slot {
                    Some(slot) => agents.all[slot as usize].seat.owner(),
                    None => agents.changes.former[&(home, member)][0].0.owner(),
                };
                return Ok(ControlledTrader { simulation: self, owner });
            }
            [] => {
                let names: Vec<_> = controlled(agents, 9).collect();
                let hint = match names[..] {
                    _ if agents.named(name).next().is_some() => "a plugin runs it, and only those of `Controlled` can be read or moved from outside; `Positions` records its holdings".into(),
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
/// Reading from it does not change the run. Each action is a turn and an event, after which the trader has heard all
/// news that takes no time. Its latency applies as for any trader. Once the trader has left the run it cannot act, and
/// keeps the holdings that it had.
pub struct ControlledTrader<'a> {
    simulation: &'a mut Simulation,
    owner: Owner,
}

impl ControlledTrader<'_> {
    /// The same trader in another of its markets.
    pub fn on(&mut self, market: &str) -> Result<ControlledTrader<'_>, Failure> {
        let agents = &self.simulation.state().agents;
        let markets = || {
            self.holdings()
                .map(|(seat, _)| (seat.owner(), agents.groups[seat.group as usize].market_name))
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
        self.here().1
    }

    /// Its market, delayed by its latency.
    pub fn market(&self) -> View<'_> {
        self.market_of(self.here().0)
    }

    /// The [trades](Turn::trades) that have reached it since its last action. A trader who has left gets none.
    pub fn trades(&self) -> Result<&[Print], Failure> {
        let (seat, now) = (self.here().0, self.simulation.moment());
        let prints = self.book_of(seat).feed.prints.as_ref().filter(|_| seat.reads_trades);
        let prints = prints.ok_or_else(|| Failure::input(NO_TAPE))?;
        Ok(prints.peek(self.owner, seat.delays.from_market, now).unwrap_or_default())
    }

    /// The [consolidated quote](Turn::consolidated) that has reached it.
    pub fn consolidated(&self) -> Result<Consolidated, Failure> {
        let (seat, run) = (self.here().0, &self.simulation.state().run);
        self.book_of(seat)
            .consolidated(seat.delays.from_market, self.simulation.moment(), run)
            .map_err(Failure::input)
    }

    /// Its holdings in all its markets.
    pub fn total(&self) -> Total {
        Total::of(self.holdings().map(|(seat, account)| (account, self.market_of(seat))))
    }

    /// Its wealth in all its markets, with no latency: every fill and price counts, even if the trader has yet to hear
    /// of it.
    pub fn settled_wealth(&self) -> f64 {
        let price = |seat| self.book_of(seat).view().last_price();
        self.holdings().map(|(seat, account)| account.settled_wealth(price(seat))).sum()
    }

    /// Its settled wealth if all controlled traders closed their positions at once, against the shown orders of the others.
    #[doc(hidden)]
    pub fn wealth_at_sale(&self) -> f64 {
        let at_sale = |(seat, account): (&Seat, &Account)| {
            let position = account.settled_position();
            let price = if position == 0 { 0.0 } else { self.price_of_sale(seat, position) };
            account.settled_wealth(0) + position as f64 * price
        };
        self.holdings().map(at_sale).sum()
    }

    /// The mean price at which controlled traders could close their positions in a seat's market, counting all
    /// positions of the same sign as `position`. Shares beyond the book's depth count at the worst price on that side
    /// of the book. If the side is empty, they count at the worse of its last quote and the market's last price.
    fn price_of_sale(&self, seat: &Seat, position: i64) -> f64 {
        let side = if position > 0 { Side::Buy } else { Side::Sell };
        let (agents, market) = (&self.simulation.state().agents, self.book_of(seat).view());
        let group_of = |seat: &Seat| &agents.groups[seat.group as usize];
        let homes = agents.groups.iter().filter(|group| group.is_controlled && group.seat == 0);
        let seats = homes
            .flat_map(|group| agents.members(group))
            .flat_map(|slot| agents.all[slot as usize].seats());
        let accounts = seats
            .filter(|other| group_of(other).market_name == market.name())
            .filter_map(|other| self.simulation.world().get::<Account>(other.address.entity));
        let held =
            accounts.map(Account::settled_position).filter(|held| held.signum() == side.sign());
        // A trader who has left is not in `held`, so its own position is the lower bound.
        let shares = held.map(i64::unsigned_abs).sum::<u64>().max(position.unsigned_abs());
        let is_controlled = |owner| {
            agents
                .find(owner)
                .is_some_and(|place| group_of(&agents.all[place.slot as usize].seat).is_controlled)
        };
        let mut orders = market.book().orders(side).filter(|order| !is_controlled(order.owner));
        let last = [Some(market.last_price()), market.last_quote(side)].into_iter().flatten();
        let mut price = last.min_by_key(|price| price * side.sign()).unwrap_or_default();
        let (mut left, mut worth) = (shares, 0.0);
        while left > 0
            && let Some(order) = orders.next()
        {
            let taken = left.min(order.quantity);
            (left, price) = (left - taken, order.price);
            worth += taken as f64 * price as f64;
        }
        (worth + left as f64 * price as f64) / shares as f64
    }

    /// Its seat and its account in each of its markets.
    fn holdings(&self) -> impl Iterator<Item = (&Seat, &Account)> {
        let agents = &self.simulation.state().agents;
        let present = agents.find(self.owner).map(|place| &agents.all[place.slot as usize]);
        let former = present.is_none().then(|| {
            let (group, member) = agents.identify(self.owner);
            agents.changes.former[&(group.family[0], member)]
                .iter()
                .map(|(seat, account)| (seat, account))
        });
        let account_of = |seat: &Seat| {
            self.simulation.world().get(seat.address.entity).expect("a trader keeps its Account")
        };
        let present =
            present.into_iter().flat_map(Agent::seats).map(move |seat| (seat, account_of(seat)));
        present.chain(former.into_iter().flatten())
    }

    fn here(&self) -> (&Seat, &Account) {
        self.holdings().find(|(seat, _)| seat.owner() == self.owner).expect("it has that seat")
    }

    fn book_of(&self, seat: &Seat) -> &OrderBook {
        let entity = self.simulation.model.event_loop.markets().nth(seat.market as usize);
        self.simulation.order_book(entity.expect("a trader has a market"))
    }

    fn market_of(&self, seat: &Seat) -> View<'_> {
        self.simulation.view_of(self.book_of(seat), seat.delays.from_market)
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
        let act = Arc::new(act);
        let again = act.clone();
        self.take_turn(Arc::new(Closure(move |turn: &mut Turn| drop(again(turn)))), &*act)
    }

    #[doc(hidden)]
    pub fn perform(&mut self, deed: impl Deed + Clone) -> Result<u64, Failure> {
        self.take_turn(Arc::new(deed.clone()), |turn| deed.apply(turn))
    }

    /// Gives the trader a turn in which it does `act`, and writes `deed` in the diary. The two must do the same.
    fn take_turn<T>(
        &mut self,
        deed: Arc<dyn Deed>,
        act: impl FnOnce(&mut Turn) -> T,
    ) -> Result<T, Failure> {
        let agents = &self.simulation.state().agents;
        let place = agents
            .find(self.owner)
            .ok_or_else(|| Failure::input(has_left(agents.name(self.owner))))?;
        let intervention = Intervention::Turn(place, deed);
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

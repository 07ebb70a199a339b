//! What a market tells the tape, its history and the traders about each change to an order.

use tickwalk_book::{Order, OrderId, Owner, Price, Quantity, Remainder, Resting, Side};

use super::exchange::{Exchange, Notice};
use super::history::{Change, History};
use super::tape::{Action, OrderEvent, Tape};
use crate::simulation::Floor;
use crate::trader::Fill;

impl Exchange {
    #[cold]
    pub(super) fn refuse(&mut self, id: OrderId, owner: Owner, order: Order, floor: &mut Floor) {
        self.report_incoming(id, owner, order, Action::Submit, order.quantity, floor);
        self.report_remainder(id, owner, order, order.quantity, Remainder::Rejected, floor);
    }

    #[inline]
    pub(super) fn report_incoming(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        action: Action,
        quantity: Quantity,
        floor: &Floor,
    ) {
        if self.recording.orders {
            let (time, step) = (floor.observed_time(), floor.steps);
            let (side, price) = (Some(order.side), order.price);
            self.tape.orders.push(OrderEvent {
                time,
                step,
                owner,
                order: id,
                action,
                side,
                price,
                quantity,
            });
        }
    }

    #[inline]
    pub(super) fn report_remainder(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        quantity: Quantity,
        remainder: Remainder,
        floor: &mut Floor,
    ) {
        let action = match (remainder, order.price) {
            (Remainder::Rested, Some(price)) => {
                return self.reporter().changed(order.side, price, quantity as i64, floor);
            }
            (Remainder::Rejected, _) => Action::Reject,
            _ => Action::Cancel,
        };
        self.report_incoming(id, owner, order, action, quantity, floor);
        floor.notify(owner, Notice::Withdrawn { id, quantity });
    }

    pub(super) fn reporter(&mut self) -> Reporter<'_> {
        Reporter { tape: &mut self.tape, history: &mut self.history, orders: self.recording.orders }
    }

    pub(super) fn report_miss(&mut self, asker: Owner, id: OrderId, floor: &Floor) {
        if self.recording.orders {
            let (time, step, action) = (floor.observed_time(), floor.steps, Action::Miss);
            let (owner, side, price) = (asker, None, None);
            self.tape.orders.push(OrderEvent {
                time,
                step,
                owner,
                order: id,
                action,
                side,
                price,
                quantity: 0,
            });
        }
    }
}

pub(super) fn event(
    floor: &Floor,
    order: &Resting,
    action: Action,
    quantity: Quantity,
) -> OrderEvent {
    let (time, step) = (floor.observed_time(), floor.steps);
    let (side, price) = (Some(order.side), Some(order.price));
    OrderEvent { time, step, owner: order.owner, order: order.id, action, side, price, quantity }
}

/// Tells the tape, the history and the traders of changes to resting orders.
pub(super) struct Reporter<'a> {
    pub tape: &'a mut Tape,
    pub history: &'a mut History,
    pub orders: bool,
}

impl Reporter<'_> {
    fn changed(&mut self, side: Side, price: Price, shares: i64, floor: &Floor) {
        if self.history.longest > 0.0 {
            self.history.note_change(Change { time: floor.now, side, price, shares });
        }
    }

    pub fn withdrawn(
        &mut self,
        order: &Resting,
        action: Action,
        quantity: Quantity,
        floor: &mut Floor,
    ) {
        if self.orders {
            self.tape.orders.push(event(floor, order, action, quantity));
        }
        self.changed(order.side, order.price, -(quantity as i64), floor);
        floor.notify(order.owner, Notice::Withdrawn { id: order.id, quantity });
    }

    #[inline(always)]
    pub fn matched(
        &mut self,
        id: OrderId,
        owner: Owner,
        resting: Resting,
        quantity: Quantity,
        floor: &mut Floor,
    ) {
        if quantity == 0 {
            return self.withdrawn(&resting, Action::Cancel, resting.quantity, floor);
        }
        self.changed(resting.side, resting.price, -(quantity as i64), floor);
        let mut incoming = resting;
        (incoming.id, incoming.owner, incoming.side) = (id, owner, resting.side.opposite());
        for party in [resting, incoming] {
            if self.orders {
                self.tape.orders.push(event(floor, &party, Action::Fill, quantity));
            }
            let fill = Fill { order: party.id, side: party.side, price: party.price, quantity };
            floor.notify(party.owner, Notice::Filled(fill));
        }
    }
}

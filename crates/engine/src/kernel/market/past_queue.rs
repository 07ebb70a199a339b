//! The queue at one price as it was, from the queue as it is and the changes since.

use rustc_hash::FxHashMap;
use tickwalk_book::{OrderId, Quantity};

use super::change::Change;

/// A linked list, in which undoing a change takes the same time however long the queue is.
pub(super) struct PastQueue {
    /// The first link stands for no order, and leads to the head of the queue. An order that has been taken out keeps its
    /// link, with no shares.
    links: Vec<Link>,
    /// The link of each order that is in the queue.
    places: FxHashMap<OrderId, usize>,
}

struct Link {
    order: OrderId,
    shares: Quantity,
    next: Option<usize>,
}

impl PastQueue {
    pub fn new(orders: impl ExactSizeIterator<Item = (OrderId, Quantity)>) -> PastQueue {
        let mut queue = PastQueue {
            links: vec![Link { order: OrderId(0), shares: 0, next: None }],
            places: FxHashMap::default(),
        };
        queue.places.reserve(orders.len());
        orders
            .enumerate()
            .for_each(|(last, (order, shares))| queue.insert_behind(last, order, shares));
        queue
    }

    fn insert_behind(&mut self, ahead: usize, order: OrderId, shares: Quantity) {
        let place = self.links.len();
        let next = self.links[ahead].next.replace(place);
        self.links.push(Link { order, shares, next });
        self.places.insert(order, place);
    }

    /// Changes must be undone from the latest back.
    pub fn undo(&mut self, &Change { order, shares, behind, .. }: &Change) {
        if shares > 0 {
            self.places.remove(&order).inspect(|&place| self.links[place].shares = 0);
        } else if let Some(&place) = self.places.get(&order) {
            self.links[place].shares += shares.unsigned_abs();
        } else {
            let ahead = if behind == order { 0 } else { self.places[&behind] };
            self.insert_behind(ahead, order, shares.unsigned_abs());
        }
    }

    /// The orders with their shares, oldest first.
    pub fn orders(&self) -> impl Iterator<Item = (OrderId, Quantity)> {
        std::iter::successors(self.links.first(), |link| Some(&self.links[link.next?]))
            .filter(|link| link.shares > 0)
            .map(|link| (link.order, link.shares))
    }
}

/// The shares that come before an order in a queue, if the order is in it.
pub(super) fn shares_before(
    id: OrderId,
    queue: impl Iterator<Item = (OrderId, Quantity)>,
) -> Option<Quantity> {
    let mut before = 0;
    for (order, shares) in queue {
        if order == id {
            return Some(before);
        }
        before += shares;
    }
    None
}

//! One side of a book: a queue of orders at each occupied price.
//!
//! Both sides share this code by working on *keys*, where lower is better. The common paths avoid
//! branches that depend on the data, because random order flow defeats the branch predictor.

use std::hint::{black_box, select_unpredictable};

use crate::pages::{Page, Pages, offset};
use crate::{OrderId, Owner, Price, Quantity, Side};

const NO_SLOT: u32 = u32::MAX;

/// Turns a price into a key, and a key back into its price.
#[inline]
pub(crate) fn flip(side: Side, price: Price) -> i64 {
    price ^ (side as i64 - 1)
}

/// A resting order, in the ring of orders at its price. A free slot has no quantity.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Node {
    // What the removal of a neighbour touches comes first, so that one prefetch nearly always covers it.
    pub id: OrderId,
    next: u32,
    previous: u32,
    pub owner: Owner,
    page: u32,
    pub key: i64,
    pub quantity: Quantity,
    /// Totals of the whole ring, kept up to date in its oldest order alone.
    pub level_quantity: Quantity,
    pub level_orders: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Ladder {
    pub nodes: Vec<Node>,
    pub orders: u32,
    pub quantity: Quantity,
    /// The best key, and the order that trades next. While there are no orders the key is the largest.
    pub best: i64,
    pub first: u32,
    free: u32,
    pages: Pages,
}

impl Default for Ladder {
    fn default() -> Self {
        let (nodes, pages) = Default::default();
        Ladder { nodes, orders: 0, quantity: 0, best: i64::MAX, first: 0, free: NO_SLOT, pages }
    }
}

/// The best key of a page and the oldest order there.
#[inline]
fn top(page: &Page) -> (i64, u32) {
    // The last bit spares the processor a test for an empty page, whose answer is not used.
    let at = (page.occupied | 1 << 63).trailing_zeros() as usize;
    (page.base + at as i64, page.heads[at])
}

impl Ladder {
    pub fn bytes(&self) -> usize {
        let pages = self.pages.all.iter().filter(|page| page.occupied != 0).count();
        // A page also has an entry in a tree, whose nodes are half full.
        self.orders as usize * size_of::<Node>() + pages * (size_of::<Page>() + 32)
    }

    /// The order just ahead of the one in `slot`, at its price.
    #[inline]
    pub fn ahead_of(&self, slot: u32) -> Option<OrderId> {
        let node = &self.nodes[slot as usize];
        let is_first = self.pages.all[node.page as usize].heads[offset(node.key)] == slot;
        (!is_first).then_some(self.nodes[node.previous as usize].id)
    }

    /// The node in a slot or, with no branch to mispredict, the last node if there is no such slot.
    #[inline(always)]
    pub fn node_or_last(&self, slot: u32) -> Option<&Node> {
        self.nodes.get((slot as usize).min(self.nodes.len().wrapping_sub(1)))
    }

    /// The ids of the nodes before and after that node in its ring.
    #[inline(always)]
    pub fn neighbours(&self, slot: u32) -> Option<[&OrderId; 2]> {
        let node = self.node_or_last(slot)?;
        Some([&self.node_or_last(node.previous)?.id, &self.node_or_last(node.next)?.id])
    }

    /// The owners of the order that trades next, and of the order after it in its ring.
    #[inline(always)]
    pub fn first_owners(&self) -> Option<[Owner; 2]> {
        let first = self.node_or_last(self.first)?;
        Some([first.owner, self.node_or_last(first.next)?.owner])
    }

    /// Puts an order last in the queue at `key`, and returns its slot.
    #[inline(always)]
    pub fn push(&mut self, id: OrderId, owner: Owner, key: i64, quantity: Quantity) -> u32 {
        if self.free == NO_SLOT {
            self.grow();
        }
        let (slot, page_index, at) = (self.free, self.pages.find_or_add(key), offset(key));
        let page = &mut self.pages.all[page_index as usize];
        let head = select_unpredictable(page.occupied >> at & 1 == 1, page.heads[at], slot);
        page.heads[at] = head;
        page.occupied |= 1 << at;

        // The order starts as a ring of one, so the same splice serves an empty price.
        let nodes = &mut self.nodes[..];
        self.free = nodes[slot as usize].next;
        nodes[slot as usize] = Node {
            id,
            owner,
            key,
            quantity,
            level_quantity: 0,
            level_orders: 0,
            page: page_index,
            next: head,
            previous: slot,
        };
        let oldest = &mut nodes[head as usize];
        let tail = std::mem::replace(&mut oldest.previous, slot);
        oldest.level_quantity += quantity;
        oldest.level_orders += 1;
        nodes[slot as usize].previous = tail;
        nodes[tail as usize].next = slot;

        let improves = (self.orders == 0) | (key < self.best);
        self.best = select_unpredictable(improves, key, self.best);
        self.first = select_unpredictable(improves, slot, self.first);
        self.orders += 1;
        self.quantity += quantity;
        slot
    }

    #[cold]
    fn grow(&mut self) {
        self.free = self.nodes.len() as u32;
        self.nodes.push(Node {
            id: OrderId(0),
            owner: Owner(0),
            key: 0,
            quantity: 0,
            level_quantity: 0,
            level_orders: 0,
            page: 0,
            next: NO_SLOT,
            previous: 0,
        });
    }

    /// Takes part of an order away. It keeps its place.
    #[inline]
    pub fn shrink(&mut self, slot: u32, by: Quantity) {
        let node = &mut self.nodes[slot as usize];
        node.quantity -= by;
        let head = self.pages.all[node.page as usize].heads[offset(node.key)];
        self.nodes[head as usize].level_quantity -= by;
        self.quantity -= by;
    }

    /// `IS_FIRST` promises that the order is the one that trades next, which saves some work.
    #[inline(always)]
    pub fn remove<const IS_FIRST: bool>(&mut self, slot: u32) {
        let nodes = &mut self.nodes[..];
        let Node { key, quantity, page, next, previous, .. } = nodes[slot as usize];
        let (page, at) = (&mut self.pages.all[page as usize], offset(key));
        let old_head = if IS_FIRST { slot } else { page.heads[at] };
        let head = select_unpredictable(old_head == slot, next, old_head);
        let Node { level_quantity, level_orders, .. } = nodes[old_head as usize];
        nodes[head as usize].level_quantity = level_quantity - quantity;
        nodes[head as usize].level_orders = level_orders - 1;
        nodes[previous as usize].next = next;
        nodes[next as usize].previous = previous;
        page.heads[at] = head;
        page.occupied ^= u64::from(next == slot) << at;

        nodes[slot as usize].quantity = 0;
        nodes[slot as usize].next = std::mem::replace(&mut self.free, slot);
        self.orders -= 1;
        self.quantity -= quantity;

        if IS_FIRST || slot == self.first {
            let (best, first) = top(page);
            (self.best, self.first) =
                (select_unpredictable(self.orders == 0, i64::MAX, best), first);
            // The whole is rare, while each half is a coin toss. `black_box` keeps it one branch.
            if black_box((page.occupied == 0) & (self.orders != 0)) {
                self.turn_page(key);
            }
        }
    }

    #[cold]
    fn turn_page(&mut self, key: i64) {
        let page = self.pages.advance(key).expect("resting orders lie on some page");
        (self.best, self.first) = top(page);
    }

    /// The oldest order at `key`.
    #[inline(always)]
    pub fn head(&self, key: i64) -> Option<&Node> {
        let page = self.pages.find(key).filter(|page| page.occupied >> offset(key) & 1 == 1)?;
        Some(&self.nodes[page.heads[offset(key)] as usize])
    }

    #[inline]
    pub fn quantity_at(&self, key: i64) -> Quantity {
        let Some(page) = self.pages.find(key) else { return 0 };
        // A stale head is looked at too, and not used.
        let shares =
            self.nodes.get(page.heads[offset(key)] as usize).map_or(0, |head| head.level_quantity);
        select_unpredictable(page.occupied >> offset(key) & 1 == 1, shares, 0)
    }

    /// The oldest order at each occupied price, best first.
    #[inline]
    pub fn heads(&self) -> impl Iterator<Item = &Node> {
        let mut unseen = self.orders;
        let mut page = self.pages.find(self.best);
        let mut occupied = page.map_or(0, |page| page.occupied);
        std::iter::from_fn(move || {
            if unseen == 0 {
                return None;
            }
            if occupied == 0 {
                page = self.pages.after(page?.base);
                occupied = page?.occupied;
            }
            let head = &self.nodes[page?.heads[offset(occupied.trailing_zeros().into())] as usize];
            occupied &= occupied - 1;
            unseen -= head.level_orders;
            Some(head)
        })
    }

    /// The orders that queue from `head` on, oldest first.
    #[inline(always)]
    pub fn queue<'a>(&'a self, head: Option<&'a Node>) -> impl ExactSizeIterator<Item = &'a Node> {
        let mut next = head.map_or(0, |head| self.nodes[head.previous as usize].next);
        (0..head.map_or(0, |head| head.level_orders)).map(move |_| {
            let node = &self.nodes[next as usize];
            next = node.next;
            node
        })
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.pages.clear();
        (self.orders, self.quantity, self.best, self.free) = (0, 0, i64::MAX, NO_SLOT);
    }
}

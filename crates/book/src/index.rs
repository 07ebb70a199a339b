//! Finds resting orders by id, and by number.

use rustc_hash::FxHashMap;

use crate::ladder::Ladder;
use crate::{OrderId, Side};

/// An order's slot and side, in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place(u32);

const VACANT: Place = Place(u32::MAX);

impl Place {
    #[inline]
    pub fn new(side: Side, slot: u32) -> Place {
        Place(slot << 1 | side as u32)
    }

    #[inline]
    pub fn side(self) -> Side {
        if self.0 & 1 == 0 { Side::Buy } else { Side::Sell }
    }

    #[inline]
    pub fn slot(self) -> u32 {
        self.0 >> 1
    }

    #[inline]
    fn id(self, sides: &[Ladder; 2]) -> OrderId {
        sides[self.side() as usize].nodes[self.slot() as usize].id
    }
}

fn places(sides: &[Ladder; 2]) -> impl Iterator<Item = Place> {
    Side::BOTH.into_iter().flat_map(|side| {
        let slots = (0..).zip(&sides[side as usize].nodes);
        slots.filter(|(_, node)| node.quantity != 0).map(move |(slot, _)| Place::new(side, slot))
    })
}

/// Ids mostly count up, so their last bits address a ring with no hashing. An order that outlives a lap of
/// the ring, or whose id collides for any other reason, moves to a hash map.
#[derive(Clone, Debug)]
pub(crate) struct ById {
    ring: Vec<Place>,
    lapped: FxHashMap<OrderId, Place>,
}

/// The ring has at least this many cells for each resting order.
const ROOM: usize = 8;

impl ById {
    #[cold]
    pub fn new(sides: &[Ladder; 2]) -> ById {
        let orders = (sides[0].orders + sides[1].orders) as usize;
        let ring = vec![VACANT; (ROOM * orders + 256).next_power_of_two()];
        let mut index = ById { ring, lapped: FxHashMap::default() };
        places(sides).for_each(|place| index.insert(sides, place.id(sides), place));
        index
    }

    #[inline]
    fn cell(&self, id: OrderId) -> usize {
        id.0 as usize & (self.ring.len() - 1)
    }

    /// The order must already be in `sides`.
    #[inline(always)]
    pub fn insert(&mut self, sides: &[Ladder; 2], id: OrderId, place: Place) {
        if ROOM * (sides[0].orders + sides[1].orders) as usize > self.ring.len() {
            return self.rebuild(sides);
        }
        let cell = self.cell(id);
        let older = std::mem::replace(&mut self.ring[cell], place);
        if older != VACANT {
            self.insert_lapped(older.id(sides), older);
        }
    }

    #[cold]
    fn rebuild(&mut self, sides: &[Ladder; 2]) {
        *self = ById::new(sides);
    }

    #[cold]
    fn insert_lapped(&mut self, id: OrderId, place: Place) {
        self.lapped.insert(id, place);
    }

    #[inline]
    pub fn remove(&mut self, id: OrderId, place: Place) {
        let cell = self.cell(id);
        if self.ring[cell] == place { self.ring[cell] = VACANT } else { self.remove_lapped(id) }
    }

    #[cold]
    fn remove_lapped(&mut self, id: OrderId) {
        self.lapped.remove(&id);
    }

    /// The cell in which the ring would have an id.
    #[inline]
    pub fn entry(&self, id: OrderId) -> &Place {
        &self.ring[self.cell(id)]
    }

    #[inline(always)]
    pub fn get(&self, sides: &[Ladder; 2], id: OrderId) -> Option<Place> {
        let place = self.ring[self.cell(id)];
        if place != VACANT && place.id(sides) == id { Some(place) } else { self.get_lapped(id) }
    }

    #[inline(never)]
    fn get_lapped(&self, id: OrderId) -> Option<Place> {
        self.lapped.get(&id).copied()
    }
}

/// The resting orders of each side, in a list with no gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct ByNumber {
    places: [Vec<Place>; 2],
    /// Each place's position in its list.
    positions: Vec<u32>,
}

impl ByNumber {
    #[cold]
    pub fn new(sides: &[Ladder; 2]) -> ByNumber {
        let mut list = ByNumber::default();
        places(sides).for_each(|place| list.insert(place));
        list
    }

    /// The bids come first.
    #[inline]
    pub fn get(&self, n: usize) -> Option<Place> {
        let bids = self.places[0].len();
        let side = usize::from(n >= bids);
        self.places[side].get(n - side * bids).copied()
    }

    #[inline]
    pub fn insert(&mut self, place: Place) {
        if place.0 as usize >= self.positions.len() {
            std::hint::cold_path();
            self.positions.resize(place.0 as usize + 1, 0);
        }
        let places = &mut self.places[place.side() as usize];
        self.positions[place.0 as usize] = places.len() as u32;
        places.push(place);
    }

    #[inline]
    pub fn remove(&mut self, place: Place) {
        let (position, places) =
            (self.positions[place.0 as usize], &mut self.places[place.side() as usize]);
        self.positions[places[places.len() - 1].0 as usize] = position;
        places.swap_remove(position as usize);
    }
}

/// Both are built on first use, so a flow that never cancels never pays for them.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub by_id: ById,
    pub by_number: Option<ByNumber>,
}

impl Index {
    #[cold]
    pub fn new(sides: &[Ladder; 2]) -> Box<Index> {
        Box::new(Index { by_id: ById::new(sides), by_number: None })
    }

    pub fn bytes(&self) -> usize {
        let numbered = self
            .by_number
            .as_ref()
            .map_or(0, |list| list.places[0].len() + list.places[1].len() + list.positions.len());
        (self.by_id.ring.len() + numbered) * size_of::<Place>()
            + self.by_id.lapped.len() * 2 * size_of::<(OrderId, Place)>()
    }

    #[inline(never)]
    pub fn insert(&mut self, sides: &[Ladder; 2], id: OrderId, place: Place) {
        self.by_id.insert(sides, id, place);
        self.by_number.iter_mut().for_each(|list| list.insert(place));
    }

    #[inline(never)]
    pub fn remove(&mut self, id: OrderId, place: Place) {
        self.by_id.remove(id, place);
        self.by_number.iter_mut().for_each(|list| list.remove(place));
    }
}

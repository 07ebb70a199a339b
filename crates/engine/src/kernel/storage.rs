//! How the event loop reaches books and accounts, which are components in the bevy world.
//!
//! A look-up by entity for each event would cost as much as the event, and gathering references would cost
//! time for each entity. So the loop borrows whole columns of bevy's tables, and remembers the row where it
//! last found each entity. A plugin may move entities at will, as each row is checked before it is used.

use bevy_ecs::change_detection::ContiguousComponentTicksMut;
use bevy_ecs::component::Mutable;
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::{Component, ContiguousMut, Entity, Query};
use smallvec::SmallVec;

use crate::kernel::market::OrderBook;

/// An entity, and where it was last found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub entity: Entity,
    column: u32,
    row: u32,
}

impl From<Entity> for Address {
    fn from(entity: Entity) -> Address {
        Address { entity, column: 0, row: 0 }
    }
}

struct Borrowed<'w, C> {
    entities: &'w [Entity],
    values: &'w mut [C],
    ticks: ContiguousComponentTicksMut<'w>,
}

impl<C> Borrowed<'_, C> {
    #[inline(always)]
    fn holds(&self, address: &Address) -> bool {
        self.entities.get(address.row as usize) == Some(&address.entity)
    }
}

/// All the components of one type.
pub(crate) struct Columns<'w, C> {
    columns: SmallVec<[Borrowed<'w, C>; 2]>,
    entities: &'w Entities,
    /// Whether any system could ask which of them have changed.
    is_watched: bool,
}

impl<'w, C: Component<Mutability = Mutable>> Columns<'w, C> {
    pub fn new(
        query: Query<'w, 'w, (Entity, &'static mut C)>,
        entities: &'w Entities,
        is_watched: bool,
    ) -> Self {
        let columns =
            query.contiguous_iter_inner().expect("books and accounts are stored in tables");
        let columns = columns.map(|(entities, values)| {
            let (values, ticks) = ContiguousMut::bypass_change_detection_split(values);
            Borrowed { entities, values, ticks }
        });
        Columns { columns: columns.collect(), entities, is_watched }
    }

    /// For a step that concerns the component. Bevy's change detection hears of it.
    #[inline(always)]
    pub fn get(&mut self, address: &mut Address) -> &mut C {
        self.find(address);
        let (column, row) = (&mut self.columns[address.column as usize], address.row as usize);
        if self.is_watched {
            column.ticks.changed_mut()[row] = column.ticks.this_run();
        }
        &mut column.values[row]
    }

    /// For work that changes nothing that a system can see.
    #[inline(always)]
    pub fn get_quietly(&mut self, address: &mut Address) -> &mut C {
        self.find(address);
        &mut self.columns[address.column as usize].values[address.row as usize]
    }

    /// Those of several entities at once, in the order given. [`Self::get`] must have just found each.
    pub fn get_disjoint(&mut self, addresses: &[Address]) -> Vec<&mut C> {
        let mut order: Vec<_> = addresses
            .iter()
            .map(|address| (address.column, address.row as usize))
            .zip(0..)
            .collect();
        order.sort_unstable();
        let mut found = Vec::with_capacity(addresses.len());
        for (index, column) in (0..).zip(&mut self.columns) {
            let (mut values, mut passed) = (column.values.iter_mut(), 0);
            for &((_, row), place) in order.iter().filter(|((column, _), _)| *column == index) {
                found.push((place, values.nth(row - passed).expect("it has just been found")));
                passed = row + 1;
            }
        }
        found.sort_unstable_by_key(|&(place, _): &(usize, _)| place);
        found.into_iter().map(|(_, value)| value).collect()
    }

    /// What stands at the address now, unchecked.
    #[inline(always)]
    pub fn guess(&self, address: &Address) -> Option<(&Entity, &C)> {
        let (column, row) = (self.columns.get(address.column as usize)?, address.row as usize);
        column.entities.get(row).zip(column.values.get(row))
    }

    #[inline(always)]
    fn find(&self, address: &mut Address) {
        if !self.columns.get(address.column as usize).is_some_and(|column| column.holds(address)) {
            self.find_again(address);
        }
    }

    #[cold]
    fn find_again(&self, address: &mut Address) {
        let location = self.entities.get_spawned(address.entity).ok();
        address.row = location.map_or(u32::MAX, |location| location.table_row.index_u32());
        let column = self.columns.iter().position(|column| column.holds(address));
        address.column = column.expect(
            "a plugin removed a market, a trader, or its OrderBook or Account; they must stay for the whole run",
        ) as u32;
    }
}

/// The markets, by their place in the scenario.
pub(crate) struct Markets<'w> {
    pub books: Columns<'w, OrderBook>,
    pub addresses: &'w mut [Address],
}

impl Markets<'_> {
    pub fn len(&self) -> usize {
        self.addresses.len()
    }

    #[inline(always)]
    pub fn get(&mut self, market: usize) -> &mut OrderBook {
        self.books.get(&mut self.addresses[market])
    }

    #[inline(always)]
    pub fn get_quietly(&mut self, market: usize) -> &mut OrderBook {
        self.books.get_quietly(&mut self.addresses[market])
    }
}

//! How the event loop reaches books and accounts, which are components in the bevy world.
//!
//! A look-up by entity for each event would cost as much as the event, and gathering references would cost
//! time for each entity. So the loop borrows whole columns of bevy's tables, and remembers the row where it
//! last found each entity. Once a plugin uses bevy, or traders come and go, entities move, so each row is
//! then checked before it is used.

use bevy_ecs::change_detection::ContiguousComponentTicksMut;
use bevy_ecs::component::Mutable;
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::{Component, ContiguousMut, Entity, Query, World};
use smallvec::SmallVec;

use crate::kernel::market::OrderBook;

/// One item for each of a trader's markets.
pub(crate) type Few<T> = SmallVec<[T; 4]>;

/// An entity, and where it was last found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub entity: Entity,
    column: u32,
    row: u32,
    /// The seal that the entity's component bears, as long as only the engine has changed the component.
    pub seal: u64,
}

/// A component that only the engine may write. It bears a *seal*: a number that no other component has, and that no
/// older copy of this component has.
pub(crate) trait Sealed: Component<Mutability = Mutable> {
    /// The error message for when a system has replaced the component.
    const IF_BROKEN: &str;

    fn seal(&self) -> u64;

    /// Renews the seal after a change, and returns the new seal.
    fn reseal(&mut self) -> u64;
}

impl Sealed for OrderBook {
    const IF_BROKEN: &str = "a system has swapped the OrderBook of a market; change a book by sending orders through Actions";

    fn seal(&self) -> u64 {
        self.index as u64
    }

    /// A book cannot be cloned, so it has no older copies and can keep its seal.
    fn reseal(&mut self) -> u64 {
        self.seal()
    }
}

impl Address {
    /// The address of an entity whose row is not known yet.
    pub fn new(entity: Entity, seal: u64) -> Address {
        Address { entity, column: 0, row: u32::MAX, seal }
    }

    pub fn locate(&mut self, world: &World) {
        self.row = row_of(self.entity, world.entities());
    }
}

fn row_of(entity: Entity, entities: &Entities) -> u32 {
    entities.get_spawned(entity).map_or(u32::MAX, |location| location.table_row.index_u32())
}

struct Movable<'w, C> {
    entities: &'w [Entity],
    values: &'w mut [C],
    ticks: ContiguousComponentTicksMut<'w>,
}

impl<C> Movable<'_, C> {
    fn holds(&self, address: &Address) -> bool {
        self.entities.get(address.row as usize) == Some(&address.entity)
    }
}

/// All the components of one type.
pub(crate) struct Columns<'w, C> {
    /// The only column, while no entity can move. Rows then stay as they are, and nobody asks which components have
    /// changed.
    fixed: &'w mut [C],
    /// The columns, once entities can move.
    movable: SmallVec<[Movable<'w, C>; 2]>,
    entities: &'w Entities,
}

impl<'w, C: Sealed> Columns<'w, C> {
    pub fn new(
        query: Query<'w, 'w, (Entity, &'static mut C)>,
        entities: &'w Entities,
        may_have_moved: bool,
    ) -> Self {
        let mut columns = Columns { fixed: &mut [], movable: SmallVec::new(), entities };
        for (entities, values) in
            query.contiguous_iter_inner().expect("books and accounts are stored in tables")
        {
            let (values, ticks) = ContiguousMut::bypass_change_detection_split(values);
            if may_have_moved {
                columns.movable.push(Movable { entities, values, ticks });
            } else if !values.is_empty() {
                assert!(
                    std::mem::replace(&mut columns.fixed, values).is_empty(),
                    "the engine spawns them alike"
                );
            }
        }
        columns
    }

    /// The component, for a step that may change it. Bevy's change detection is told of a change.
    #[inline(always)]
    pub fn get(&mut self, address: &mut Address) -> &mut C {
        self.reach(address, true)
    }

    /// Reads a component, wherever its entity has moved to.
    pub fn read(&self, address: &Address) -> Option<&C> {
        let address = Address { row: row_of(address.entity, self.entities), ..*address };
        let movable = self.movable.iter().find(|column| column.holds(&address));
        let found = movable.map_or(&*self.fixed, |column| column.values).get(address.row as usize);
        found.inspect(|value| assert!(value.seal() == address.seal, "{}", C::IF_BROKEN))
    }

    #[inline(always)]
    fn reach(&mut self, address: &mut Address, is_change: bool) -> &mut C {
        let row = address.row as usize;
        if row < self.fixed.len() {
            &mut self.fixed[row]
        } else {
            self.reach_movable(address, is_change)
        }
    }

    #[inline(never)]
    fn reach_movable(&mut self, address: &mut Address, is_change: bool) -> &mut C {
        if !self.movable.get(address.column as usize).is_some_and(|column| column.holds(address)) {
            address.row = row_of(address.entity, self.entities);
            address.column = self.movable.iter().position(|column| column.holds(address)).expect(
                "a system has removed or disabled an OrderBook or an Account, which must stay; to remove a trader, use Actions::retire",
            ) as u32;
        }
        let (column, row) = (&mut self.movable[address.column as usize], address.row as usize);
        assert!(column.values[row].seal() == address.seal, "{}", C::IF_BROKEN);
        if is_change {
            address.seal = column.values[row].reseal();
            column.ticks.changed_mut()[row] = column.ticks.this_run();
        }
        &mut column.values[row]
    }

    /// The components of several entities at once, in the order given. [`Self::get`] must have just found each.
    pub fn get_disjoint(&mut self, addresses: impl Iterator<Item = Address>) -> Few<&mut C> {
        let mut order: Few<_> =
            addresses.map(|address| (address.column, address.row as usize)).zip(0..).collect();
        order.sort_unstable();
        let columns =
            self.movable.iter_mut().map(|column| &mut *column.values).chain([&mut *self.fixed]);
        let mut found = Few::new();
        for (index, column) in (0..).zip(columns) {
            let (mut values, mut passed) = (column.iter_mut(), 0);
            for &((_, row), place) in order.iter().filter(|((column, _), _)| *column == index) {
                found.push((place, values.nth(row - passed).expect("it has just been found")));
                passed = row + 1;
            }
        }
        found.sort_unstable_by_key(|&(place, _): &(usize, _)| place);
        found.into_iter().map(|(_, value)| value).collect()
    }

    /// The component that is now in the address's row, with no check that it belongs to the address's entity.
    #[inline(always)]
    pub fn guess(&self, address: &Address) -> Option<&C> {
        let row = address.row as usize;
        self.fixed.get(row).or_else(|| self.movable.get(address.column as usize)?.values.get(row))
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

    /// Like `get`, but does not mark the book as changed. For work that changes nothing that a system can see.
    #[inline(always)]
    pub fn get_quietly(&mut self, market: usize) -> &mut OrderBook {
        self.books.reach(&mut self.addresses[market], false)
    }
}

//! Which member of which group an [`Owner`] stands for.
//!
//! No owner is used twice in a run, so nothing that names a leaver can reach a newcomer. A group takes owners in
//! blocks, which lets a few numbers identify everyone who has ever taken part.

use tickwalk_book::Owner;

/// Consecutive owners, for the consecutive members of one group.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    first_owner: u32,
    group: u32,
    first_member: u32,
    count: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Owners {
    /// In order of owner.
    blocks: Vec<Block>,
}

impl Owners {
    /// Sets owners aside for some members of a group, and returns the first, unless they have run out.
    pub fn reserve(&mut self, group: u32, first_member: u32, count: u32) -> Option<Owner> {
        let first_owner = self.blocks.last().map_or(0, |last| last.first_owner + last.count);
        first_owner.checked_add(count)?;
        self.blocks.extend((count > 0).then_some(Block {
            first_owner,
            group,
            first_member,
            count,
        }));
        Some(Owner(first_owner))
    }

    /// The group of an owner, and its number there.
    pub fn identify(&self, Owner(id): Owner) -> (u32, u32) {
        let block = self.blocks[self.blocks.partition_point(|block| block.first_owner <= id) - 1];
        assert!(id - block.first_owner < block.count, "nobody in this run is Owner({id})");
        (block.group, block.first_member + (id - block.first_owner))
    }
}

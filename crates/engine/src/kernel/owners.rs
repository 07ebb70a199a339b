//! Which member of which group an [`Owner`] stands for.
//!
//! No owner is used twice in a run, so nothing that names a leaver can reach a newcomer. A group takes owners in
//! blocks, which lets a few numbers identify everyone who has ever taken part.

use rustc_hash::FxHashMap;
use tickwalk_book::Owner;

/// The number of the member who stands for all of a population's leavers.
pub(crate) const LEAVERS: u32 = u32::MAX;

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
    /// For each group, the block from which its newcomers are taking their owners.
    open: FxHashMap<u32, Block>,
}

impl Owners {
    /// Sets `count` owners aside for members of a group. Returns the first of them, or `None` if the owners have run
    /// out.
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

    /// The owner for a newcomer. Its number, `member`, must be the highest in its group so far.
    pub fn for_newcomer(&mut self, group: u32, member: u32) -> Option<Owner> {
        let has_it = |block: &&Block| member - block.first_member < block.count;
        if let Some(block) = self.open.get(&group).filter(has_it) {
            return Some(Owner(block.first_owner + (member - block.first_member)));
        }
        let owner = self.reserve(group, member, member.clamp(16, 1 << 20))?;
        self.open.insert(group, *self.blocks.last()?);
        Some(owner)
    }

    /// The group of an owner, and the owner's member number in that group.
    pub fn identify(&self, Owner(id): Owner) -> (u32, u32) {
        let block = self.blocks[self.blocks.partition_point(|block| block.first_owner <= id) - 1];
        assert!(id - block.first_owner < block.count, "nobody in this run is Owner({id})");
        (block.group, block.first_member + (id - block.first_owner))
    }
}

//! Notices on their way to traders with latency.
//!
//! Most traders have no hook for a notice, so its arrival needs no step of the loop. The notice waits as a *letter* in
//! the trader's inbox. It is entered in the account when someone next looks: the trader in a turn, a system, or a user.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tickwalk_book::Owner;

use crate::kernel::messages::Notice;

const NONE: u32 = u32::MAX;

/// One trader's letters from one market, oldest first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inbox {
    first: u32,
    last: u32,
    /// Whether the inbox's owner is on a list that [`Letters::next_unread`] goes through.
    is_listed: bool,
}

impl Inbox {
    pub const EMPTY: Inbox = Inbox { first: NONE, last: NONE, is_listed: false };

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.first == NONE
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Letter {
    pub notice: Notice,
    arrives: f64,
    /// Whether a message in the mail will deliver this letter. Until then nobody reads it, or the letters behind it.
    pub has_message: bool,
    /// The index of the next letter in the same inbox or, if this one is unused, of the next unused letter.
    next: u32,
}

/// The letters of all inboxes.
#[derive(Clone)]
pub(crate) struct Letters {
    all: Vec<Letter>,
    unused: u32,
    count: usize,
    /// The owners whose inboxes may hold something to read. Those in `unread` may have a letter at any time, and those
    /// in `unread_from` only from the time beside them, which is stored as its bits.
    unread: Vec<Owner>,
    unread_from: BinaryHeap<Reverse<(u64, Owner)>>,
}

impl Letters {
    pub fn new() -> Letters {
        let (all, unread, unread_from) = Default::default();
        Letters { all, unused: NONE, count: 0, unread, unread_from }
    }

    pub fn clear(&mut self) {
        self.all.clear();
        self.unread.clear();
        self.unread_from.clear();
        (self.unused, self.count) = (NONE, 0);
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        self.count * size_of::<Letter>()
    }

    #[inline(always)]
    pub fn put(&mut self, inbox: &mut Inbox, notice: Notice, arrives: f64, has_message: bool) {
        let letter = Letter { notice, arrives, has_message, next: NONE };
        let mut place = self.unused;
        match self.all.get_mut(place as usize) {
            Some(unused) => self.unused = std::mem::replace(unused, letter).next,
            None => {
                place = self.all.len() as u32;
                self.all.push(letter);
            }
        }
        if inbox.is_empty() {
            inbox.first = place;
        } else {
            self.all[inbox.last as usize].next = place;
        }
        inbox.last = place;
        self.count += 1;
    }

    /// Takes out the oldest letter.
    #[inline(always)]
    pub fn take(&mut self, inbox: &mut Inbox) -> Option<Letter> {
        let place = inbox.first;
        let stored = self.all.get_mut(place as usize)?;
        inbox.first = std::mem::replace(&mut stored.next, self.unused);
        (self.unused, self.count) = (place, self.count - 1);
        Some(*stored)
    }

    /// Takes out the oldest letter if it may be read at `now`.
    #[inline(always)]
    pub fn take_arrived(&mut self, inbox: &mut Inbox, now: f64) -> Option<Notice> {
        self.readable_from(inbox).filter(|&time| time <= now)?;
        self.take(inbox).map(|letter| letter.notice)
    }

    #[inline(always)]
    pub fn first(&self, inbox: &Inbox) -> Option<&Letter> {
        self.all.get(inbox.first as usize)
    }

    #[inline(always)]
    pub fn readable_from(&self, inbox: &Inbox) -> Option<f64> {
        self.first(inbox).filter(|letter| !letter.has_message).map(|letter| letter.arrives)
    }

    /// Lists the inbox for [`Self::next_unread`]. Call this after anything that may have given it something to read.
    #[inline(always)]
    pub fn list(&mut self, inbox: &mut Inbox, owner: Owner) {
        if !std::mem::replace(&mut inbox.is_listed, true) {
            self.unread.push(owner);
        }
    }

    /// Takes an owner who may have something to read at `now` off the lists. Call [`Self::list_for_later`] after
    /// reading the inbox.
    #[inline]
    pub fn next_unread(&mut self, now: f64) -> Option<Owner> {
        self.unread.pop().or_else(|| {
            self.unread_from.peek().filter(|first| f64::from_bits(first.0.0) <= now)?;
            self.unread_from.pop().map(|first| first.0.1)
        })
    }

    pub fn list_for_later(&mut self, inbox: &mut Inbox, owner: Owner) {
        let time = self.readable_from(inbox);
        inbox.is_listed = time.is_some();
        self.unread_from.extend(time.map(|time| Reverse((time.to_bits(), owner))));
    }
}

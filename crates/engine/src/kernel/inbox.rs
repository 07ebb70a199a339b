//! Notices on their way to traders with latency.
//!
//! Most traders have no hook for a notice, so its arrival needs no step of the loop. It waits in the trader's inbox,
//! and is entered in the account when someone next looks: the trader in a turn, a system, or a user.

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
    /// Whether [`Letters::next_unread`] will come to it.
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
    /// Whether a message of its own will deliver it. Nobody reads it, or those behind it, before then.
    pub has_message: bool,
    /// The next in its inbox, or among the unused.
    next: u32,
}

/// The letters of all inboxes.
#[derive(Clone)]
pub(crate) struct Letters {
    all: Vec<Letter>,
    unused: u32,
    count: usize,
    /// The owners whose inboxes may hold something to read: at any time, and from a known time on.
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

    /// Takes it out if it may be read at `now`.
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

    /// Follows anything that may have given an inbox something to read.
    #[inline(always)]
    pub fn list(&mut self, inbox: &mut Inbox, owner: Owner) {
        if !std::mem::replace(&mut inbox.is_listed, true) {
            self.unread.push(owner);
        }
    }

    /// An owner who may have something to read at `now`. [`Self::list_for_later`] must follow the reading.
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

//! Notices on their way to traders with latency.
//!
//! Most traders have no hook for a notice, so its arrival needs no step of the loop. The notice waits as a *letter* in
//! the trader's inbox. It is entered in the account when someone next looks: the trader in a turn, a system, or a user.

use std::hint::select_unpredictable;

use tickwalk_book::Owner;

use crate::kernel::agenda::{Due, Precedence};
use crate::kernel::messages::Notice;
use crate::kernel::tickets::Tickets;
use crate::memory::{at_or_last, prefetch};

const NONE: u32 = u32::MAX;

/// One trader's letters from one market, oldest first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inbox {
    first: u32,
    last: u32,
    /// Whether the inbox's owner is on a list that [`Letters::gather_unread`] goes through.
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
    /// The owners whose inboxes may hold something to read, each with a time before which it does not. An owner is first
    /// put in `unread`, and moves to `unread_later` if someone looks before that time.
    unread: Vec<(f64, Owner)>,
    unread_later: Tickets,
}

impl Letters {
    pub fn new() -> Letters {
        let (all, unread) = Default::default();
        Letters { all, unused: NONE, count: 0, unread, unread_later: Tickets::new() }
    }

    pub fn clear(&mut self) {
        self.all.clear();
        self.unread.clear();
        self.unread_later.clear();
        (self.unused, self.count) = (NONE, 0);
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// How many owners are listed as having something to read. Some of them may have left.
    pub fn listed(&self) -> usize {
        self.unread.len()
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
        self.all.get(self.unused as usize).into_iter().for_each(prefetch);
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

    /// The oldest letter, for prefetching. `likely_last` and `likely_next` give the newest letter and the letter after
    /// another in the same way. Where there is no such letter they give any, which spares a branch.
    #[inline(always)]
    pub fn likely_first(&self, inbox: &Inbox) -> Option<&Letter> {
        at_or_last(&self.all, inbox.first)
    }

    #[inline(always)]
    pub fn likely_last(&self, inbox: &Inbox) -> Option<&Letter> {
        at_or_last(&self.all, select_unpredictable(inbox.is_empty(), NONE, inbox.last))
    }

    #[inline(always)]
    pub fn likely_next(&self, letter: &Letter) -> Option<&Letter> {
        at_or_last(&self.all, letter.next)
    }

    #[inline(always)]
    pub fn readable_from(&self, inbox: &Inbox) -> Option<f64> {
        self.all
            .get(inbox.first as usize)
            .filter(|letter| !letter.has_message)
            .map(|letter| letter.arrives)
    }

    /// All of an inbox's notices, whether or not they have arrived.
    pub fn notices(&self, inbox: &Inbox) -> impl Iterator<Item = Notice> {
        let letter = |place: u32| self.all.get(place as usize);
        std::iter::successors(letter(inbox.first), move |earlier| letter(earlier.next))
            .map(|letter| letter.notice)
    }

    /// Lists an inbox that has nothing to read before `time`. Call this after anything that may have given the inbox
    /// something to read.
    #[inline(always)]
    pub fn list(&mut self, inbox: &mut Inbox, owner: Owner, time: f64) {
        if !std::mem::replace(&mut inbox.is_listed, true) {
            self.unread.push((time, owner));
        }
    }

    /// Lines up the owners who may have something to read at `now`, for [`Self::next_unread`]. Returns whether there are
    /// any.
    #[inline]
    pub fn gather_unread(&mut self, now: f64) -> bool {
        self.unread.retain(|&(time, owner)| {
            if time > now {
                put_off(&mut self.unread_later, owner, time);
            }
            time <= now
        });
        while self.unread_later.first().time() <= now
            && let Some(owner) = self.unread_later.pop()
        {
            self.unread.push((now, Owner(owner)));
        }
        !self.unread.is_empty()
    }

    /// Takes an owner off the line. Call [`Self::list_for_later`] after reading the inbox.
    #[inline]
    pub fn next_unread(&mut self) -> Option<Owner> {
        self.unread.pop().map(|(_, owner)| owner)
    }

    /// The owner that `next_unread` would give after being called `skipped` times.
    #[inline]
    pub fn upcoming_unread(&self, skipped: usize) -> Option<Owner> {
        self.unread.iter().nth_back(skipped).map(|&(_, owner)| owner)
    }

    pub fn list_for_later(&mut self, inbox: &mut Inbox, owner: Owner) {
        let time = self.readable_from(inbox);
        inbox.is_listed = time.is_some();
        time.inspect(|&time| put_off(&mut self.unread_later, owner, time));
    }
}

fn put_off(unread_later: &mut Tickets, Owner(owner): Owner, time: f64) {
    if time < f64::INFINITY {
        unread_later.push(Due::new(time, Precedence::Notice, 0), owner, None);
    }
}

//! A sparse set of occupied prices, held as bitmaps of 64 neighbours.

use std::collections::BTreeMap;

/// Prices on one page.
pub(crate) const WIDTH: usize = 64;
const RECENT: usize = 64;
/// No key lies on this page, since page numbers are keys shifted right.
const NO_PAGE: i64 = i64::MAX;
/// Empty pages kept for reuse: a quiet book empties and refills the same page all the time.
const SPARE: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Page {
    /// The key of the page's first price.
    pub base: i64,
    pub occupied: u64,
    /// The oldest order at each price. Stale where the price is not occupied.
    pub heads: [u32; WIDTH],
}

#[derive(Clone, Debug)]
pub(crate) struct Pages {
    pub all: Vec<Page>,
    by_number: BTreeMap<i64, u32>,
    /// A direct-mapped cache of `by_number`.
    recent: [(i64, u32); RECENT],
    free: Vec<u32>,
    sweep_at: usize,
}

impl Default for Pages {
    fn default() -> Self {
        Pages {
            all: Vec::new(),
            by_number: BTreeMap::new(),
            recent: [(NO_PAGE, 0); RECENT],
            free: Vec::new(),
            sweep_at: SPARE,
        }
    }
}

#[inline]
fn number(key: i64) -> i64 {
    key >> WIDTH.ilog2()
}

/// The position of `key` on its page.
#[inline]
pub(crate) fn offset(key: i64) -> usize {
    key as usize % WIDTH
}

impl Pages {
    #[inline]
    pub fn find(&self, key: i64) -> Option<&Page> {
        let (cached, page) = self.recent[number(key) as usize % RECENT];
        let page = if cached == number(key) { page } else { *self.by_number.get(&number(key))? };
        Some(&self.all[page as usize])
    }

    #[inline]
    pub fn find_or_add(&mut self, key: i64) -> u32 {
        let (cached, page) = self.recent[number(key) as usize % RECENT];
        if cached == number(key) { page } else { self.load(number(key)) }
    }

    #[cold]
    fn load(&mut self, number: i64) -> u32 {
        let page = self.by_number.get(&number).copied().unwrap_or_else(|| self.add(number));
        self.recent[number as usize % RECENT] = (number, page);
        page
    }

    fn add(&mut self, number: i64) -> u32 {
        if self.by_number.len() >= self.sweep_at {
            self.sweep();
        }
        let page = self.free.pop().unwrap_or_else(|| {
            self.all.push(Page { base: 0, occupied: 0, heads: [0; WIDTH] });
            (self.all.len() - 1) as u32
        });
        self.all[page as usize].base = number << WIDTH.ilog2();
        self.by_number.insert(number, page);
        page
    }

    /// Frees every empty page. The threshold doubles, so the cost per page added is constant.
    fn sweep(&mut self) {
        let Pages { all, by_number, free, .. } = self;
        let empty = by_number.extract_if(.., |_, page| all[*page as usize].occupied == 0);
        free.extend(empty.map(|(_, page)| page));
        self.recent.fill((NO_PAGE, 0));
        self.sweep_at = 2 * self.by_number.len() + SPARE;
    }

    /// The first occupied page after the page of `key`.
    pub fn after(&self, key: i64) -> Option<&Page> {
        let later = self.by_number.range(number(key) + 1..);
        later.map(|(_, &page)| &self.all[page as usize]).find(|page| page.occupied != 0)
    }

    /// Like `after`, but frees the empty pages on the way so that none is skipped twice.
    pub fn advance(&mut self, key: i64) -> Option<&Page> {
        loop {
            let (&next, &page) = self.by_number.range(number(key) + 1..).next()?;
            if self.all[page as usize].occupied != 0 {
                return Some(&self.all[page as usize]);
            }
            self.by_number.remove(&next);
            self.recent[next as usize % RECENT].0 = NO_PAGE;
            self.free.push(page);
        }
    }

    pub fn clear(&mut self) {
        if self.all.len() > 2 * SPARE {
            *self = Pages::default();
        }
        self.all.iter_mut().for_each(|page| page.occupied = 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wandering_price_reuses_its_pages() {
        let mut pages = Pages::default();
        for key in (0..1_000_000_000).step_by(10_000) {
            pages.find_or_add(key);
        }
        assert!(pages.all.len() <= SPARE + 1);
    }
}

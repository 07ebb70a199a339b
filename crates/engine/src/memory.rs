//! Asking the operating system for memory, and the processor for data, before they are needed.

use std::collections::VecDeque;

/// The bytes that the processor loads into its cache at a time.
pub(crate) const LINE: usize = 64;

/// Whether the operating system would give this process `bytes` more bytes now. Ask first, since running out of memory
/// would end the process with no message.
pub fn has_room(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(probe);
    fits
}

/// Fails the run for want of memory. It unwinds as a panic does, but prints nothing, since nobody's code is at fault.
#[cold]
pub(crate) fn refuse(problem: String) -> ! {
    std::panic::resume_unwind(Box::new(problem))
}

/// Like [`Vec::push`], but a list that is long and full grows by an eighth. Doubling such a list would claim far more
/// than the run's budget.
#[inline(always)]
pub(crate) fn push_sparingly<T>(list: &mut Vec<T>, item: T) {
    if list.len() == list.capacity() && list.len() >= 1 << 20 {
        list.reserve_exact(list.len() / 8);
    }
    list.push(item);
}

/// Like [`VecDeque::push_back`], but a long ring that is full grows by an eighth. A ring goes through all of its room in
/// turn, so it should have little to spare. Such a ring moves so slowly that the processor does not notice, so this also
/// prefetches the room for the next items.
#[inline(always)]
pub(crate) fn push_back_sparingly<T>(ring: &mut VecDeque<T>, item: T) {
    if ring.len() == ring.capacity() {
        std::hint::cold_path();
        ring.reserve_exact((ring.len() / 8).max(64));
    }
    prefetch_at(ring.push_back_mut(item), 4 * LINE);
}

/// The item at `index` or, if there is none, the last item. It suits a prefetch, as it has no branch to mispredict.
#[inline(always)]
pub(crate) fn at_or_last<T>(list: &[T], index: u32) -> Option<&T> {
    list.get((index as usize).min(list.len().wrapping_sub(1)))
}

/// Asks the processor to load the first bytes of `value` into its cache.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    prefetch_first(size_of_val(value), value);
}

/// Like [`prefetch`], for only the first `bytes` of `value`.
#[inline(always)]
pub(crate) fn prefetch_first<T: ?Sized>(bytes: usize, value: &T) {
    let may_straddle = align_of_val(value) < bytes.min(LINE);
    for offset in [0, LINE, 2 * LINE, 3 * LINE - 1]
        .into_iter()
        .take(bytes.div_ceil(LINE) + usize::from(may_straddle))
    {
        prefetch_at(value, offset.min(bytes.saturating_sub(1)));
    }
}

/// Prefetches the one line that is `offset` bytes after the start of `value`. That may be beyond the value's end.
#[inline(always)]
pub(crate) fn prefetch_at<T: ?Sized>(value: &T, offset: usize) {
    prefetch_address(std::ptr::from_ref(value).addr().wrapping_add(offset));
}

/// Prefetches the line at an address, which need not be valid.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch_address(address: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address)) }
    }
}

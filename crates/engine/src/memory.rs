//! Asking the operating system for memory, and the processor for data, before they are needed.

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

/// The item at `index` or, if there is none, the last item. It suits a prefetch, as it has no branch to mispredict.
#[inline(always)]
pub(crate) fn at_or_last<T>(list: &[T], index: u32) -> Option<&T> {
    list.get((index as usize).min(list.len().wrapping_sub(1)))
}

/// Asks the processor to load the first bytes of `value` into its cache.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in [0, 64, 128, 191].into_iter().take(
        size_of_val(value).div_ceil(64) + usize::from(size_of_val(value) > align_of_val(value)),
    ) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let offset = offset.min(size_of_val(value).saturating_sub(1));
        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset))
        }
    }
}

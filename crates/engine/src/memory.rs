//! Asking the system for memory before it is needed.

/// Whether the system would give this process so many more bytes now. Running out would end it with no message.
pub fn has_room(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(probe);
    fits
}

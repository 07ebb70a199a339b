//! Runs code with the widest vector instructions that the processor has.
//!
//! Every path does the same integer and IEEE operations in the same order, so all give the same bits.

/// Runs `work`. To get the vector instructions, `work` and all that it calls must be inlined.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn with_vectors(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn with_avx512(work: impl FnOnce()) {
            work();
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            work();
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the one feature that the function needs.
            return unsafe { with_avx512(work) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { with_avx2(work) };
        }
    }
    work();
}

/// Turns a random word into a uniform number, which is the middle of one of 2^52 equal parts of (0, 1).
#[inline(always)]
pub(super) fn uniform(word: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | word >> 12) - (1.0 - f64::EPSILON / 2.0)
}

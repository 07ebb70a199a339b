//! How the trials of [thinned](crate::Model::thin) sources fare.

/// Each failed trial adds one to the debt, and a success takes this much off. So many failures together cost about as
/// much as an event at exact rates.
const CREDIT: u32 = 6;
const MOST_DEBT: u32 = 1000;

/// Trials and exact rates give the same random process, so a run may switch to exact rates at any step. It switches for
/// good once trials have mostly failed for a while.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trials {
    /// Whether a thinned source's firing is a trial.
    pub are_on: bool,
    debt: u32,
}

impl Trials {
    pub const ON: Trials = Trials { are_on: true, debt: 0 };
    pub const OFF: Trials = Trials { are_on: false, debt: 0 };

    #[inline(always)]
    pub fn count(&mut self, is_success: bool) {
        self.debt = if is_success { self.debt.saturating_sub(CREDIT) } else { self.debt + 1 };
    }

    #[inline(always)]
    pub fn are_hopeless(&self) -> bool {
        self.debt > MOST_DEBT
    }
}

//! What a turn knows besides the book and the account.

use super::Turn;

impl Turn<'_> {
    /// The market's [fundamental value](crate::Model::fundamental) in ticks, as old as the rest of its view.
    ///
    /// # Panics
    /// If the market has none. The engine reports that as a failed run.
    pub fn value(&self) -> f64 {
        self.market().value()
    }
}

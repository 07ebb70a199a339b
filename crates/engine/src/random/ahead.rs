//! Draws of laws that a busy stream makes in blocks, before they are asked for.
//!
//! They belong to the stream, so a fork copies them and a new seed forgets them.

use std::any::Any;
use std::sync::Arc;

use super::Stream;

/// Blocks start small, since many runs need only a few numbers.
const FIRST_BLOCK: usize = 8;
const LAST_BLOCK: usize = 128;
/// The most laws for which one stream draws ahead. Any further laws draw one number at a time.
const LAWS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Ahead {
    /// Keeps the law alive. A law is identified by its address, which no other law may get meanwhile.
    _law: Arc<dyn Any + Send + Sync>,
    address: usize,
    values: Vec<f64>,
    block: usize,
}

// `Stream` must have these two traits. They are safe here, since `_law` is never read.
impl std::panic::UnwindSafe for Ahead {}
impl std::panic::RefUnwindSafe for Ahead {}

impl Stream {
    /// Makes the stream draw from laws in blocks. That takes a kilobyte for each law, which is too much for the streams
    /// of many traders.
    pub(crate) fn drawing_ahead(mut self) -> Stream {
        self.1.get_or_insert_default().draws_ahead = true;
        self
    }

    #[inline(always)]
    pub(crate) fn is_plain(&self) -> bool {
        self.1.is_none()
    }

    /// The next of the numbers that were drawn for the law at this address, if any is left.
    #[inline(always)]
    pub(crate) fn take_ahead(&mut self, address: usize) -> Option<f64> {
        self.1.as_mut()?.ahead.iter_mut().find(|ahead| ahead.address == address)?.values.pop()
    }

    /// Draws a law's next block by `fill`, and takes one number from it. Returns `None` if the stream does not draw
    /// ahead for this law.
    pub(crate) fn draw_ahead(
        &mut self,
        law: Arc<dyn Any + Send + Sync>,
        fill: impl FnOnce(&mut Stream, &mut [f64]),
    ) -> Option<f64> {
        let (all, address) = (
            &mut self.1.as_mut().filter(|extras| extras.draws_ahead)?.ahead,
            Arc::as_ptr(&law).addr(),
        );
        let index = all.iter().position(|ahead| ahead.address == address).or_else(|| {
            (all.len() < LAWS).then(|| {
                all.push(Ahead { _law: law, address, values: Vec::new(), block: FIRST_BLOCK })
            })?;
            Some(all.len() - 1)
        })?;
        let Ahead { values, block, .. } = &mut all[index];
        // The buffer is taken out of the stream, because a mixture draws from other laws as it fills.
        let mut values = std::mem::take(values);
        values.resize(std::mem::replace(block, LAST_BLOCK.min(2 * *block)), 0.0);
        fill(self, &mut values);
        let value = values.pop();
        self.1.as_mut()?.ahead.get_mut(index)?.values = values;
        value
    }
}

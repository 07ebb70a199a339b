//! Random traders.

use std::sync::Arc;

use tickwalk_engine::prelude::*;

/// The `NoiseTraders` plugin.
#[derive(Deserialize)]
pub struct NoiseTraders {
    #[serde(default)]
    traders: Population,
    window: u32,
    size: Option<Law>,
}

impl Plugin for NoiseTraders {
    const NAME: &str = "NoiseTraders";
    const DOC: &str = include_str!("noise.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (window, size) = (self.window.into(), self.size.clone().map(Arc::new));
        let name =
            model.traders("noise", &self.traders, move |_, _| Noise { window, size: size.clone() });
        self.size.iter().for_each(|size| model.declare_sizes(size, &[name]));
        Ok(())
    }
}

#[derive(Clone)]
struct Noise {
    window: Price,
    size: Option<Arc<Law>>,
}

impl Trader for Noise {
    fn wake(&mut self, turn: &mut Turn) {
        let side = crate::coin(turn);
        let price =
            turn.market().mid_or_last() + turn.rng().between(-self.window, self.window) as f64;
        let quantity = self.size.as_ref().map_or(1, |size| size.sample_size(turn.rng()));
        turn.cancel_all();
        turn.submit(Order::limit(side, crate::passive_tick(&turn.market(), side, price), quantity));
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

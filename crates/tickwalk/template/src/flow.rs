use tickwalk::prelude::*;

/// Market orders that tend to repeat the side of the one before.
#[derive(Deserialize)]
pub struct MyPlugin {
    /// Orders per unit of time.
    rate: Rate,
    /// The chance of repeating the last side.
    persistence: f64,
}

impl Plugin for MyPlugin {
    const NAME: &str = "MyPlugin";
    const DOC: &str = "Market orders that tend to repeat the side of the one before.";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Error::unless((0.0..=1.0).contains(&self.persistence), "persistence", "use 0 to 1")?;
        // Each replicate starts from a copy of what the closure captures.
        let (persistence, mut side) = (self.persistence, Side::Buy);
        model.source("my_plugin", Clock::poisson(self.rate), move |turn| {
            if !turn.rng().random_bool(persistence) {
                side = side.opposite();
            }
            turn.submit(Order::market(side, 1));
        });
        Ok(())
    }
}

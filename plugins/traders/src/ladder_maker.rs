//! A market maker who quotes a ladder, and sizes it by the recent volume.

use std::collections::VecDeque;
use std::sync::Arc;

use tickwalk_engine::Print;
use tickwalk_engine::prelude::*;

const LARGEST_ORDER: Quantity = 10_000_000_000;
const RUNAWAY: &str = "its orders have grown past 1e10 shares, as they do when makers trade with each other and size \
    their orders by that volume; use a lower `participation`";

/// The `LadderMaker` plugin.
#[derive(Clone, Deserialize)]
#[serde(default)]
pub struct LadderMaker {
    traders: Population,
    levels: u16,
    spacing: f64,
    smoothing: f64,
    window: f64,
    participation: f64,
    lean: f64,
    skew: f64,
}

impl Default for LadderMaker {
    fn default() -> Self {
        LadderMaker {
            traders: Population::default(),
            levels: 10,
            spacing: 5.0,
            smoothing: 0.75,
            window: 60.0,
            participation: 0.025,
            lean: 4.0,
            skew: 0.0,
        }
    }
}

impl Plugin for LadderMaker {
    const NAME: &str = "LadderMaker";
    const DOC: &str = include_str!("ladder_maker.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let LadderMaker { levels, spacing, smoothing, window, participation, lean, skew, .. } =
            *self;
        Error::unless(levels > 0, "levels", "use 1 or more")?;
        Error::unless(
            smoothing > 0.0 && smoothing <= 1.0,
            "smoothing",
            "it is a weight, so use above 0 and up to 1",
        )?;
        for (name, value) in [
            ("spacing", spacing),
            ("window", window),
            ("participation", participation),
            ("lean", lean),
            ("skew", skew),
        ] {
            Error::unless((0.0..=1e15).contains(&value), name, "use 0 to 1e15")?;
        }
        let maker = Maker { settings: Arc::new(self.clone()), seen: None, recent: VecDeque::new() };
        model.traders("ladder_maker", &self.traders.reading_trades(), move |_, _| maker.clone());
        Ok(())
    }
}

#[derive(Clone)]
struct Maker {
    settings: Arc<LadderMaker>,
    /// The others' latest mid, and the moving average of their spread.
    seen: Option<(f64, f64)>,
    recent: VecDeque<Print>,
}

impl Maker {
    /// The shares that buyers and that sellers have taken lately.
    fn volumes(&mut self, turn: &mut Turn) -> [f64; 2] {
        self.recent.extend(turn.trades());
        while self
            .recent
            .pop_front_if(|trade| trade.time <= turn.now() - self.settings.window)
            .is_some()
        {}
        let taken = |side| {
            self.recent
                .iter()
                .filter(|trade| trade.aggressor == side)
                .map(|trade| trade.quantity as f64)
                .sum()
        };
        Side::BOTH.map(taken)
    }
}

impl Trader for Maker {
    fn wake(&mut self, turn: &mut Turn) {
        let LadderMaker { levels, spacing, smoothing, participation, lean, skew, .. } =
            *self.settings;
        if let [Some(bid), Some(ask)] = Side::BOTH.map(|side| turn.best_of_others(side))
            && bid < ask
        {
            let spread = (ask - bid) as f64;
            let width = self.seen.map_or(spread, |(_, width)| width + smoothing * (spread - width));
            self.seen = Some(((bid + ask) as f64 / 2.0, width));
        }
        let [bought, sold] = self.volumes(turn);
        let Some((mid, width)) = self.seen else { return };
        let centre = mid + lean * (bought - sold) / (bought + sold).max(1.0);
        let (step, prices) = ((spacing * width).round().max(1.0), turn.market().prices());
        let offered = 1.0 / (1.0 + (-skew * turn.account().position() as f64).exp());
        turn.cancel_all();
        for (side, share) in [(Side::Buy, 1.0 - offered), (Side::Sell, offered)] {
            let sign = side.sign() as f64;
            // A half goes away from the centre on both sides, so that neither is favoured.
            let first = sign * (sign * centre - width / 2.0 - 0.5).ceil();
            let quantity =
                (2.0 * share * participation * (bought + sold)).round().max(1.0) as Quantity;
            if quantity > LARGEST_ORDER {
                return turn.fail(RUNAWAY);
            }
            let ladder = (0..levels).map(|level| (first - sign * step * f64::from(level)) as Price);
            for price in ladder.filter(|price| prices.contains(price)) {
                turn.submit(Order::limit(side, price, quantity));
            }
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

//! A clock that runs only while a recorded market trades.

use tickwalk_lobster::{Event, Message};

/// A silence that is this long in seconds, and in mean waits, is taken for a closed market. Databento has no record for a close.
const CLOSED: [f64; 2] = [600.0, 200.0];

/// It starts at 0, and stands still in halts, in long silences and outside its window.
#[derive(Clone, Copy, Default)]
pub(crate) struct TradingTime {
    start: f64,
    end: f64,
    is_halted: bool,
    /// On the file's clock, within the window.
    last: f64,
    pub halted: f64,
    longest_wait: f64,
    /// The number of such silences, and the start and length of the longest.
    pub silences: (usize, f64, f64),
}

impl TradingTime {
    /// From the opening of continuous trading to the last message, or the part of that between `from` and `to`.
    pub fn new(messages: &[Message], from: Option<f64>, to: Option<f64>) -> TradingTime {
        let (Some(first), Some(last)) = (messages.first(), messages.last()) else {
            return TradingTime::default();
        };
        // Files are cut at whole seconds, but a silence longer than any within them is not taken on trust.
        let silence =
            messages.windows(2).map(|pair| pair[1].time - pair[0].time).fold(0.0, f64::max);
        let widened =
            |time: f64, whole: f64| if (time - whole).abs() <= silence { whole } else { time };
        let first_trade = messages.iter().position(|message| message.event == Event::Execute);
        let opening = messages[..first_trade.unwrap_or(0)]
            .iter()
            .rfind(|message| !message.leaves_halted(true));
        let start = opening
            .map_or(widened(first.time, first.time.floor()), |opening| opening.time)
            .max(from.unwrap_or(0.0));
        let end = widened(last.time, last.time.ceil()).min(to.unwrap_or(f64::MAX)).max(start);
        let longest_wait =
            CLOSED[0].max(CLOSED[1] * (last.time - first.time - silence) / messages.len() as f64);
        TradingTime { start, end, last: start, longest_wait, ..TradingTime::default() }
    }

    /// On the file's clock.
    pub fn window(&self) -> (f64, f64) {
        (self.start, self.end)
    }

    pub fn now(&self) -> f64 {
        self.last - self.start - self.halted
    }

    pub fn is_halted(&self) -> bool {
        self.is_halted
    }

    fn move_to(&mut self, time: f64) {
        let time = time.clamp(self.start, self.end);
        let (wait, (count, _, longest)) = (time - self.last, self.silences);
        if !self.is_halted && wait > self.longest_wait {
            self.silences = if wait > longest {
                (count + 1, self.last, wait)
            } else {
                (count + 1, self.silences.1, longest)
            };
        }
        self.halted += if self.is_halted || wait > self.longest_wait { wait } else { 0.0 };
        self.last = time;
    }

    /// Moves on to a message, and returns whether it comes while the clock runs.
    pub fn advance(&mut self, message: &Message) -> bool {
        self.move_to(message.time);
        self.is_halted = message.leaves_halted(self.is_halted);
        !self.is_halted && self.last == message.time
    }

    /// The clock at its end.
    pub fn after(mut self, messages: &[Message]) -> TradingTime {
        messages.iter().for_each(|message| _ = self.advance(message));
        self.move_to(self.end);
        self
    }
}

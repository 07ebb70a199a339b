//! Writing a fitted scenario.

use crate::session::Session;

/// Five significant digits.
pub(crate) fn number(value: f64) -> String {
    format!("{:?}", format!("{value:.4e}").parse().unwrap_or(value))
}

/// A scenario of one run as long as the data, with what `compare` and `export` need. Each of `plugins` ends its line.
pub(crate) fn scenario(
    session: &Session,
    plugins: &str,
    opening_price: i64,
    warm_up: f64,
) -> String {
    let tick = session.overview.tick;
    format!(
        "// Fitted to {name}. Times are in seconds, and a tick is {tick} of the file's units of price.
Scenario(
    seed: 1,
    markets: [Market(min_price: 1, max_price: {max_price}, opening_price: {opening_price})],
    plugins: [
{plugins}        Trades(),
        Orders(),
        Quotes(),
        StylisedFacts(every: 1),
    ],
    warm_up: (time: {warm_up}),
    stop: (time: {duration}),
)
",
        name = session.recording.messages.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " "),
        max_price = (2 * (session.overview.highest / tick) + 1000).min(1_000_000_000_000_000),
        warm_up = warm_up.ceil(),
        duration = number(session.duration),
    )
}

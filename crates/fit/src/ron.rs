//! Writing a fitted scenario.

use crate::session::Session;

/// The sizes of the orders whose impact is measured, as shares of the data's volume.
const SHARES: [f64; 6] = [0.005, 0.01, 0.03, 0.1, 0.2, 0.3];

/// Five significant digits.
pub(crate) fn number(value: f64) -> String {
    format!("{:?}", format!("{value:.4e}").parse().unwrap_or(value))
}

fn heading(session: &Session) -> String {
    let name = session
        .recording
        .messages
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .replace(char::is_control, " ");
    format!(
        "Fitted to {name}. Times are in seconds, and a tick is {} of the file's units of price.",
        session.overview.tick
    )
}

fn market(session: &Session, opening_price: i64) -> String {
    let (overview, most) = (session.overview, 1_000_000_000_000_000);
    let max_price = (2 * (overview.highest.max(-overview.lowest) / overview.tick) + 1000).min(most);
    let min_price = if overview.lowest > 0 { 1 } else { -max_price };
    format!(
        "Market(min_price: {min_price}, max_price: {max_price}, opening_price: {})",
        opening_price.max(min_price)
    )
}

/// A scenario of one run as long as the data, with what `compare` and `export` need. Each of `plugins` ends its line.
pub(crate) fn scenario(
    session: &Session,
    plugins: &str,
    opening_price: i64,
    warm_up: f64,
) -> String {
    format!(
        "// {heading}
Scenario(
    seed: 1,
    markets: [{market}],
    plugins: [
{plugins}        Trades(),
        Orders(),
        Quotes(),
{facts}    ],
    warm_up: (time: {warm_up}),
    stop: (time: {duration}),
)
",
        heading = heading(session),
        market = market(session, opening_price),
        // They take logarithms of prices.
        facts = if session.overview.lowest > 0 { "        StylisedFacts(every: 1),\n" } else { "" },
        warm_up = warm_up.ceil(),
        duration = number(session.duration),
    )
}

/// A scenario that measures how the fitted market answers large orders. `volume` is the shares that the data trade.
pub(crate) fn impact_scenario(
    session: &Session,
    plugins: &str,
    opening_price: i64,
    volume: f64,
) -> String {
    let mut quantities =
        SHARES.map(|share| (share * volume).round().clamp(1.0, 4e9) as u64).to_vec();
    quantities.dedup();
    let duration = format!("{:.1e}", session.duration / 12.0).parse().unwrap_or(1.0f64);
    format!(
        r#"// How far does a large order move the price, and how much of that lasts?
// The orders are 0.5% to 30% of the {volume} shares that the data trade. Each is worked over a twelfth of the data's time, and
// then followed for as long again. {heading}
Scenario(
    seed: 1,
    replicates: 200,
    sweep: [{{"side": [Buy, Sell]}}, {{"shares": {quantities:?}}}],
    markets: [{market}],
    plugins: [
        LargeOrder(side: "$side", quantity: "$shares", duration: {duration}, slices: 300, follow: {duration}),
        Plot(
            table: "large_order_summary", x: "shares", y: "impact", error: "impact_std_error", by: "side", log: ["x", "y"],
            title: "Impact of a large order", x_label: "Shares", y_label: "Move of the mid (ticks)",
        ),
        Plot(
            table: "large_order_decay", x: "shares", y: "decay", error: "decay_std_error", by: "side", log: ["x"],
            title: "Share of the impact that decays", x_label: "Shares", y_label: "Share gone",
        ),
{plugins}    ],
    warm_up: (time: {warm_up}),
    stop: (time: {stop}),
)
"#,
        heading = heading(session),
        market = market(session, opening_price),
        warm_up = (session.duration / 20.0).ceil(),
        stop = tickwalk_engine::decimal(2.0 * duration),
    )
}

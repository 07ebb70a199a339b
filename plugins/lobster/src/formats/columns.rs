//! Finds LOBSTER's columns by the names that people give them.

use super::rows::Rows;

/// For time, type, order, shares, price and side: the words in a name, and whole names.
const MESSAGE: [(&[&str], &[&str]); 6] = [
    (&["time"], &["seconds"]),
    (&["type", "event"], &[]),
    (&["order id", "order_id", "orderid"], &["id", "order"]),
    (&["size", "shares", "quantity", "volume"], &["qty"]),
    (&["price"], &[]),
    (&["side", "direction"], &[]),
];

fn has_any(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| name.contains(word))
}

/// Where a message's six cells are, if the header names them all. One that names some out of place is refused.
pub(super) fn of_messages(rows: &Rows) -> Result<Option<Vec<usize>>, String> {
    let header = rows.header();
    let means = |name: &str, column: usize| {
        has_any(name, MESSAGE[column].0) || MESSAGE[column].1.contains(&name)
    };
    let meaning = |name: &String| (0..6).find(|&column| means(name, column));
    let only = |column| {
        let mut found =
            (0..header.len()).filter(|&position| meaning(&header[position]) == Some(column));
        found.next().filter(|_| found.next().is_none())
    };
    if let Some(columns) = (0..6).map(only).collect::<Option<Vec<_>>>() {
        return Ok(Some(columns).filter(|columns| !columns.iter().copied().eq(0..6)));
    }
    let is_misplaced =
        |&(position, name): &(usize, &String)| !means(name, position) && meaning(name).is_some();
    match header.iter().enumerate().take(6).find(is_misplaced).filter(|_| header.len() >= 6) {
        None => Ok(None),
        Some((position, name)) => Err(rows.header_fault(format!(
            "the header has `{name}` as column {}; name each of time, type, order_id, size, price and side once",
            position + 1
        ))),
    }
}

/// Where each level's ask price, ask size, bid price and bid size are, if the header has names such as `bid_size_2`.
pub(super) fn of_book(rows: &Rows) -> Result<Option<Vec<usize>>, String> {
    let meaning = |(position, name): (usize, &String)| {
        let side = [["ask", "offer", "sell"].as_slice(), &["bid", "buy"]]
            .iter()
            .position(|words| has_any(name, words))?;
        let kind =
            [["price", "px"].as_slice(), &["size", "sz", "vol", "qty", "quantity", "shares"]]
                .iter()
                .position(|words| has_any(name, words))?;
        Some((
            name.replace(|c: char| !c.is_ascii_digit(), "").parse().unwrap_or(0u32),
            2 * side + kind,
            position,
        ))
    };
    let mut found: Vec<_> = rows.header().iter().enumerate().filter_map(meaning).collect();
    found.sort_unstable();
    let levels = || found.chunk_by(|a, b| a.0 == b.0);
    if levels().all(|level| level.iter().map(|cell| cell.1).eq(0..4)) {
        return Ok((!found.is_empty()).then(|| found.iter().map(|cell| cell.2).collect()));
    } else if levels().all(|level| level.iter().all(|cell| cell.2 % 4 == cell.1))
        && rows.header().len().is_multiple_of(4)
    {
        return Ok(None);
    }
    Err(rows.header_fault("the header does not name an ask price, an ask size, a bid price and a bid size once for each level; use names such as ask_price_1"))
}

//! The values that a swept name takes: a list, or `Range(from: .., to: .., count: ..)`.

use serde::Deserialize;

use crate::node::Value;
use crate::{Error, Node};

pub(crate) const MAX_POINTS: usize = 100_000;

pub(crate) fn swept_values(name: &str, list: &Node) -> Result<Vec<Node>, Error> {
    if is_range(list) {
        return numbers(list);
    } else if list.name().is_some() {
        let remedy = "use a list in [square brackets], or Range(from: 0.1, to: 0.5, count: 5)";
        return Err(Error::new(remedy).about(name, list));
    }
    let values: Vec<Node> = list.read(name)?;
    if values.is_empty() {
        return Err(Error::new("give at least one value").about(name, list));
    }
    split_decimal(&values).map_or(Ok(values), Err)
}

/// `[0,1, 0,5]` is valid RON for four numbers, but its writer meant two.
fn split_decimal(values: &[Node]) -> Option<Error> {
    let touch = |pair: &[Node]| pair[1].span().range.start == pair[0].span().range.end + 1;
    let whole = values.iter().all(|node| matches!(node.value(), Value::Integer(_)));
    let leading_zero =
        |node: &Node| node.span().text().len() > 1 && node.span().text().starts_with('0');
    let spaced = !values.windows(2).all(touch);
    let pair = values
        .windows(2)
        .find(|pair| whole && touch(pair) && (spaced || leading_zero(&pair[1])))?;
    let (left, right) = (pair[0].brief(), pair[1].brief());
    let message = format!(
        "`{left},{right}` could be one number or two; write {left}.{right}, or {left}, {right}"
    );
    Some(Error::new(message).at(&pair[0]))
}

#[derive(Deserialize)]
struct Range {
    from: f64,
    to: f64,
    count: usize,
    #[serde(default)]
    log: bool,
}

pub(crate) fn is_range(node: &Node) -> bool {
    node.name() == Some("Range")
}

/// Both ends are among the numbers. They are whole if the ends are written so, and all of them come out so.
fn numbers(node: &Node) -> Result<Vec<Node>, Error> {
    let Range { from, to, count, log } = node.read("Range")?;
    let checks = || {
        Error::unless(
            (2..=MAX_POINTS).contains(&count),
            "count",
            format!("use 2 to {MAX_POINTS}"),
        )?;
        let remedy = "use a number other than `from`, and within 1e308 of it";
        Error::unless(from != to && (to - from).is_finite(), "to", remedy)?;
        Error::unless(!log || from > 0.0, "from", "with `log`, use a number above zero")?;
        Error::unless(!log || to > 0.0, "to", "with `log`, use a number above zero")
    };
    checks().map_err(|error| error.at(node))?;
    let between = |step: usize| {
        let share = step as f64 / (count - 1) as f64;
        if log {
            let value = (from.ln() + share * (to.ln() - from.ln())).exp();
            tidy(value, value)
        } else {
            tidy(from + share * (to - from), from.abs().max(to.abs()))
        }
    };
    let values = [vec![from], (1..count - 1).map(between).collect(), vec![to]].concat();
    let is_written_whole =
        |end| node.child(end).is_some_and(|end| matches!(end.value(), Value::Integer(_)));
    let are_whole = is_written_whole("from")
        && is_written_whole("to")
        && values.iter().all(|value| value.fract() == 0.0);
    let written =
        |value: f64| if are_whole { Value::Integer(value as i128) } else { Value::Float(value) };
    Ok(values.into_iter().map(|value| node.with_value(written(value))).collect())
}

/// Rounds to thirteen digits of `size`, so that a user can filter on 0.3, and the last bits of `exp` do not count.
pub(crate) fn tidy(value: f64, size: f64) -> f64 {
    let decimals = 12 - size.log10().floor() as i32;
    let text = if decimals >= 0 {
        format!("{value:.*}", decimals as usize)
    } else {
        format!("{value:.12e}")
    };
    text.parse().map_or(value, |rounded: f64| rounded + 0.0)
}

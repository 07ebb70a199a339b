//! `Range(from: .., to: .., count: ..)`, which stands for a list of numbers in a sweep.

use serde::Deserialize;

use crate::node::Value;
use crate::{Error, Node};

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
pub(crate) fn numbers(node: &Node, most: usize) -> Result<Vec<Node>, Error> {
    let Range { from, to, count, log } = node.read("Range")?;
    let checks = || {
        Error::unless((2..=most).contains(&count), "count", format!("use 2 to {most}"))?;
        Error::unless(
            from != to && (to - from).is_finite(),
            "to",
            "use a number other than `from`, and within 1e308 of it",
        )?;
        Error::unless(!log || from > 0.0, "from", "with `log`, use a number above zero")?;
        Error::unless(!log || to > 0.0, "to", "with `log`, use a number above zero")
    };
    checks().map_err(|error| error.at(node))?;
    let at = |step: usize| {
        let share = step as f64 / (count - 1) as f64;
        let value = if log {
            (from.ln() + share * (to.ln() - from.ln())).exp()
        } else {
            from + share * (to - from)
        };
        let size = if log { value } else { from.abs().max(to.abs()) };
        if step == 0 {
            from
        } else if step + 1 == count {
            to
        } else {
            tidy(value, size)
        }
    };
    let values: Vec<f64> = (0..count).map(at).collect();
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
fn tidy(value: f64, size: f64) -> f64 {
    let decimals = 12 - size.log10().floor() as i32;
    let text = if decimals >= 0 {
        format!("{value:.*}", decimals as usize)
    } else {
        format!("{value:.12e}")
    };
    text.parse().map_or(value, |rounded: f64| rounded + 0.0)
}

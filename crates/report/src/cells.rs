//! Values as text.

use tickwalk_frames::polars::prelude::AnyValue;

/// A table's value, rounded unless `in_full`.
pub(crate) fn cell(value: AnyValue, in_full: bool) -> String {
    match value {
        AnyValue::Null => String::new(),
        AnyValue::Float64(number) if in_full => format!("{number:?}").trim_end_matches(".0").into(),
        AnyValue::Float64(number) => significant(number),
        other => shortened(
            &other.str_value().replace(char::is_control, " "),
            if in_full { 120 } else { 200 },
        ),
    }
}

/// A swept value, to be read. One that was written out is shown in full, and one from a formula is rounded.
pub(crate) fn swept_cell(value: AnyValue) -> String {
    let is_long = |number: f64| format!("{number:.12e}").parse() != Ok(number);
    match value {
        AnyValue::Float64(number) if is_long(number) => {
            cell(AnyValue::Float64(format!("{number:.5e}").parse().unwrap_or(number)), true)
        }
        other => cell(other, true),
    }
}

pub(crate) fn shortened(text: &str, most: usize) -> String {
    text.char_indices()
        .nth(most)
        .map_or(text.into(), |(end, _)| format!("{}\u{2026}", &text[..end]))
}

/// The two ends that texts share. A swept value differs along a later axis if it has that axis's name in it.
pub(crate) fn in_common(a: &str, b: &str) -> String {
    if a == b {
        return a.into();
    }
    let start = a.split_inclusive(' ').zip(b.split_inclusive(' ')).take_while(|(a, b)| a == b);
    let start: String = start.map(|(word, _)| word).collect();
    let [a, b] = [a, b].map(|text| &text[start.len()..]);
    let shared = a
        .chars()
        .rev()
        .zip(b.chars().rev())
        .take_while(|(a, b)| a == b)
        .map(|(letter, _)| letter.len_utf8())
        .sum::<usize>();
    format!(
        "{start}\u{2026}{}",
        a[a.len() - shared..]
            .trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '\u{2026}')
    )
}

/// In lines of up to `most` characters, unless a word is longer.
pub(crate) fn wrapped(text: &str, most: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < most => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// About four significant digits, and two decimals for large numbers.
pub fn significant(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e7 => format!("{number:.*}", (3.0 - size.log10().floor()).max(2.0) as usize),
        _ => format!("{number:.3e}"),
    }
}

/// With commas between the thousands.
pub fn grouped(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

/// Such as "1 run" or "2,000 runs".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// Makes any text safe in HTML and SVG, as content or as an attribute.
pub(crate) fn escaped(text: &str) -> String {
    let is_allowed =
        |c: &char| (!c.is_control() || *c == '\n') && !matches!(c, '\u{fffe}' | '\u{ffff}');
    let text: String = text.chars().filter(is_allowed).collect();
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// A number for a page's script. Whole numbers are exact, others have ten digits, and NaN is null.
pub(crate) fn json_number(number: f64) -> serde_json::Value {
    if number.fract() == 0.0 && number.abs() < 1e18 {
        return (number as i64).into();
    }
    format!("{number:.9e}").parse().unwrap_or(number).into()
}

//! Names the cause when text is not RON.

use std::sync::Arc;

use ron::error::{Error as Code, SpannedError};

use crate::Error;
use crate::span::{Source, Span};

pub(crate) const MAX_NESTING: usize = 24;

/// Skips white space and comments.
pub(crate) fn skip_trivia(mut text: &str) -> &str {
    loop {
        text =
            text.trim_start_matches(|c: char| c.is_whitespace() || "\u{200e}\u{200f}".contains(c));
        if text.starts_with("//") {
            text = text.split_once('\n').map_or("", |(_, rest)| rest);
        } else if text.starts_with("/*") {
            text = after_block_comment(text);
        } else {
            return text;
        }
    }
}

fn after_block_comment(text: &str) -> &str {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        match text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    &text[at..]
}

/// The characters outside comments and strings, with their offsets. A string counts as its first character.
fn code(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = skip_trivia(rest);
        let at = text.len() - rest.len();
        let mut chars = rest.chars();
        let first = chars.next()?;
        while first == '"'
            && let Some(c) = chars.next().filter(|&c| c != '"')
        {
            if c == '\\' {
                chars.next();
            }
        }
        rest = after_raw_string(rest).unwrap_or(chars.as_str());
        Some((at, first))
    })
}

/// What follows `r"..."` or `r#"..."#`, if the text starts with one.
fn after_raw_string(text: &str) -> Option<&str> {
    let marked = text.strip_prefix('r')?;
    let quoted = marked.trim_start_matches('#');
    let inside = quoted.strip_prefix('"')?;
    let end = format!("\"{}", &marked[..marked.len() - quoted.len()]);
    Some(inside.split_once(&end).map_or("", |(_, rest)| rest))
}

/// Skips attributes such as `#![enable(..)]`, which change nothing here.
pub(crate) fn skip_attributes(mut text: &str) -> &str {
    loop {
        text = skip_trivia(text);
        match text.starts_with('#').then(|| code(text).find(|&(_, c)| c == ']')).flatten() {
            Some((end, _)) => text = &text[end + 1..],
            None => return text,
        }
    }
}

fn error_at(source: &Arc<Source>, at: usize, message: impl Into<String>) -> Error {
    Error::spanning(&Span { source: source.clone(), range: at..at }, message)
}

pub(crate) fn check_nesting(source: &Arc<Source>, most: usize) -> Result<(), Error> {
    let mut depth = 0_usize;
    for (at, c) in code(&source.text) {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > most {
            let message = format!("brackets are nested more than {most} deep");
            return Err(error_at(source, at, message));
        }
    }
    Ok(())
}

pub(crate) const SHAPE: &str = "a scenario is written in RON, as in Scenario(markets: [..], plugins: \
                                [..]); `tickwalk examples` has some to start from";

pub(crate) fn explain(source: &Arc<Source>, error: &SpannedError) -> Error {
    let text = &source.text;
    let end = error.span.end;
    let line_start: usize = text.split_inclusive('\n').take(end.line - 1).map(str::len).sum();
    let column = text[line_start..].char_indices().nth(end.col.saturating_sub(1));
    let stopped = column.map_or(text.len(), |(at, _)| line_start + at);
    let (at, message) = other_format(text)
        .or_else(|| slip(text, stopped))
        .or_else(|| unbalanced(text))
        .unwrap_or_else(|| (stopped, plain_words(&error.code)));
    error_at(source, at, message)
}

fn plain_words(code: &Code) -> String {
    match code {
        Code::ExpectedComma | Code::ExpectedStructLikeEnd => {
            "a comma is missing here; settings are written as `name: value,`".into()
        }
        Code::ExpectedMapColon => "a `:` is missing after the name".into(),
        Code::ExpectedIdentifier => {
            "the name of a setting should stand here, without quotes".into()
        }
        Code::ExpectedStringEnd => "this text has no closing quote".into(),
        Code::InvalidEscape(_) => "a `\\` in text starts an escape; write paths with `/`".into(),
        Code::TrailingCharacters => "the value has ended, yet the text goes on".into(),
        Code::UnexpectedChar(c) => format!("a value should stand here, and `{c}` cannot start one"),
        other => other.to_string(),
    }
}

fn other_format(text: &str) -> Option<(usize, String)> {
    let first_line = text
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"));
    let name_end = |line: &str| line.chars().find(|&c| !c.is_alphanumeric() && !"_ ".contains(c));
    let what = match first_line {
        None => "there is nothing here",
        Some(line) if line.starts_with('{') && text.contains("\"plugins\"") => {
            "this looks like JSON"
        }
        Some(line) if line.starts_with('[') && text.contains('=') => "this looks like TOML",
        Some(line) if name_end(line) == Some('=') && !line.contains('(') => "this looks like TOML",
        Some(line) if name_end(line) == Some(':') => "`Scenario(` is missing, or this is YAML",
        Some(_) => return None,
    };
    Some((0, format!("{what}; {SHAPE}")))
}

/// A habit from another language, up to the end of the line where ron stopped.
fn slip(text: &str, stopped: usize) -> Option<(usize, String)> {
    let line_end = text[stopped..].find('\n').map_or(text.len(), |length| stopped + length);
    let mut open = Vec::new();
    for (at, c) in code(&text[..line_end]) {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let digit = |c: char| c.is_ascii_digit();
        let message = match c {
            '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
                "this is a curly quote; use straight ones: \""
            }
            '\'' => "put text in \"double quotes\"",
            '−' | '–' | '—' => "this is a typographic dash; use the minus sign: -",
            '=' => "write `:` between a name and its value, not `=`",
            '#' if !after.starts_with('!') => "comments start with `//`, not `#`",
            ';' => "separate settings with `,`, not `;`",
            '$' => "put a parameter in quotes, as in \"$name\"",
            '*' | '/' | '^' if before.trim_end().ends_with(char::is_alphanumeric) => {
                "arithmetic is written as a formula in quotes, as in \"$(1 / 3)\""
            }
            ',' if open.last() != Some(&'[')
                && before.ends_with(digit)
                && after.starts_with(digit) =>
            {
                "this comma splits a number; write decimals as 0.3, thousands as 10_000, and a list as [1, 2]"
            }
            '(' | '[' | '{' => {
                open.push(c);
                continue;
            }
            ')' | ']' | '}' => {
                open.pop();
                continue;
            }
            _ => continue,
        };
        return Some((at, message.into()));
    }
    // ron's own white space is narrower than Unicode's.
    let odd_space = text[stopped..].starts_with(|c: char| c.is_whitespace() && !c.is_ascii());
    odd_space
        .then(|| (stopped, "this is a no-break or other special space; use a plain one".into()))
}

fn unbalanced(text: &str) -> Option<(usize, String)> {
    let mut open: Vec<(usize, char)> = Vec::new();
    for (at, c) in code(text) {
        let opener = match c {
            '"' if text[at..].lines().next()?.matches('"').count() == 1 => {
                return Some((at, plain_words(&Code::ExpectedStringEnd)));
            }
            '(' | '[' | '{' => {
                open.push((at, c));
                continue;
            }
            ')' => '(',
            ']' => '[',
            '}' => '{',
            _ => continue,
        };
        match open.pop() {
            Some((_, found)) if found == opener => {}
            Some((start, found)) => {
                let line = text[..at].matches('\n').count() + 1;
                return Some((
                    start,
                    format!("this `{found}` is still open at the `{c}` on line {line}"),
                ));
            }
            None => return Some((at, format!("this `{c}` closes nothing"))),
        }
    }
    open.pop().map(|(at, c)| (at, format!("this `{c}` is never closed")))
}

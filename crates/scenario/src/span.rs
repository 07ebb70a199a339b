//! Places in a scenario's text, and how they are shown.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::file::Files;

/// A piece of RON with a name for messages.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// Where the names of data files start from.
    pub folder: PathBuf,
    /// Shared with text that is set from outside.
    pub files: Arc<Files>,
}

impl Source {
    pub fn new(name: &str, text: &str, folder: PathBuf) -> Source {
        Source { name: name.into(), text: format!("{text}\n"), folder, files: Arc::default() }
    }
}

#[derive(Clone)]
pub(crate) struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    /// The line and the column, both from 1.
    fn position(&self) -> (usize, usize) {
        let before = &self.source.text[..self.range.start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    /// The span's first line with a mark under the span, cut to fit a terminal.
    pub fn excerpt(&self) -> String {
        let (number, column) = self.position();
        let line = self.source.text.split('\n').nth(number - 1).unwrap_or_default();
        let skipped = (column - 1).saturating_sub(70);
        let visible = |c: char| if steers(c) { ' ' } else { c };
        let shown: String = line.chars().skip(skipped).take(110).map(visible).collect();
        let width = self.text().chars().take_while(|&c| c != '\n').take(40).count().max(1);
        let (indent, marks) = (" ".repeat(column - 1 - skipped), "^".repeat(width));
        format!("{number:>5} | {shown}\n      | {indent}{marks}")
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (line, column) = self.position();
        write!(f, "{}:{line}:{column}", self.source.name)
    }
}

/// Writes control characters out, as in `\u{1b}`, so that text from a file cannot steer a terminal. Line ends and
/// tabs stay.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if steers(c) && !"\n\t".contains(c) {
            shown.extend(c.escape_unicode());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Overrides of the direction of writing count too, as they reorder what follows.
fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

//! Errors that name the place, the value and the remedy.

use std::fmt;

use crate::Node;
use crate::span::{Span, printable};

/// Something is wrong with a scenario.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    span: Option<Span>,
    /// The path to the setting at fault, until a place is found for it.
    setting: Option<String>,
    note: Option<String>,
    /// Whether the message names its own place.
    stands_alone: bool,
}

impl Error {
    /// An error with a whole sentence for its message. Returned from a plugin, it points at that
    /// plugin in the scenario.
    pub fn new(message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            message: message.into(),
            span: None,
            setting: None,
            note: None,
            stands_alone: false,
        }))
    }

    /// An error that names its own place, such as a line of a data file, and so does not point at the scenario.
    pub fn unplaced(message: impl Into<String>) -> Error {
        let mut error = Error::new(message);
        error.0.stands_alone = true;
        error
    }

    /// An error in one of a plugin's settings. It will read "`setting` is *value*; `remedy`" and point
    /// at the value. Dots lead into lists and nested settings, as in `"kernels.0.decay"`.
    pub fn setting(setting: impl Into<String>, remedy: impl Into<String>) -> Error {
        let mut error = Error::new(remedy);
        error.0.setting = Some(setting.into());
        error
    }

    /// An error for `setting` unless `holds`.
    pub fn unless(holds: bool, setting: &str, remedy: impl fmt::Display) -> Result<(), Error> {
        if holds { Ok(()) } else { Err(Error::setting(setting, remedy.to_string())) }
    }

    pub(crate) fn spanning(span: &Span, message: impl Into<String>) -> Error {
        let mut error = Error::new(message);
        error.0.span = Some(span.clone());
        error
    }

    /// Places the error at `node`, or at the setting of `node` that it names. An error that has a
    /// place keeps it.
    #[must_use]
    pub fn at(mut self, node: &Node) -> Error {
        if self.0.span.is_some() || self.0.stands_alone {
            return self;
        }
        let Some(path) = self.0.setting.take() else {
            self.0.span = Some(node.span().clone());
            return self;
        };
        let label = path.rsplit('.').find(|part| part.parse::<usize>().is_err()).unwrap_or(&path);
        match path.split('.').try_fold(node, Node::child) {
            Some(value) => self.about(label, value),
            None => Error::spanning(node.span(), format!("{label} is not set; {}", self.0.message)),
        }
    }

    /// Takes an unplaced message as the remedy for the value `node`, which is called `label`.
    pub(crate) fn about(self, label: &str, node: &Node) -> Error {
        if self.0.span.is_some() || self.0.setting.is_some() {
            return self.at(node);
        }
        let through = node.parameter().map(|name| format!(" (\"${name}\")")).unwrap_or_default();
        let message = format!("{label}{through} is {}; {}", node.brief(), self.0.message);
        Error::spanning(node.span(), message)
    }

    /// Adds a last line to the message.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Error {
        self.0.note = Some(note.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Details { message, span, setting, note, .. } = &*self.0;
        let text = match (span, setting) {
            (Some(span), _) => format!("{span:?}: {message}\n{}", span.excerpt()),
            (None, Some(setting)) => format!("{setting}: {message}"),
            (None, None) => message.clone(),
        };
        f.write_str(&printable(&text))?;
        note.iter().try_for_each(|note| write!(f, "\n      = {}", printable(note)))
    }
}

impl std::error::Error for Error {}

/// Ends a sentence about a name that is not among `known`: with the name that was probably meant, or
/// else with the choices.
pub fn unknown_name<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let plain = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
    let likeness = |other: &str| {
        let (name, other) = (plain(name), plain(other));
        let starts_it = name.len() >= 4 && other.starts_with(&name);
        strsim::normalized_damerau_levenshtein(&name, &other).max(if starts_it { 0.6 } else { 0.0 })
    };
    let scored = known.iter().rev().map(|other| (likeness(other), other));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        None => "there are none".into(),
        Some((score, best)) if score >= 0.6 => format!("did you mean `{best}`?"),
        Some(_) if known.len() > 40 => format!("the choices include {}", known[..40].join(", ")),
        Some(_) => format!("the choices are {}", known.join(", ")),
    }
}

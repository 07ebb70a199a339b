//! The tree of a scenario.

use std::fmt;
use std::sync::Arc;

use crate::span::Span;

/// A RON value that knows its place in the text. Cloning is cheap.
///
/// It prints as RON on one line, the same however it was laid out or commented.
#[derive(Clone, Debug)]
pub struct Node {
    value: Arc<Value>,
    span: Span,
    /// The parameter through which the value came here.
    parameter: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// `{key: value}`
    Map(Vec<(Node, Node)>),
    /// `Name(field: value)`, `(field: value)`, `Name()` or `Name`. The keys are text.
    Struct(Option<String>, Vec<(Node, Node)>),
    /// `Name(value, value)` or `(value, value)`
    Tuple(Option<String>, Vec<Node>),
}

impl Node {
    pub(crate) fn new(value: Value, span: Span) -> Node {
        Node { value: Arc::new(value), span, parameter: None }
    }

    /// Another value in the same place.
    pub(crate) fn with_value(&self, value: Value) -> Node {
        Node { value: Arc::new(value), ..self.clone() }
    }

    pub(crate) fn through(self, parameter: &str) -> Node {
        Node { parameter: Some(parameter.into()), ..self }
    }

    pub(crate) fn value(&self) -> &Value {
        &self.value
    }

    pub(crate) fn span(&self) -> &Span {
        &self.span
    }

    pub(crate) fn parameter(&self) -> Option<&str> {
        self.parameter.as_deref()
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self.value() {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn is_formula(&self) -> bool {
        self.text().is_some_and(|text| text.starts_with("$("))
    }

    /// The value, short enough for a message.
    pub(crate) fn brief(&self) -> String {
        let text = match self.value() {
            // A formula's place holds its text, and the reader needs its result too.
            Value::Integer(_) | Value::Float(_) if self.span.text().contains("$(") => {
                format!("{self}, from {}", self.span.text())
            }
            Value::Integer(_) | Value::Float(_) => self.span.text().to_owned(),
            _ => self.to_string(),
        };
        match text.char_indices().nth(60) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }

    /// The `Name` of `Name(..)`.
    pub fn name(&self) -> Option<&str> {
        match self.value() {
            Value::Struct(name, _) | Value::Tuple(name, _) => name.as_deref(),
            _ => None,
        }
    }

    /// Whether this is a number.
    pub fn is_number(&self) -> bool {
        matches!(self.value(), Value::Integer(_) | Value::Float(_))
    }

    /// Whether this is a list.
    pub fn is_list(&self) -> bool {
        matches!(self.value(), Value::List(_))
    }

    /// Whether this is `(field: value)` or `{"field": value}`, with no name before it.
    pub fn has_bare_fields(&self) -> bool {
        matches!(self.value(), Value::Struct(None, _) | Value::Map(_))
    }

    /// A field by its name, or an item of a list by its number.
    pub fn child(&self, name: &str) -> Option<&Node> {
        match self.value() {
            Value::Struct(_, entries) | Value::Map(entries) => {
                entries.iter().find(|(key, _)| key.text() == Some(name)).map(|(_, value)| value)
            }
            Value::List(items) | Value::Tuple(_, items) => items.get(name.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// What stands in the brackets of `Name(..)`, less the field `without`.
    #[must_use]
    pub fn settings(&self, without: &str) -> Node {
        match self.value() {
            Value::Struct(_, fields) => {
                let kept = fields.iter().filter(|(key, _)| key.text() != Some(without));
                self.with_value(Value::Struct(None, kept.cloned().collect()))
            }
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let join = |parts: &mut dyn Iterator<Item = String>| parts.collect::<Vec<_>>().join(", ");
        let list = |items: &[Node]| join(&mut items.iter().map(Node::to_string));
        let name = self.name().unwrap_or_default();
        match self.value() {
            Value::Bool(value) => write!(f, "{value}"),
            Value::Integer(value) => write!(f, "{value}"),
            Value::Float(value) => write!(f, "{value:?}"),
            Value::Text(text) => f.write_str(&ron::to_string(text).map_err(|_| fmt::Error)?),
            Value::List(items) => write!(f, "[{}]", list(items)),
            Value::Tuple(_, items) => write!(f, "{name}({})", list(items)),
            Value::Map(entries) => {
                let mut entries = entries.iter().map(|(key, value)| format!("{key}: {value}"));
                write!(f, "{{{}}}", join(&mut entries))
            }
            Value::Struct(Some(_), fields) if fields.is_empty() => f.write_str(name),
            Value::Struct(_, fields) => {
                let field = |(key, value): &(Node, Node)| {
                    format!("{}: {value}", key.text().unwrap_or_default())
                };
                write!(f, "{name}({})", join(&mut fields.iter().map(field)))
            }
        }
    }
}

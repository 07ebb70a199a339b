//! Builds the tree. `ron` does the parsing: it hands over each child as a slice of the source, and
//! the slice's address gives its place.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::node::Value;
use crate::span::{Source, Span};
use crate::syntax::{self, skip_trivia};
use crate::{Error, Node};

pub(crate) fn parse(source: Source, max_nesting: usize) -> Result<Node, Error> {
    let source = Arc::new(source);
    syntax::check_nesting(&source, max_nesting)?;
    ron::from_str::<IgnoredAny>(&source.text).map_err(|error| syntax::explain(&source, &error))?;
    let parser = Parser { source: &source };
    parser.node(parser.read::<&RawValue>(syntax::skip_attributes(&source.text))?)
}

struct Parser<'a> {
    source: &'a Arc<Source>,
}

impl<'a> Parser<'a> {
    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr() as usize - self.source.text.as_ptr() as usize;
        Span { source: self.source.clone(), range: start..start + part.len() }
    }

    fn read<T: Deserialize<'a>>(&self, text: &'a str) -> Result<T, Error> {
        ron::from_str(text).map_err(|error| {
            Error::spanning(&self.span(text), format!("cannot read this value: {}", error.code))
        })
    }

    fn nodes(&self, items: Vec<&'a RawValue>) -> Result<Vec<Node>, Error> {
        items.into_iter().map(|item| self.node(item)).collect()
    }

    fn node(&self, raw: &'a RawValue) -> Result<Node, Error> {
        let text = raw.trim().get_ron();
        let value = match text {
            "true" | "false" => Value::Bool(text == "true"),
            "inf" | "NaN" => self.number(text)?,
            _ if text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
                self.number(text)?
            }
            _ if text.starts_with('\'') => {
                return Err(Error::spanning(&self.span(text), "put text in \"double quotes\""));
            }
            _ if text.ends_with(['"', '#']) => Value::Text(self.read(text)?),
            _ if text.starts_with('[') => Value::List(self.nodes(self.read(text)?)?),
            _ if text.starts_with('{') => {
                let entries = self.read::<Children<&RawValue>>(text)?.entries.into_iter();
                let entries = entries.map(|(key, value)| Ok((self.key(key)?, self.node(value)?)));
                Value::Map(distinct(entries.collect::<Result<_, Error>>()?)?)
            }
            _ => self.bracketed(text)?,
        };
        match value {
            Value::Tuple(Some(name), mut items) if name == "Some" && items.len() == 1 => {
                Ok(items.remove(0))
            }
            value => Ok(Node::new(value, self.span(text))),
        }
    }

    /// A key of a map, which needs no quotes.
    fn key(&self, raw: &'a RawValue) -> Result<Node, Error> {
        let key = self.node(raw)?;
        Ok(match key.value() {
            Value::Struct(Some(name), fields) if fields.is_empty() => {
                key.with_value(Value::Text(name.clone()))
            }
            _ => key,
        })
    }

    fn number(&self, text: &'a str) -> Result<Value, Error> {
        if let Ok(value) = ron::from_str::<i64>(text) {
            return Ok(Value::Integer(value.into()));
        }
        if let Ok(value) = ron::from_str::<u64>(text) {
            return Ok(Value::Integer(value.into()));
        }
        // A suffix, as in `5u8` or `0.5f32`, names a type, and the setting has its own.
        let is_suffix = |suffix: &str| {
            suffix.len() > 1 && suffix[1..].bytes().all(|digit| digit.is_ascii_digit())
        };
        if let Some(at) = text.rfind(['i', 'u', 'f'])
            && is_suffix(&text[at..])
            && !(text.contains('x') && text[at..].starts_with('f'))
        {
            return self.number(&text[..at]);
        }
        let value: f64 = self.read(text)?;
        let mut mantissa = text.chars().take_while(|c| !"eEf".contains(*c));
        if value == 0.0 && mantissa.any(|digit| ('1'..='9').contains(&digit)) {
            let message = format!("{text} is too small to tell from zero; use 1e-300 or more");
            return Err(Error::spanning(&self.span(text), message));
        }
        Ok(Value::Float(value))
    }

    fn bracketed(&self, text: &'a str) -> Result<Value, Error> {
        let (name, rest) = text.split_at(word_length(text));
        let name = (!name.is_empty()).then(|| name.trim_start_matches("r#").to_owned());
        let brackets = skip_trivia(rest);
        if brackets.is_empty() {
            return Ok(Value::Struct(name, Vec::new()));
        }
        let children = self.read::<Children<String>>(brackets)?;
        if !children.items.is_empty() {
            return Ok(Value::Tuple(name, self.nodes(children.items)?));
        }
        let mut fields = Vec::new();
        let mut cursor = self.span(brackets).range.start;
        for (key, value) in children.entries {
            // The name stands after the bracket or the comma that follows the value before.
            let at = skip_trivia(&skip_trivia(&self.source.text[cursor..])[1..]);
            cursor = self.span(value.get_ron()).range.end;
            let value = self.node(value)?;
            fields.push((Node::new(Value::Text(key), self.span(&at[..word_length(at)])), value));
        }
        Ok(Value::Struct(name, distinct(fields)?))
    }
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| c.is_whitespace() || "(:/".contains(c)).unwrap_or(text.len())
}

fn distinct(entries: Vec<(Node, Node)>) -> Result<Vec<(Node, Node)>, Error> {
    let mut seen = HashSet::new();
    match entries.iter().find(|(key, _)| !seen.insert(key.to_string())) {
        Some((key, _)) => {
            let name = key.text().map_or_else(|| key.brief(), str::to_owned);
            Err(Error::new(format!("`{name}` is given twice; keep one")).at(key))
        }
        None => Ok(entries),
    }
}

/// What stands between a pair of brackets: entries or items.
struct Children<'a, K> {
    entries: Vec<(K, &'a RawValue)>,
    items: Vec<&'a RawValue>,
}

impl<'a, K: Deserialize<'a>> Deserialize<'a> for Children<'a, K> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ChildrenVisitor(PhantomData))
    }
}

struct ChildrenVisitor<K>(PhantomData<K>);

impl<'a, K: Deserialize<'a>> Visitor<'a> for ChildrenVisitor<K> {
    type Value = Children<'a, K>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("settings in brackets")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Children { entries: Vec::new(), items: Vec::new() })
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        let items = std::iter::from_fn(|| seq.next_element().transpose());
        Ok(Children { entries: Vec::new(), items: items.collect::<Result<_, _>>()? })
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        Ok(Children { entries: entries.collect::<Result<_, _>>()?, items: Vec::new() })
    }
}

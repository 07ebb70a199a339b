//! Reads nodes into Rust types, through serde.
//!
//! An error made without a place is taken as a remedy. On its way up it gets the place, the name and
//! the value of the nearest setting, so a type that checks itself need only say "use zero or more".
//!
//! Every plugin compiles these functions for its own settings. Keeping them out of line keeps that build short.

use std::cell::RefCell;
use std::fmt;

use serde::de::{
    self, Deserialize, DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess,
    SeqAccess, VariantAccess, Visitor,
};

use crate::node::Value;
use crate::{Error, Node, unknown_name};

impl Node {
    /// Reads the node as a `T`. Messages call it `label`.
    pub fn read<T: DeserializeOwned>(&self, label: &str) -> Result<T, Error> {
        Reader { node: self, label }.give(std::marker::PhantomData)
    }

    /// Fails unless the node has named settings, and all are among `known`.
    pub(crate) fn check_fields(&self, label: &str, known: &[&str]) -> Result<(), Error> {
        Reader { node: self, label }.fields(known).map(drop)
    }
}

// serde has no way to pass a node or a located error through a generic `Deserialize`, so they go round
// it. Each is taken again before any other code runs.
thread_local! {
    static NODE: RefCell<Option<(Node, String)>> = const { RefCell::new(None) };
    static ERROR: RefCell<Option<Error>> = const { RefCell::new(None) };
}
pub(crate) const NODE_REQUEST: &str = "$tickwalk::Node";

/// Answers such a request.
pub(crate) fn offer(node: Node, label: String) {
    NODE.set(Some((node, label)));
}

pub(crate) fn forget_error() {
    ERROR.take();
}

/// Implements `Deserialize` for a type that needs to see the node, which `read` gets with its label.
/// An error from `read` with no place is taken as the remedy for that node.
pub fn read_with<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    read: impl FnOnce(&Node, &str) -> Result<T, Error>,
) -> Result<T, D::Error> {
    deserializer.deserialize_unit_struct(NODE_REQUEST, de::IgnoredAny)?;
    let (node, label) = NODE.take().ok_or_else(|| {
        de::Error::custom("this setting cannot be read inside an untagged or flattened type")
    })?;
    read(&node, &label).map_err(|error| {
        ERROR.set(Some(error.about(&label, &node)));
        de::Error::custom("")
    })
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Node, D::Error> {
        read_with(deserializer, |node, _| Ok(node.clone()))
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        ERROR.take().unwrap_or_else(|| Error::new(message.to_string()))
    }

    fn invalid_type(found: de::Unexpected, expected: &dyn de::Expected) -> Error {
        Error::invalid_value(found, expected)
    }

    fn invalid_value(_: de::Unexpected, expected: &dyn de::Expected) -> Error {
        let expected = expected.to_string();
        Error::new(match expected.as_str() {
            "a sequence" => "use a list, in [square brackets]".into(),
            "a map" => "use {\"name\": value, ..}".into(),
            "a string" => "use text in quotes".into(),
            "a boolean" => "use true or false".into(),
            _ if expected.starts_with("a nonzero u") => "use 1 or more".into(),
            _ => format!("use {expected}"),
        })
    }

    fn missing_field(field: &'static str) -> Error {
        Error::setting(field, format!("add `{field}: ..`"))
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    node: &'a Node,
    label: &'a str,
}

impl<'a> Reader<'a> {
    #[inline(never)]
    fn give<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self).map_err(|error| error.about(self.label, self.node))
    }

    /// Text in quotes, or a bare name.
    fn word(self) -> Option<&'a str> {
        match self.node.value() {
            Value::Struct(name, fields) if fields.is_empty() => name.as_deref(),
            _ => self.node.text(),
        }
    }

    fn variant_name(self) -> &'a str {
        self.node.name().or(self.node.text()).unwrap_or_default()
    }

    fn integer(self, least: i128, most: i128) -> Result<i128, Error> {
        let value = match *self.node.value() {
            Value::Integer(value) => value,
            Value::Float(value) if value.fract() == 0.0 => value as i128,
            _ => return Err(Error::new("use a whole number")),
        };
        match value {
            _ if value < least && least == 0 => Err(Error::new("it cannot be negative")),
            _ if value < least => Err(Error::new(format!("use {least} or more"))),
            _ if value > most => Err(Error::new(format!("use {most} or less"))),
            _ => Ok(value),
        }
    }

    fn fields(self, known: &[&str]) -> Result<&'a [(Node, Node)], Error> {
        let (Value::Struct(_, fields) | Value::Map(fields)) = self.node.value() else {
            let example: Vec<_> = known.iter().map(|field| format!("{field}: ..")).collect();
            return Err(Error::new(format!("use named settings: ({})", example.join(", "))));
        };
        for (key, _) in fields {
            let name = key.text().unwrap_or_default();
            if !known.contains(&name) {
                let (owner, hint) = (self.label, unknown_name(name, known));
                return Err(Error::new(format!("{owner} has no setting `{name}`; {hint}")).at(key));
            }
        }
        Ok(fields)
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(self.integer(<$type>::MIN.into(), <$type>::MAX.into())? as $type)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.node.value() {
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Integer(..0) => self.deserialize_i64(visitor),
            Value::Integer(_) => self.deserialize_u64(visitor),
            Value::Float(_) => self.deserialize_f64(visitor),
            Value::List(items) | Value::Tuple(_, items) => {
                let mut items = Items { rest: items.iter(), label: self.label };
                let value = visitor.visit_seq(&mut items)?;
                match items.rest.len() {
                    0 => Ok(value),
                    extra => Err(Error::new(format!("that is {extra} too many"))),
                }
            }
            Value::Map(entries) | Value::Struct(_, entries) if self.word().is_none() => {
                visitor.visit_map(Entries { rest: entries, label: self.label })
            }
            _ => visitor.visit_str(self.word().unwrap_or_default()),
        }
    }

    integers!(deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16);
    integers!(deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64);
    integers!(deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16);
    integers!(deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64);

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match *self.node.value() {
            Value::Integer(value) => visitor.visit_f64(value as f64),
            // Adding zero turns -0.0 into 0.0.
            Value::Float(value) if value.is_finite() => visitor.visit_f64(value + 0.0),
            Value::Float(_) => Err(Error::new("use a finite number")),
            Value::Text(_) => Err(Error::new(
                "use a number without quotes, or a \"$name\"; arithmetic is written \"$(2 * name)\"",
            )),
            _ => Err(Error::new("use a number")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.node.name() == Some("None") {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        if name == NODE_REQUEST {
            offer(self.node.clone(), self.label.to_owned());
        } else {
            self.fields(&[])?;
        }
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let named_struct = matches!(self.node.value(), Value::Struct(Some(_), _));
        if let Some(found) = self.node.name().filter(|&found| named_struct && found != name) {
            return Err(Error::new(format!("write `{name}` here, not `{found}`")).at(self.node));
        }
        visitor.visit_map(Entries { rest: self.fields(known)?, label: self.label })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let name = self.variant_name();
        if variants.contains(&name) {
            return visitor.visit_enum(self);
        }
        // Python writes "fill_or_kill" elsewhere, so in quotes that will do too.
        let joined = self.node.text().unwrap_or_default().replace('_', "");
        let meant = variants.iter().find(|variant| variant.eq_ignore_ascii_case(&joined));
        let meant = meant.ok_or_else(|| Error::new(unknown_name(name, variants)))?;
        let node = &self.node.with_value(Value::Text((*meant).into()));
        visitor.visit_enum(Reader { node, ..self })
    }

    serde::forward_to_deserialize_any! {
        bool i128 u128 char str string bytes byte_buf unit seq tuple tuple_struct map identifier
        ignored_any
    }
}

impl<'de> EnumAccess<'de> for Reader<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(de::value::StrDeserializer::<Error>::new(self.variant_name()))?, self))
    }
}

impl<'de> VariantAccess<'de> for Reader<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.word().map(drop).ok_or_else(|| Error::new("it takes no settings"))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        match self.node.value() {
            Value::Tuple(_, items) if items.len() == 1 => {
                Reader { node: &items[0], ..self }.give(seed)
            }
            _ => Reader { node: &self.node.settings(""), ..self }.give(seed),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(Entries { rest: self.fields(known)?, label: self.label })
    }
}

struct Items<'a> {
    rest: std::slice::Iter<'a, Node>,
    label: &'a str,
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Error;

    #[inline(never)]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(node) = self.rest.next() else { return Ok(None) };
        Reader { node, label: &format!("an item of {}", self.label) }.give(seed).map(Some)
    }
}

struct Entries<'a> {
    rest: &'a [(Node, Node)],
    label: &'a str,
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Error;

    #[inline(never)]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((node, _)) = self.rest.first() else { return Ok(None) };
        Reader { node, label: self.label }.give(seed).map(Some)
    }

    #[inline(never)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (key, node) = self.rest.split_off_first().expect("serde asks for the key first");
        Reader { node, label: key.text().unwrap_or(self.label) }.give(seed)
    }
}

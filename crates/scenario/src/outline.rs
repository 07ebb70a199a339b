//! Finds out which settings a type reads, by letting it read from a probe.
//!
//! serde names a struct's fields, and gives each one's Rust type as it asks for the value. It asks only once, so every
//! question reads the type anew, along a path of fields.

use std::any::type_name;
use std::cell::RefCell;
use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::value::{SeqDeserializer, StrDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor,
};

use crate::de::{NODE_REQUEST, offer};
use crate::parse::parse;
use crate::span::Source;

/// Types that contain themselves end here.
const DEEPEST: usize = 4;
/// One of these passes for most types that read a node themselves.
const STAND_INS: [&str; 2] = ["1", "[]"];

/// One setting of a plugin or a law.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize)]
pub struct Setting {
    /// Its name.
    pub name: &'static str,
    /// Its type in Rust, with paths.
    pub rust_type: &'static str,
    /// Whether it is known that it must be given.
    pub is_required: bool,
    /// The fields of the struct that it is or holds.
    pub fields: Vec<Setting>,
    /// Or the variants of the enum.
    pub variants: &'static [&'static str],
}

/// The settings of a struct. A type that reads its settings in a way of its own has none.
#[doc(hidden)]
pub fn outline<T: DeserializeOwned>() -> Option<Vec<Setting>> {
    outline_of(|probe| T::deserialize(probe).err())
}

/// Lets a type read from a probe. It is the only code here that is compiled for each type.
type Read = fn(Probe) -> Option<End>;

fn outline_of(read: Read) -> Option<Vec<Setting>> {
    ask(read, &[], &[], STAND_INS[0]).fields.map(|_| settings(read, &[]))
}

fn settings(read: Read, path: &[&'static str]) -> Vec<Setting> {
    let Answer { fields, .. } = ask(read, path, &[], STAND_INS[0]);
    let Some(fields) = fields.filter(|_| path.len() < DEEPEST) else { return Vec::new() };
    // serde names only the first field that is missing, so each is supplied in turn.
    let mut required = Vec::new();
    while let Some(field) = STAND_INS.iter().find_map(|stand_in| {
        ask(read, path, &required, stand_in).missing.filter(|field| !required.contains(field))
    }) {
        required.push(field);
    }
    let setting = |&name| {
        let path = [path, &[name]].concat();
        let Answer { rust_type, variants, .. } = ask(read, &path, &[], STAND_INS[0]);
        let is_required = required.contains(&name);
        Setting { name, rust_type, is_required, fields: settings(read, &path), variants }
    };
    fields.iter().map(setting).collect()
}

#[derive(Default)]
struct Answer {
    rust_type: &'static str,
    fields: Option<&'static [&'static str]>,
    variants: &'static [&'static str],
    missing: Option<&'static str>,
}

/// What is at the end of `path`, if it gets stand-ins for the fields `supplied`.
fn ask(read: Read, path: &[&'static str], supplied: &[&'static str], stand_in: &str) -> Answer {
    let answer = RefCell::default();
    let missing =
        read(Probe { path: Some(path), supplied, stand_in, answer: &answer }).and_then(|end| end.0);
    Answer { missing, ..answer.into_inner() }
}

/// Ends a question, with the field that was missing if that is why.
#[derive(Debug)]
struct End(Option<&'static str>);

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the probe has ended")
    }
}

impl std::error::Error for End {}

impl de::Error for End {
    fn custom<T: fmt::Display>(_: T) -> End {
        crate::de::forget_error();
        End(None)
    }

    fn missing_field(field: &'static str) -> End {
        End(Some(field))
    }
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    /// The fields that are still to follow. Without any path it is a stand-in, and gives the simplest value there is.
    path: Option<&'a [&'static str]>,
    supplied: &'a [&'static str],
    stand_in: &'a str,
    answer: &'a RefCell<Answer>,
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = End;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        if self.path.is_some() { Err(End(None)) } else { visitor.visit_u64(1) }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        self.path.map_or_else(|| visitor.visit_bool(false), |_| Err(End(None)))
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        self.path.map_or_else(|| visitor.visit_str("a"), |_| Err(End(None)))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, End> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        match self.path {
            Some(_) => visitor.visit_seq(self).and(Err(End(None))),
            None => visitor.visit_seq(SeqDeserializer::new(std::iter::empty::<u8>())),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, End> {
        let keys: &[_] = if self.path.is_some() { &["a"] } else { &[] };
        visitor.visit_map(Fields { keys, value: self, notes_type: false })
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, End> {
        if name != NODE_REQUEST {
            return self
                .deserialize_struct(name, &[], de::IgnoredAny)
                .and_then(|_| visitor.visit_unit());
        }
        if self.path.is_some() {
            return Err(End(None));
        }
        let node = parse(Source::new("", self.stand_in, PathBuf::new()), 1).or(Err(End(None)))?;
        offer(node, String::new());
        visitor.visit_unit()
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, End> {
        let (keys, path) = match self.path {
            None => (fields, None),
            Some([]) => {
                self.answer.borrow_mut().fields = Some(fields);
                (self.supplied, None)
            }
            Some(path) => (&path[..1], Some(&path[1..])),
        };
        let fields = Fields { keys, value: Probe { path, ..self }, notes_type: path.is_some() };
        let value = visitor.visit_map(fields)?;
        if self.path.is_some() { Err(End(None)) } else { Ok(value) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, End> {
        if self.path.is_some() {
            self.answer.borrow_mut().variants = variants;
            return Err(End(None));
        }
        visitor.visit_enum(StrDeserializer::new(variants.first().unwrap_or(&"")))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str bytes byte_buf unit tuple
        tuple_struct identifier ignored_any
    }
}

/// A list whose first item is the probe. The question ends there.
impl<'de> SeqAccess<'de> for Probe<'_> {
    type Error = End;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, End> {
        seed.deserialize(*self).and(Err(End(None)))
    }
}

struct Fields<'a> {
    keys: &'a [&'static str],
    value: Probe<'a>,
    notes_type: bool,
}

impl<'de> MapAccess<'de> for Fields<'_> {
    type Error = End;

    #[inline(never)]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, End> {
        self.keys
            .split_off_first()
            .map(|key| seed.deserialize(StrDeserializer::new(key)))
            .transpose()
    }

    #[inline(never)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, End> {
        if self.notes_type {
            self.value.answer.borrow_mut().rust_type = type_name::<S::Value>();
        }
        seed.deserialize(self.value)
    }
}

//! Swept values, as the columns of the results show them.

use std::collections::BTreeSet;

use crate::Node;
use crate::node::Value;
use crate::sweep::{Name, Sweep};

/// Of one swept name, that become columns.
const MAX_SETTINGS: usize = 32;

/// The value of a swept name at one point. All values of one name are of one kind.
#[derive(Clone, Debug, PartialEq)]
pub enum Swept {
    /// Every value of the name is written as a whole number.
    Integer(i64),
    /// Every value is a number.
    Float(f64),
    /// Every value is true or false.
    Bool(bool),
    /// Anything else, written out as RON.
    Text(String),
}

impl std::fmt::Display for Swept {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Swept::Integer(value) => write!(f, "{value}"),
            Swept::Float(value) => write!(f, "{value:?}"),
            Swept::Bool(value) => write!(f, "{value}"),
            Swept::Text(value) => f.write_str(value),
        }
    }
}

impl Swept {
    /// Gives the values of one name the narrowest kind that holds them all.
    pub(crate) fn column(nodes: &[Node]) -> Vec<Swept> {
        let all = |read: fn(&Value) -> Option<Swept>| -> Option<Vec<Swept>> {
            nodes.iter().map(|node| read(node.value())).collect()
        };
        let integer = |value: &Value| match *value {
            Value::Integer(value) => value.try_into().ok().map(Swept::Integer),
            _ => None,
        };
        let float = |value: &Value| match *value {
            Value::Integer(value) => Some(Swept::Float(value as f64)),
            Value::Float(value) => Some(Swept::Float(value)),
            _ => None,
        };
        let flag = |value: &Value| match *value {
            Value::Bool(value) => Some(Swept::Bool(value)),
            _ => None,
        };
        let text =
            |node: &Node| Swept::Text(node.text().map_or_else(|| node.to_string(), Into::into));
        (all(integer).or_else(|| all(float)).or_else(|| all(flag)))
            .unwrap_or_else(|| nodes.iter().map(text).collect())
    }
}

/// One number or flag in the brackets of a swept value, such as a law's `shape`.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct SweptSetting {
    /// The swept name.
    pub of: String,
    /// The setting's name.
    pub name: String,
    /// Its value at each step of that name's axis, where it has one.
    values: Vec<Option<Swept>>,
    stride: usize,
}

impl SweptSetting {
    /// The settings that are written as numbers or flags in the swept laws and plugins, and are of one kind.
    pub(crate) fn all(sweep: &Sweep) -> Vec<SweptSetting> {
        let mut settings = Vec::new();
        for (Name { name: of, values, .. }, axis) in sweep.swept() {
            let fields = values.iter().filter_map(|node| match node.value() {
                Value::Struct(Some(_), fields) => Some(fields),
                _ => None,
            });
            let names: BTreeSet<_> = fields.flatten().filter_map(|(key, _)| key.text()).collect();
            for name in names.into_iter().take(MAX_SETTINGS) {
                let given = || values.iter().map(|node| node.child(name));
                let nodes: Vec<Node> = given().flatten().cloned().collect();
                let mut column = Swept::column(&nodes).into_iter().peekable();
                if !matches!(column.peek(), Some(Swept::Text(_))) {
                    settings.push(SweptSetting {
                        of: of.clone(),
                        name: name.into(),
                        values: given().map(|node| node.and_then(|_| column.next())).collect(),
                        stride: sweep.strides[axis],
                    });
                }
            }
        }
        settings
    }

    /// Its value at a point.
    pub fn at(&self, point: usize) -> Option<&Swept> {
        self.values[point / self.stride % self.values.len()].as_ref()
    }

    /// Any of its values, which are all of one kind.
    pub fn example(&self) -> &Swept {
        self.values.iter().flatten().next().expect("some value has it")
    }
}

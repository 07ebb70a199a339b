//! Parameters and sweeps: the values that `"$name"` stands for.

use std::collections::BTreeSet;

use crate::node::Value;
use crate::syntax::MAX_NESTING;
use crate::{Error, Node, unknown_name};

const MAX_POINTS: usize = 100_000;
/// Parameters that hold parameters can multiply; this bounds the tree of one point.
const MAX_VALUES: usize = 5_000_000;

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

/// A name with its value at each step of its axis. A parameter has one value and no axis.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub name: String,
    pub key: Node,
    pub values: Vec<Node>,
    pub axis: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sweep {
    pub names: Vec<Name>,
    /// The length of each axis. The last axis moves fastest.
    pub axes: Vec<usize>,
}

fn entries<'a>(node: &'a Node, label: &str, example: &str) -> Result<&'a [(Node, Node)], Error> {
    match node.value() {
        Value::Map(entries) | Value::Struct(None, entries) => Ok(entries),
        _ => Err(Error::new(format!("use {example}")).about(label, node)),
    }
}

impl Sweep {
    pub fn read(params: Option<&Node>, axes: Option<&Node>) -> Result<Sweep, Error> {
        let mut sweep = Sweep::default();
        for params in params.iter() {
            for (key, value) in entries(params, "params", "{\"name\": value, ..}")? {
                sweep.add(key, vec![value.clone()], None)?;
            }
        }
        let axes: Vec<Node> = axes.map(|axes| axes.read("sweep")).transpose()?.unwrap_or_default();
        for axis in &axes {
            let lists = entries(axis, "an axis of the sweep", "{\"name\": [value, ..], ..}")?;
            let mut length = None;
            for (key, list) in lists {
                let name = key.text().unwrap_or("the name");
                let values = swept_values(name, list, *length.get_or_insert(list_length(list)))?;
                sweep.add(key, values, Some(sweep.axes.len()))?;
            }
            sweep.axes.extend(length);
            sweep.check_size(axis)?;
        }
        Ok(sweep)
    }

    fn add(&mut self, key: &Node, values: Vec<Node>, axis: Option<usize>) -> Result<(), Error> {
        let name: String = key.read("the name")?;
        let problem = if name.is_empty() || name.starts_with('$') {
            "is not a name; write the `$` only where the value is used"
        } else if self.names.iter().any(|other| other.name == name) {
            "is already in params or sweep; keep one"
        } else if axis.is_some() && ["point", "replicate"].contains(&name.as_str()) {
            "is a column of the tables and cannot be swept; pick another name"
        } else {
            self.names.push(Name { name, key: key.clone(), values, axis });
            return Ok(());
        };
        Err(Error::new(format!("\"{name}\" {problem}")).at(key))
    }

    fn check_size(&self, node: &Node) -> Result<(), Error> {
        if self.points() > MAX_POINTS {
            let message =
                format!("the sweep has over {MAX_POINTS} points; split it into several runs");
            return Err(Error::new(message).at(node));
        }
        Ok(())
    }

    pub fn points(&self) -> usize {
        self.axes.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// How far the number of the point moves with one step along `axis`.
    pub fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().product()
    }

    pub fn step(&self, point: usize, axis: usize) -> usize {
        point / self.stride(axis) % self.axes[axis]
    }

    pub fn position(&self, name: &str) -> Result<usize, String> {
        let names = || self.names.iter().map(|known| &known.name);
        names().position(|known| known == name).ok_or_else(|| {
            format!(
                "no parameter or swept name is called \"{name}\"; {}",
                unknown_name(name, names())
            )
        })
    }

    /// Replaces a parameter's value. A swept name takes a list of values, or one for every point.
    pub fn set(&mut self, name: &str, value: Node) -> Result<(), Error> {
        let index =
            self.position(name).map_err(|why| Error::new(format!("cannot set it: {why}")))?;
        let Some(axis) = self.names[index].axis else {
            self.names[index].values = vec![value];
            return Ok(());
        };
        let is_series = match value.value() {
            Value::List(items) if self.names[index].values[0].is_list() => {
                items.iter().all(Node::is_list)
            }
            other => matches!(other, Value::List(_)),
        };
        if self.names.iter().filter(|other| other.axis == Some(axis)).count() == 1 {
            self.axes[axis] = if is_series { list_length(&value) } else { 1 };
        }
        self.names[index].values = match is_series {
            true => swept_values(name, &value, self.axes[axis])?,
            false => vec![value.clone(); self.axes[axis]],
        };
        self.check_size(&value)
    }

    /// Fills in every `"$name"` under `node`, and notes in `used` which names that took.
    pub fn fill(
        &self,
        node: &Node,
        point: usize,
        used: &mut BTreeSet<usize>,
    ) -> Result<Node, Error> {
        Filler { sweep: self, point, used, values: 0 }.fill(node, 0)
    }
}

fn list_length(node: &Node) -> usize {
    if let Value::List(items) = node.value() { items.len() } else { 0 }
}

fn swept_values(name: &str, list: &Node, length: usize) -> Result<Vec<Node>, Error> {
    let values: Vec<Node> = list.read(name)?;
    let remedy = match values.len() {
        0 => "give at least one value".into(),
        found if found != length => format!(
            "lists within an axis go in step, so it needs {length} values, not {found}; \
             to cross two lists, give each its own {{..}}"
        ),
        _ => return split_decimal(&values).map_or(Ok(values.clone()), Err),
    };
    Err(Error::new(remedy).about(name, list))
}

/// `[0,1, 0,5]` is valid RON for four numbers, but its writer meant two.
fn split_decimal(values: &[Node]) -> Option<Error> {
    let touch = |pair: &[Node]| pair[1].span().range.start == pair[0].span().range.end + 1;
    let whole = values.iter().all(|node| matches!(node.value(), Value::Integer(_)));
    let leading_zero =
        |node: &Node| node.span().text().len() > 1 && node.span().text().starts_with('0');
    let spaced = !values.windows(2).all(touch);
    let pair = values
        .windows(2)
        .find(|pair| whole && touch(pair) && (spaced || leading_zero(&pair[1])))?;
    let (left, right) = (pair[0].brief(), pair[1].brief());
    let message = format!(
        "`{left},{right}` could be one number or two; write {left}.{right}, or {left}, {right}"
    );
    Some(Error::new(message).at(&pair[0]))
}

struct Filler<'a> {
    sweep: &'a Sweep,
    point: usize,
    used: &'a mut BTreeSet<usize>,
    values: usize,
}

impl Filler<'_> {
    fn fill(&mut self, node: &Node, depth: usize) -> Result<Node, Error> {
        self.values += 1;
        if depth > 2 * MAX_NESTING || self.values > MAX_VALUES {
            let message = "filling in parameters never ends; see that none refers to itself";
            return Err(Error::new(message).at(node));
        }
        let mut items = |items: &[Node]| -> Result<Vec<Node>, Error> {
            items.iter().map(|item| self.fill(item, depth + 1)).collect()
        };
        let mut entries = |entries: &[(Node, Node)]| -> Result<Vec<(Node, Node)>, Error> {
            let (keys, values): (Vec<_>, Vec<_>) = entries.iter().cloned().unzip();
            Ok(keys.into_iter().zip(items(&values)?).collect())
        };
        let value = match node.value() {
            Value::Text(text) if text.starts_with("$$") => Value::Text(text[1..].into()),
            Value::Text(text) if text.starts_with('$') => {
                return self.look_up(&text[1..], node, depth);
            }
            Value::List(list) => Value::List(items(list)?),
            Value::Tuple(name, list) => Value::Tuple(name.clone(), items(list)?),
            Value::Map(map) => Value::Map(entries(map)?),
            Value::Struct(name, fields) => Value::Struct(name.clone(), entries(fields)?),
            _ => return Ok(node.clone()),
        };
        Ok(node.with_value(value))
    }

    fn look_up(&mut self, name: &str, node: &Node, depth: usize) -> Result<Node, Error> {
        let index = self.sweep.position(name).map_err(|why| Error::new(why).at(node))?;
        self.used.insert(index);
        let Name { values, axis, .. } = &self.sweep.names[index];
        let value = &values[axis.map_or(0, |axis| self.sweep.step(self.point, axis))];
        Ok(self.fill(value, depth + 1)?.through(name))
    }
}

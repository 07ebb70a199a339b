//! Parameters and sweeps: the values that `"$name"` stands for.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use crate::node::Value;
use crate::syntax::MAX_NESTING;
use crate::{Error, Node, range, unknown_name};

const MAX_POINTS: usize = 100_000;
/// Of one swept name, that become columns.
const MAX_SETTINGS: usize = 32;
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
    /// Its value at a point.
    pub fn at(&self, point: usize) -> Option<&Swept> {
        self.values[point / self.stride % self.values.len()].as_ref()
    }

    /// Any of its values, which are all of one kind.
    pub fn example(&self) -> &Swept {
        self.values.iter().flatten().next().expect("some value has it")
    }
}

/// A name with its value at each step of its axis. A parameter has one value and no axis.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub name: String,
    pub key: Node,
    pub values: Vec<Node>,
    /// The list that the values were written in, unless one value stands for all.
    list: Option<Node>,
    pub axis: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sweep {
    /// The parameters, and then the names of each axis in turn.
    pub names: Vec<Name>,
    positions: HashMap<String, usize>,
    /// The length of each axis. The last axis moves fastest.
    pub axes: Vec<usize>,
    /// How far the number of the point moves with one step along each axis.
    pub strides: Vec<usize>,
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
                sweep.add(key, value, None)?;
            }
        }
        let axes: Vec<Node> = axes.map(|axes| axes.read("sweep")).transpose()?.unwrap_or_default();
        let mut points = 1_usize;
        for axis in &axes {
            let lists = entries(axis, "an axis of the sweep", "{\"name\": [value, ..], ..}")?;
            if lists.is_empty() {
                continue;
            }
            for (key, list) in lists {
                sweep.add(key, list, Some(sweep.axes.len()))?;
            }
            let length = sweep.names[sweep.names.len() - lists.len()].values.len();
            sweep.axes.push(length);
            points = points.saturating_mul(length);
            check_size(points, axis)?;
        }
        sweep.find_strides();
        sweep.check_in_step().map(|()| sweep)
    }

    fn add(&mut self, key: &Node, value: &Node, axis: Option<usize>) -> Result<(), Error> {
        let name: String = key.read("the name")?;
        let problem = if name.is_empty() || name.starts_with('$') {
            "is not a name; write the `$` only where the value is used"
        } else if self.positions.contains_key(&name) {
            "is already in params or sweep; keep one"
        } else if axis.is_some() && ["point", "replicate"].contains(&name.as_str()) {
            "is a column of the tables and cannot be swept; pick another name"
        } else {
            let list = axis.map(|_| value.clone());
            let values =
                if axis.is_some() { swept_values(&name, value)? } else { vec![value.clone()] };
            self.positions.insert(name.clone(), self.names.len());
            self.names.push(Name { name, key: key.clone(), values, list, axis });
            return Ok(());
        };
        Err(Error::new(format!("\"{name}\" {problem}")).at(key))
    }

    fn find_strides(&mut self) {
        self.strides = vec![1; self.axes.len()];
        for axis in (1..self.axes.len()).rev() {
            self.strides[axis - 1] = self.strides[axis].saturating_mul(self.axes[axis]);
        }
    }

    /// The lists of an axis are set one by one, so their lengths may differ until all have been.
    pub fn check_in_step(&self) -> Result<(), Error> {
        for Name { name, values, list, axis, .. } in &self.names {
            if let Some((list, axis)) = list.as_ref().zip(*axis)
                && values.len() != self.axes[axis]
            {
                let remedy = format!(
                    "lists within an axis go in step, so it needs {} values, not {}; \
                     to cross two lists, give each its own {{..}}",
                    self.axes[axis],
                    values.len()
                );
                return Err(Error::new(remedy).about(name, list));
            }
        }
        Ok(())
    }

    pub fn points(&self) -> usize {
        self.axes.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    pub fn step(&self, point: usize, axis: usize) -> usize {
        point / self.strides[axis] % self.axes[axis]
    }

    /// Where the names of an axis, or the parameters, stand among all names.
    pub fn on_axis(&self, axis: Option<usize>) -> Range<usize> {
        self.names.partition_point(|name| name.axis < axis)
            ..self.names.partition_point(|name| name.axis <= axis)
    }

    pub fn position(&self, name: &str) -> Result<usize, String> {
        self.positions.get(name).copied().ok_or_else(|| {
            let hint = unknown_name(name, self.names.iter().map(|known| &known.name));
            format!("no parameter or swept name is called \"{name}\"; {hint}")
        })
    }

    /// Replaces a parameter's value. A swept name takes a list of values, or one for every point.
    pub fn set(&mut self, name: &str, value: Node) -> Result<(), Error> {
        let index =
            self.position(name).map_err(|why| Error::new(format!("cannot set it: {why}")))?;
        let own = &mut self.names[index];
        let is_series = own.axis.is_some()
            && match value.value() {
                Value::List(items) if own.values[0].is_list() => items.iter().all(Node::is_list),
                other => matches!(other, Value::List(_)) || range::is_range(&value),
            };
        own.values = if is_series { swept_values(name, &value)? } else { vec![value.clone()] };
        own.list = is_series.then(|| value.clone());
        let Some(axis) = own.axis else { return Ok(()) };
        let together = self.on_axis(Some(axis));
        let together = &mut self.names[together];
        let lists = together.iter().filter(|other| other.list.is_some());
        // A list that differs from the rest is blamed on the one that was set last.
        let leader = lists.min_by_key(|other| other.name == name);
        let fallback = if together.len() == 1 { 1 } else { self.axes[axis] };
        self.axes[axis] = leader.map_or(fallback, |leader| leader.values.len());
        for single in together.iter_mut().filter(|other| other.list.is_none()) {
            single.values = vec![single.values[0].clone(); self.axes[axis]];
        }
        self.find_strides();
        check_size(self.points(), &value)
    }

    /// The settings that are written as numbers or flags in the swept laws and plugins, and are of one kind.
    pub fn settings(&self) -> Vec<SweptSetting> {
        let mut settings = Vec::new();
        for Name { name: of, values, axis, .. } in &self.names[self.on_axis(None).end..] {
            let fields = values.iter().filter_map(|node| match node.value() {
                Value::Struct(Some(_), fields) => Some(fields),
                _ => None,
            });
            let names: BTreeSet<&str> =
                fields.flatten().filter_map(|(key, _)| key.text()).collect();
            for name in names.into_iter().take(MAX_SETTINGS) {
                let given: Vec<Node> =
                    values.iter().filter_map(|node| node.child(name)).cloned().collect();
                let mut column = Swept::column(&given).into_iter().peekable();
                if !matches!(column.peek(), Some(Swept::Text(_))) {
                    let values = values
                        .iter()
                        .map(|node| node.child(name).and_then(|_| column.next()))
                        .collect();
                    let stride = axis.map_or(1, |axis| self.strides[axis]);
                    settings.push(SweptSetting {
                        of: of.clone(),
                        name: name.into(),
                        values,
                        stride,
                    });
                }
            }
        }
        settings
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

fn check_size(points: usize, node: &Node) -> Result<(), Error> {
    if points > MAX_POINTS {
        let message = format!("the sweep has over {MAX_POINTS} points; split it into several runs");
        return Err(Error::new(message).at(node));
    }
    Ok(())
}

fn swept_values(name: &str, list: &Node) -> Result<Vec<Node>, Error> {
    if range::is_range(list) {
        return range::numbers(list, MAX_POINTS);
    } else if list.name().is_some() {
        return Err(Error::new(
            "use a list in [square brackets], or Range(from: 0.1, to: 0.5, count: 5)",
        )
        .about(name, list));
    }
    let values: Vec<Node> = list.read(name)?;
    if values.is_empty() {
        return Err(Error::new("give at least one value").about(name, list));
    }
    split_decimal(&values).map_or(Ok(values), Err)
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

//! Parameters and sweeps: the values that `"$name"` stands for.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use crate::arithmetic::{Formula, argument};
use crate::node::Value;
use crate::syntax::MAX_NESTING;
use crate::values::{MAX_POINTS, is_range, swept_values};
use crate::{Error, Node, unknown_name};

/// Parameters that hold parameters can multiply; this bounds the tree of one point.
const MAX_VALUES: usize = 5_000_000;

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

impl Name {
    /// The `Range` that gave its values, if those change with some parameter.
    pub fn range_with_parameters(&self) -> Option<&Node> {
        self.list.as_ref().filter(|list| is_range(list) && list.to_string().contains('$'))
    }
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
        if let Some(params) = params {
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
                if axis.is_some() { self.series(&name, value)? } else { vec![value.clone()] };
            self.positions.insert(name.clone(), self.names.len());
            self.names.push(Name { name, key: key.clone(), values, list, axis });
            return Ok(());
        };
        Err(Error::new(format!("\"{name}\" {problem}")).at(key))
    }

    /// The values of a swept name. A `Range` may use parameters.
    fn series(&self, name: &str, list: &Node) -> Result<Vec<Node>, Error> {
        if is_range(list) {
            return swept_values(name, &self.fill_range(list, &mut BTreeSet::new())?);
        }
        swept_values(name, list)
    }

    fn fill_range(&self, range: &Node, used: &mut BTreeSet<usize>) -> Result<Node, Error> {
        Filler { sweep: self, point: None, used, values: 0 }.fill(range, 0)
    }

    /// The parameters that ranges use.
    pub fn used_in_ranges(&self) -> Result<BTreeSet<usize>, Error> {
        let mut used = BTreeSet::new();
        for range in self.names.iter().filter_map(Name::range_with_parameters) {
            self.fill_range(range, &mut used)?;
        }
        Ok(used)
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
                let is_derived = values.len() == 1 && values[0].is_formula();
                let remedy = if is_derived {
                    "give a single formula an axis of its own: a {..} after this one".into()
                } else {
                    remedy
                };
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

    /// Each swept name, with its axis.
    pub fn swept(&self) -> impl Iterator<Item = (&Name, usize)> {
        let swept = &self.names[self.on_axis(None).end..];
        swept.iter().filter_map(|name| Some((name, name.axis?)))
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
        let own = &self.names[index];
        let is_series = own.axis.is_some()
            && match value.value() {
                Value::List(items) if own.values[0].is_list() => items.iter().all(Node::is_list),
                other => matches!(other, Value::List(_)) || is_range(&value),
            };
        let values = if is_series { self.series(name, &value)? } else { vec![value.clone()] };
        let own = &mut self.names[index];
        own.values = values;
        own.list = is_series.then(|| value.clone());
        let Some(axis) = own.axis else {
            let ranges = self.names.iter().filter_map(|other| {
                Some((other.name.clone(), other.range_with_parameters()?.clone()))
            });
            return ranges
                .collect::<Vec<_>>()
                .into_iter()
                .try_for_each(|(name, range)| self.set(&name, range));
        };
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

    /// Fills in every `"$name"` under `node`, and notes in `used` which names that took.
    pub fn fill(
        &self,
        node: &Node,
        point: usize,
        used: &mut BTreeSet<usize>,
    ) -> Result<Node, Error> {
        Filler { sweep: self, point: Some(point), used, values: 0 }.fill(node, 0)
    }
}

fn check_size(points: usize, node: &Node) -> Result<(), Error> {
    if points > MAX_POINTS {
        let message = format!("the sweep has over {MAX_POINTS} points; split it into several runs");
        return Err(Error::new(message).at(node));
    }
    Ok(())
}

struct Filler<'a> {
    sweep: &'a Sweep,
    /// There is none while the axes are still being laid out.
    point: Option<usize>,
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
        // A parameter's own name may be in brackets.
        let names = &self.sweep.positions;
        let is_formula = |text: &str| text.starts_with("$(") && !names.contains_key(&text[1..]);
        let mut items = |items: &[Node]| -> Result<Vec<Node>, Error> {
            items.iter().map(|item| self.fill(item, depth + 1)).collect()
        };
        let mut entries = |entries: &[(Node, Node)]| -> Result<Vec<(Node, Node)>, Error> {
            let (keys, values): (Vec<_>, Vec<_>) = entries.iter().cloned().unzip();
            Ok(keys.into_iter().zip(items(&values)?).collect())
        };
        let value = match node.value() {
            Value::Text(text) if text.starts_with("$$") => Value::Text(text[1..].into()),
            Value::Text(text) if is_formula(text) => self.work_out(&text[1..], node, depth)?,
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

    fn work_out(&mut self, text: &str, node: &Node, depth: usize) -> Result<Value, Error> {
        let refuse = |remedy: String| {
            Error::new(format!("{} cannot be worked out: {remedy}", node.brief())).at(node)
        };
        let formula = Formula::parse(text).map_err(refuse)?;
        // Parsing costs far more than a plain value, so it counts for more against the limit.
        self.values += 10 * text.len();
        let mut arguments = Vec::new();
        for name in formula.names() {
            let value = self.look_up(name, node, depth)?;
            arguments.push(
                argument(value.value())
                    .map_err(|why| refuse(format!("{name} is {}; {why}", value.brief())))?,
            );
        }
        formula.value(&arguments).map_err(|remedy| {
            let known: Vec<_> = formula
                .names()
                .iter()
                .zip(&arguments)
                .map(|(name, value)| format!("{name} = {value}"))
                .collect();
            let error = refuse(remedy);
            if known.is_empty() {
                error
            } else {
                error.with_note(format!("with {}", known.join(", ")))
            }
        })
    }

    fn look_up(&mut self, name: &str, node: &Node, depth: usize) -> Result<Node, Error> {
        let unknown = |why: String| {
            let is_formula = name.contains([' ', '+', '-', '*', '/']) && !name.contains('(');
            let hint = if is_formula {
                format!(" For arithmetic, write \"$({})\"", name.replace(['$', '{', '}'], ""))
            } else {
                String::new()
            };
            let stop = if is_formula && !why.ends_with('?') { "." } else { "" };
            Error::new(format!("{why}{stop}{hint}")).at(node)
        };
        let index = self.sweep.position(name).map_err(unknown)?;
        self.used.insert(index);
        let Name { values, axis, .. } = &self.sweep.names[index];
        let value = match (*axis, self.point) {
            (None, _) => &values[0],
            (Some(axis), Some(point)) => &values[self.sweep.step(point, axis)],
            (Some(_), None) => {
                return Err(Error::new(format!(
                    "\"{name}\" is swept, and a Range can use only the names in params"
                ))
                .at(node));
            }
        };
        Ok(self.fill(value, depth + 1)?.through(name))
    }
}

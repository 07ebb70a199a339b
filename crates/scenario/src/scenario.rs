//! A whole scenario, and the points of its sweep.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::node::Value;
use crate::span::Source;
use crate::sweep::Sweep;
use crate::text::{decode, read_file, with_unix_line_ends};
use crate::{DataFile, Error, Node, Swept, SweptSetting, parse, syntax};

const MAX_MEGABYTES: u64 = 8;
const MAX_REPLICATES: u64 = 1_000_000_000_000;
/// The fields of a scenario, in the order in which they are written out.
const FIELDS: [&str; 10] = [
    "seed",
    "replicates",
    "params",
    "sweep",
    "paired",
    "markets",
    "plugins",
    "warm_up",
    "stop",
    "limits",
];

/// A scenario as it was read. Its plugins are not checked until a plan is made from it.
///
/// It prints as RON that repeats the run, with everything that was set from outside.
#[derive(Clone, Debug)]
pub struct Scenario {
    root: Node,
    sweep: Sweep,
    seed: Option<u64>,
    replicates: Option<u64>,
}

/// One point of a sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The value of each swept name.
    pub values: Vec<Swept>,
    /// The point whose random streams this one uses: itself, unless it is paired with an earlier one.
    pub streams: usize,
    /// How many times it is run.
    pub replicates: u64,
    /// The scenario's markets, plugins, stops and limits, with every `"$name"` filled in.
    pub model: Node,
}

impl FromStr for Scenario {
    type Err = Error;

    fn from_str(text: &str) -> Result<Scenario, Error> {
        Scenario::from_text("scenario", text, "")
    }
}

impl Scenario {
    /// Reads a scenario file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Scenario, Error> {
        let path = path.as_ref();
        let (text, guessed) = decode(&read_file(path, MAX_MEGABYTES)?);
        let folder = path.parent().unwrap_or(Path::new(""));
        let scenario = Scenario::from_text(&path.display().to_string(), &text, folder)?;
        if guessed && !scenario.to_string().is_ascii() {
            return Err(Error::new(format!(
                "{} has accented letters outside its comments, in an encoding that cannot be told; \
                 save it as UTF-8",
                path.display()
            )));
        }
        Ok(scenario)
    }

    /// Reads RON text. Messages call it `name`, and data files are looked for in `folder`.
    pub fn from_text(
        name: &str,
        text: &str,
        folder: impl Into<PathBuf>,
    ) -> Result<Scenario, Error> {
        if text.len() as u64 > MAX_MEGABYTES << 20 {
            return Err(Error::new(format!("{name} is over the limit of {MAX_MEGABYTES} MB")));
        }
        Scenario::read(name, text, folder.into(), syntax::MAX_NESTING)
    }

    /// Reads what a scenario printed, which its layout and the values set in it may have taken past the limits.
    #[doc(hidden)]
    pub fn from_printed(name: &str, text: &str, folder: PathBuf) -> Result<Scenario, Error> {
        Scenario::read(name, text, folder, 2 * syntax::MAX_NESTING)
    }

    fn read(name: &str, text: &str, folder: PathBuf, nesting: usize) -> Result<Scenario, Error> {
        let text = with_unix_line_ends(text.trim_start_matches('\u{feff}'));
        let root = parse::parse(Source::new(name, &text, folder), nesting)?;
        let refuse = |why: &str| Err(Error::new(format!("{why}{}", syntax::SHAPE)).at(&root));
        match root.value() {
            Value::Struct(..) if root.name().is_none_or(|name| name == "Scenario") => {}
            Value::Map(_) => return refuse("this looks like JSON; "),
            _ => return refuse(""),
        }
        root.check_fields("Scenario", &FIELDS)?;
        let sweep = Sweep::read(root.child("params"), root.child("sweep"))?;
        Ok(Scenario { root, sweep, seed: None, replicates: None })
    }

    /// Gives a parameter another value, written in RON. A swept name takes a list of values, or one
    /// value for all its points. Lists that go in step must have one length by the time of the run.
    pub fn set(&mut self, name: &str, value: impl fmt::Display) -> Result<(), Error> {
        let value =
            self.parse_addition(&format!("the value set for {name}"), &value.to_string())?;
        self.sweep.set(name, value)
    }

    /// Adds a plugin, written in RON.
    #[doc(hidden)]
    pub fn add_plugin(&mut self, text: &str) -> Result<(), Error> {
        let plugin = self.parse_addition("an added plugin", text)?;
        let Value::Struct(name, mut fields) = self.root.value().clone() else {
            unreachable!("a scenario is a struct")
        };
        for (_, list) in fields.iter_mut().filter(|(key, _)| key.text() == Some("plugins")) {
            let mut plugins: Vec<Node> = list.read("plugins")?;
            plugins.push(plugin.clone());
            *list = list.with_value(Value::List(plugins));
        }
        self.root = self.root.with_value(Value::Struct(name, fields));
        Ok(())
    }

    /// Reads text that is given from outside. The data files that it names count as the scenario's.
    fn parse_addition(&self, name: &str, text: &str) -> Result<Node, Error> {
        let source = Source::new(name, text, self.folder().into());
        parse::parse(Source { files: self.source().files.clone(), ..source }, syntax::MAX_NESTING)
    }

    /// Overrides the seed.
    pub fn set_seed(&mut self, seed: u64) {
        self.seed = Some(seed);
    }

    /// Overrides the number of replicates at every point.
    pub fn set_replicates(&mut self, replicates: NonZeroU64) {
        self.replicates = Some(replicates.get());
    }

    fn source(&self) -> &Source {
        &self.root.span().source
    }

    /// What messages call the scenario: its path, if it came from a file.
    pub fn name(&self) -> &str {
        &self.source().name
    }

    /// Where its data files are looked for.
    pub fn folder(&self) -> &Path {
        &self.source().folder
    }

    /// The first paragraph of the comment that opens the text.
    pub fn description(&self) -> String {
        let lines = self.source().text.trim_start().lines();
        let comment = lines.map_while(|line| line.trim().strip_prefix("//")).map(str::trim);
        comment.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
    }

    /// The CRC-32 of each data file that has been read for this scenario, by name.
    pub fn data_files(&self) -> BTreeMap<String, u32> {
        self.source().files.checksums()
    }

    /// Those of them that plugins may read again during a run.
    #[doc(hidden)]
    pub fn streamed_files(&self) -> Vec<DataFile> {
        self.source().files.lent()
    }

    /// The seed, if one was given.
    pub fn seed(&self) -> Result<Option<u64>, Error> {
        let (None, Some(node)) = (self.seed, self.root.child("seed")) else { return Ok(self.seed) };
        let mut used = BTreeSet::new();
        let seed = self.sweep.fill(node, 0, &mut used)?.read("seed")?;
        if used.iter().any(|&name| self.sweep.names[name].axis.is_some()) {
            let remedy =
                "the seed cannot be swept; use replicates, which each get their own streams";
            return Err(Error::new(remedy).at(node));
        }
        Ok(seed)
    }

    /// The swept names, in the order of [`Point::values`].
    pub fn swept_names(&self) -> Vec<&str> {
        self.sweep.swept().map(|(name, _)| name.name.as_str()).collect()
    }

    /// The settings of its swept laws.
    #[doc(hidden)]
    pub fn swept_settings(&self) -> Vec<SweptSetting> {
        SweptSetting::all(&self.sweep)
    }

    /// The names on each axis of the sweep, and its length. The last axis moves fastest.
    pub fn axes(&self) -> Vec<(Vec<String>, usize)> {
        let names = |axis| self.sweep.names[self.sweep.on_axis(Some(axis))].iter();
        (0..)
            .zip(&self.sweep.axes)
            .map(|(axis, &length)| (names(axis).map(|name| name.name.clone()).collect(), length))
            .collect()
    }

    /// The axes along which points share their random streams.
    fn paired_axes(&self) -> Result<BTreeSet<usize>, Error> {
        let Some(paired) = self.root.child("paired") else { return Ok(BTreeSet::new()) };
        let axis = |node: &Node| {
            let name: String = node.read("an item of paired")?;
            let index = self.sweep.position(&name).map_err(|why| Error::new(why).at(node))?;
            let not_swept = || Error::new(format!("\"{name}\" is not swept, so it pairs nothing"));
            self.sweep.names[index].axis.ok_or_else(|| not_swept().at(node))
        };
        paired.read::<Vec<Node>>("paired")?.iter().map(axis).collect()
    }

    /// Whether some points share their random streams.
    pub fn is_paired(&self) -> bool {
        self.root.child("paired").is_some_and(|paired| paired.child("0").is_some())
    }

    /// Every point of the sweep, and warnings about names that change nothing.
    pub fn points(&self) -> Result<(Vec<Point>, Vec<String>), Error> {
        let (points, used) = self.fill_points(0..self.sweep.points())?;
        Ok((points, self.unused_names(&used)))
    }

    /// Only the points with these numbers. The kinds of their swept values are decided among themselves.
    #[doc(hidden)]
    pub fn some_points(&self, numbers: &[usize]) -> Result<Vec<Point>, Error> {
        Ok(self.fill_points(numbers.iter().copied())?.0)
    }

    /// Also returns the names that the points use.
    fn fill_points(
        &self,
        numbers: impl Iterator<Item = usize>,
    ) -> Result<(Vec<Point>, BTreeSet<usize>), Error> {
        let Scenario { root, sweep, .. } = self;
        if let Some(replicates) = self.replicates.filter(|&replicates| replicates > MAX_REPLICATES)
        {
            return Err(Error::unplaced(format!("replicates is {replicates}; use 1e12 or fewer")));
        }
        sweep.check_in_step()?;
        self.source().files.forget_changed();
        let paired = self.paired_axes()?;
        let model = FIELDS[..5].iter().fold(root.clone(), |node, field| node.settings(field));
        let mut columns = vec![Vec::new(); sweep.swept().count()];
        let mut used = sweep.used_in_ranges()?;
        let mut points = Vec::new();
        for point in numbers {
            for (column, (name, axis)) in columns.iter_mut().zip(sweep.swept()) {
                column.push(sweep.fill(&name.values[sweep.step(point, axis)], point, &mut used)?);
            }
            let mut field = |name| root.child(name).map(|node| sweep.fill(node, point, &mut used));
            field("seed").transpose()?;
            let written =
                field("replicates").map(|node| read_replicates(&node?)).transpose()?.unwrap_or(1);
            let shared = paired.iter().map(|&axis| sweep.step(point, axis) * sweep.strides[axis]);
            points.push(Point {
                values: Vec::new(),
                streams: point - shared.sum::<usize>(),
                replicates: self.replicates.unwrap_or(written),
                model: sweep.fill(&model, point, &mut used)?,
            });
        }
        for column in &columns {
            let values = points.iter_mut().zip(Swept::column(column));
            values.for_each(|(point, value)| point.values.push(value));
        }
        Ok((points, used))
    }

    /// A swept name may serve as a label alone, as long as it is a formula or another name on its axis is used.
    fn unused_names(&self, used: &BTreeSet<usize>) -> Vec<String> {
        let names = &self.sweep.names;
        let used_axes: BTreeSet<_> = used.iter().filter_map(|&name| names[name].axis).collect();
        let unused = names.iter().enumerate().filter(|(index, name)| {
            let is_derived = name.values.iter().all(Node::is_formula);
            !used.contains(index)
                && name.axis.is_none_or(|axis| !used_axes.contains(&axis) && !is_derived)
        });
        let warning =
            |name| format!("nothing in the scenario uses \"${name}\", so it changes nothing");
        unused.map(|(_, name)| warning(&name.name)).collect()
    }

    /// The names on one axis, or the parameters, as a RON map.
    fn written_names(&self, axis: Option<usize>) -> Node {
        let names = self.sweep.names[self.sweep.on_axis(axis)].iter();
        let entries = names.map(|name| match axis {
            Some(_) if let Some(range) = name.range_with_parameters() => {
                (name.key.clone(), range.clone())
            }
            Some(_) => (name.key.clone(), self.root.with_value(Value::List(name.values.clone()))),
            None => (name.key.clone(), name.values[0].clone()),
        });
        self.root.with_value(Value::Map(entries.collect()))
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let node = |value: Value| self.root.with_value(value);
        let number = |number: Option<u64>| number.map(|number| node(Value::Integer(number.into())));
        let axes = (0..self.sweep.axes.len()).map(|axis| self.written_names(Some(axis)));
        writeln!(f, "Scenario(")?;
        for field in FIELDS {
            let written = self.root.child(field).cloned();
            let value = match field {
                "seed" => number(self.seed).or(written),
                "replicates" => number(self.replicates).or(written),
                "params" => written.map(|_| self.written_names(None)),
                "sweep" => written.map(|_| node(Value::List(axes.clone().collect()))),
                _ => written,
            };
            let Some(value) = value else { continue };
            match value.value() {
                Value::List(items) if field != "paired" => {
                    let mut lines: Vec<_> =
                        items.iter().map(|item| format!("        {item},\n")).collect();
                    if field == "plugins" {
                        // Their order does not matter, so it is no part of the scenario's identity.
                        lines.sort();
                    }
                    writeln!(f, "    {field}: [\n{}    ],", lines.concat())?;
                }
                _ => writeln!(f, "    {field}: {value},")?,
            }
        }
        writeln!(f, ")")
    }
}

fn read_replicates(node: &Node) -> Result<u64, Error> {
    match node.read::<NonZeroU64>("replicates")?.get() {
        replicates @ ..=MAX_REPLICATES => Ok(replicates),
        _ => Err(Error::new("use 1e12 or fewer").about("replicates", node)),
    }
}

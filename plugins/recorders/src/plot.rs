//! A figure that a scenario declares.

use std::collections::BTreeMap;

use serde::Deserializer;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{intern, unknown_name};
use tickwalk_scenario::read_with;

/// The `Plot` plugin.
#[derive(Deserialize)]
pub struct Plot {
    table: String,
    x: String,
    y: String,
    by: Option<String>,
    error: Option<String>,
    theory: Option<String>,
    #[serde(default)]
    only: BTreeMap<String, Entry>,
    #[serde(default)]
    log: Vec<String>,
    mark: Option<Mark>,
    title: Option<String>,
    x_label: Option<String>,
    y_label: Option<String>,
    #[serde(default)]
    reference: Vec<Reference>,
    reference_label: Option<String>,
}

#[derive(Deserialize)]
struct Reference {
    x: Entry,
    y: f64,
    by: Option<Entry>,
}

/// What a cell may hold: its text as a figure writes it, and its number if it is one.
struct Entry(&'static str, Option<f64>);

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Entry, D::Error> {
        read_with(deserializer, |node, label| {
            let number: Option<f64> = node.is_number().then(|| node.read(label)).transpose()?;
            let text = number.map(|number| format!("{number:?}").trim_end_matches(".0").into());
            Ok(Entry(
                intern(&text.or(node.read(label).ok()).unwrap_or_else(|| node.to_string())),
                number,
            ))
        })
    }
}

table! {
    struct ReferenceRow in "plot_references" as Pooled {
        figure: &'static str,
        reference_x: Option<f64>,
        reference_category: Option<&'static str>,
        reference_by: Option<&'static str>,
        reference_y: f64,
    }
}

/// Published for each figure's name.
struct Named(String);

impl Plugin for Plot {
    const NAME: &str = "Plot";
    const ROLE: Role = Role::Report;
    const DOC: &str = include_str!("plot.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        self.check(model)?;
        let title = self.title.clone().unwrap_or_else(|| format!("{} against {}", self.y, self.x));
        let axis = |name: &str, label: &Option<String>, column: &str| {
            let label = label.as_deref().unwrap_or(column);
            if self.log.iter().any(|axis| axis == name) { Axis::log(label) } else { label.into() }
        };
        let name = file_name(&title, model);
        let mut figure = Figure::new(
            &name,
            &title,
            axis("x", &self.x_label, &self.x),
            axis("y", &self.y_label, &self.y),
        );
        figure.is_declared = true;
        let layer = |mark, label, y: &str| {
            let mut layer = Layer::new::<ReferenceRow>(mark, label, &self.x, y);
            (layer.table, layer.by) = (self.table.clone(), self.by.clone());
            self.only.iter().fold(layer, |layer, (column, entry)| layer.only(column, entry.0))
        };
        let is_compared = self.theory.is_some() || !self.reference.is_empty();
        let usual = if is_compared || self.error.is_some() { Mark::Points } else { Mark::Line };
        let mut runs =
            layer(self.mark.unwrap_or(usual), if is_compared { "simulated" } else { "" }, &self.y);
        runs.errors.clone_from(&self.error);
        figure.layers.push(runs);
        figure.layers.extend(self.theory.iter().map(|column| layer(Mark::Line, column, column)));
        figure.layers.extend(self.references(model, intern(&name)));
        model.figure(figure);
        model.publish(Named(name));
        Ok(())
    }
}

/// One that no other such figure has.
fn file_name(title: &str, model: &Model) -> String {
    let words =
        title.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut name: String =
        words.fold("plot".into(), |name, word| format!("{name}_{}", word.to_lowercase()));
    name.truncate(60);
    let mut names =
        (1..).map(|number| if number == 1 { name.clone() } else { format!("{name}_{number}") });
    names.find(|name| model.facts::<Named>().all(|taken| taken.0 != *name)).expect("few are taken")
}

impl Plot {
    fn check(&self, model: &Model) -> Result<(), Error> {
        let columns = || {
            let unknown = || {
                format!(
                    "no plugin of the scenario has that table; {}",
                    unknown_name(&self.table, model.table_names())
                )
            };
            model.columns(&self.table).ok_or_else(|| Error::setting("table", unknown()))
        };
        let optional = [("by", &self.by), ("error", &self.error), ("theory", &self.theory)];
        let named = [("x", &self.x), ("y", &self.y)].into_iter().chain(
            optional.into_iter().filter_map(|(setting, name)| Some((setting, name.as_ref()?))),
        );
        for (setting, name) in named.chain(self.only.keys().map(|name| ("only", name))) {
            if !columns()?.any(|column| column == *name) {
                let hint = unknown_name(name, columns()?.collect::<Vec<_>>());
                return Err(Error::setting(
                    setting,
                    format!(
                        "the table `{}` has no column `{name}`; {hint} (a parameter is a column only if it is in `sweep`)",
                        self.table
                    ),
                ));
            }
        }
        Error::unless(
            self.log.iter().all(|axis| axis == "x" || axis == "y"),
            "log",
            r#"use ["x"], ["y"] or ["x", "y"]"#,
        )?;
        for (index, reference) in self.reference.iter().enumerate() {
            let is_alike = reference.x.1.is_some() == self.reference[0].x.1.is_some();
            Error::unless(
                is_alike,
                &format!("reference.{index}.x"),
                "use numbers for all, or text for all",
            )?;
            Error::unless(
                reference.y.is_finite(),
                &format!("reference.{index}.y"),
                "use a finite number",
            )?;
        }
        Ok(())
    }

    /// Puts the references in a table, and returns the layer that draws them.
    fn references(&self, model: &mut Model, figure: &'static str) -> Option<Layer> {
        let x = if self.reference.first()?.x.1.is_some() {
            "reference_x"
        } else {
            "reference_category"
        };
        let row = |Reference { x, y, by }: &Reference| ReferenceRow {
            figure,
            reference_x: x.1,
            reference_category: x.1.is_none().then_some(x.0),
            reference_by: by.as_ref().map(|by| by.0),
            reference_y: *y,
        };
        let (table, rows): (_, Vec<_>) = (model.table(), self.reference.iter().map(row).collect());
        model.summarise(move |summary| summary.extend(table, rows));
        let label = self.reference_label.as_deref().unwrap_or("reference");
        let mut layer = Layer::new::<ReferenceRow>(Mark::Points, label, x, "reference_y")
            .only("figure", figure);
        layer.by = Some("reference_by".into());
        Some(layer)
    }
}

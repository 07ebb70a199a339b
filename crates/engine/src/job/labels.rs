//! The columns that say which point a row belongs to.

use std::collections::BTreeSet;

use tickwalk_scenario::{Swept, SweptSetting};

use super::plan::Plan;
use crate::tables::{Column, Table, Values, intern};

impl Plan {
    /// The settings of swept laws, each under a name that no other column has.
    pub(super) fn name_settings(&self) -> Vec<SweptSetting> {
        let mut settings = self.scenario().swept_settings();
        let columns =
            self.tables.iter().flat_map(|table| &table.columns).map(|column| column.name.as_str());
        let mut taken: BTreeSet<String> =
            columns.chain(self.scenario().swept_names()).chain(["point"]).map(Into::into).collect();
        let mut seen = BTreeSet::new();
        taken.extend(
            settings
                .iter()
                .filter(|setting| !seen.insert(&setting.name))
                .map(|setting| setting.name.clone()),
        );
        for SweptSetting { of, name, .. } in &mut settings {
            while !taken.insert(name.clone()) {
                *name = format!("{of}_{name}");
            }
        }
        settings
    }

    /// Adds columns for the point's number and its swept values, before the table's own columns.
    pub(super) fn label(&self, point: usize, mut table: Table) -> Table {
        let (rows, names) = (table.height(), self.scenario().swept_names());
        for index in 0..table.columns.len() {
            let mut name = table.columns[index].name.clone();
            let is_taken = |name: &str| {
                table
                    .columns
                    .iter()
                    .enumerate()
                    .any(|(other, column)| other != index && column.name == name)
            };
            while names.contains(&name.as_str()) || is_taken(&name) {
                name += "_result";
            }
            table.columns[index].name = name;
        }
        let number = Swept::Integer(point as i64);
        let labels = std::iter::once(("point", &number))
            .chain(names.into_iter().zip(&self.point(point).point.values));
        let column = |(name, value): (&str, &Swept)| {
            let values = match value {
                Swept::Integer(value) => Values::Integer(vec![*value; rows]),
                Swept::Float(value) => Values::Float(vec![*value; rows]),
                Swept::Bool(value) => Values::Bool(vec![*value; rows]),
                Swept::Text(value) => Values::Text(vec![intern(value); rows]),
            };
            Column { name: name.into(), values, present: None }
        };
        let setting = |setting: &SweptSetting| Column {
            present: Some(vec![setting.at(point).is_some(); rows]),
            ..column((&setting.name, setting.at(point).unwrap_or(setting.example())))
        };
        table.columns.splice(0..0, labels.map(column).chain(self.settings.iter().map(setting)));
        table
    }
}

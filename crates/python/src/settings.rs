//! A scenario's values as JSON, for `_settings.py` to read.
//!
//! Every object in it is a wrapper, with the `name` that stood before some brackets and the `fields` or `items` in
//! them. So no key of a user's can be taken for a name.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tickwalk_scenario::{Error, Node};

/// The fields of `Name(..)`, whatever they are.
pub(crate) fn any_settings(node: &Node, label: &str) -> Result<Value, Error> {
    let fields = node.read::<BTreeMap<String, Node>>(label)?.into_iter();
    let pairs = fields.map(|(key, field)| Ok(json!([key, value(&field, &key)?])));
    Ok(json!({ "name": node.name(), "fields": pairs.collect::<Result<Vec<_>, Error>>()? }))
}

fn value(node: &Node, label: &str) -> Result<Value, Error> {
    match node.read(label)? {
        Value::Object(_) => any_settings(node, label),
        Value::Array(_) => {
            let items = node.read::<Vec<Node>>(label)?;
            let items =
                items.iter().map(|item| value(item, label)).collect::<Result<Vec<_>, _>>()?;
            Ok(json!({ "name": node.name(), "items": items }))
        }
        _ if node.name() == Some("None") => Ok(Value::Null),
        plain => Ok(plain),
    }
}

//! docs/json.md, from the schema of a link's report.

use serde_json::Value;

use super::assert_current;
use crate::common::{daemon::Daemon, project};

/// Objects that have a table of their own, to which other fields only refer.
const QUEUE: &str = "#/components/schemas/QueueReport";

struct OpenApi(Value);

impl OpenApi {
    /// The schemas that make up this one, itself included. The table of queues is left out.
    fn parts<'a>(&'a self, schema: &'a Value) -> Vec<&'a Value> {
        let reference = schema["$ref"].as_str().filter(|name| *name != QUEUE);
        let target = reference.and_then(|name| self.0.pointer(&name[1..]));
        let lists = ["allOf", "oneOf"].map(|key| schema[key].as_array());
        let inner = lists.into_iter().flatten().flatten();
        let inner = inner.chain(target).chain(schema.get("items"));
        let inner = inner.flat_map(|part| self.parts(part));
        [schema].into_iter().chain(inner).collect()
    }

    /// An object's fields by name, each with its description if it has one of its own.
    fn fields<'a>(&'a self, schema: &'a Value) -> Vec<(&'a String, Option<String>, &'a Value)> {
        let parts = self.parts(schema).into_iter();
        let properties = parts.filter_map(|part| part["properties"].as_object());
        let mut fields = Vec::from_iter(properties.flatten().map(|(name, field)| {
            let choices = field["oneOf"].as_array().into_iter().flatten();
            let text = (choices.chain([field])).find_map(|it| it["description"].as_str());
            (name, text.map(|text| text.replace('\n', " ")), field)
        }));
        fields.sort_by_key(|(name, ..)| *name);
        fields
    }

    /// A row for each field with a description. The others are named in their parent's row.
    fn rows(&self, prefix: &str, schema: &Value) -> String {
        let mut rows = String::new();
        for (name, text, field) in self.fields(schema) {
            let is_list = field["type"] == "array" || field["type"][0] == "array";
            let path = format!("{prefix}{name}{}", if is_list { "[]" } else { "" });
            let plain = self.fields(field).into_iter().filter(|it| it.1.is_none());
            let plain = Vec::from_iter(plain.map(|(name, ..)| format!("`{name}`")));
            let plain = (!plain.is_empty()).then(|| format!("Has {}.", plain.join(", ")));
            let values = self.parts(field).into_iter();
            let values = values.filter_map(|part| part["enum"].as_array()).flatten();
            let values =
                Vec::from_iter(values.filter_map(|it| Some(format!("`{}`", it.as_str()?))));
            let values = (!values.is_empty()).then(|| format!("One of {}.", values.join(", ")));
            assert!(
                text.is_some() || !prefix.is_empty(),
                "{name} has no comment"
            );
            if let Some(text) = text {
                let sentences = Vec::from_iter([Some(text), plain, values].into_iter().flatten());
                rows += &format!("| `{path}` | {} |\n", sentences.join(" "));
            }
            rows += &self.rows(&format!("{path}."), field);
        }
        rows
    }
}

#[test]
fn the_page_of_fields_is_up_to_date() {
    let daemon = Daemon::start(["--replay", &project("fixtures/three-packets.pcap")]);
    let api = OpenApi(serde_json::from_str(&daemon.get("/v1/openapi.json").1).unwrap());
    let tables = [
        ("A link, a direction or a class", "QueueReport"),
        ("A link only", "Report"),
    ];
    let tables = tables.map(|(heading, name)| {
        let rows = api.rows("", &api.0["components"]["schemas"][name]);
        format!("\n## {heading}\n\n| field | |\n|---|---|\n{rows}")
    });
    assert!(tables[0].contains("| `required_bytes_per_second` | The capacity"));
    assert_current("docs/json.md", &tables.concat());
}

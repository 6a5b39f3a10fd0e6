//! The served description against the answers of the routes.

use serde_json::Value;

use super::{Api, MEGABIT, common, daemon};

#[test]
fn every_method_and_every_answer_is_as_described() {
    let (_file, config) = common::saved(b"name = 'wan'\n[[path]]\nname = 'out'\nlinks = ['wan']");
    let daemon = daemon(&["--config", &config]);
    let (_, description) = daemon.send("GET", "/v1/openapi.json", "", &[]);
    let mut statuses = Vec::new();
    for (route, operations) in description["paths"].as_object().unwrap() {
        let path = route
            .replace("{link}", "wan")
            .replace("{path}", "out")
            .replace("{id}", "a");
        for method in ["put", "get", "post", "patch", "delete"] {
            for body in [r#"{"rate": "1Tbit"}"#, MEGABIT, MEGABIT, "{}"] {
                let (status, answer) = daemon.send(&method.to_uppercase(), &path, body, &[]);
                let Some(responses) = operations.get(method).map(|found| &found["responses"])
                else {
                    assert_eq!(status, 405, "{method} {route} is not described");
                    continue;
                };
                let general = responses.get("4XX").filter(|_| status == 422);
                let response = responses.get(status.to_string()).or(general);
                let response = response.unwrap_or_else(|| panic!("{method} {route} gave {status}"));
                if let Some(content) = response["content"].get("application/json") {
                    let fits = conforms(&answer, &content["schema"], &description);
                    assert!(fits, "{method} {route} gave {answer}");
                }
                statuses.push(status);
            }
        }
    }
    assert!(
        [200, 201, 204, 409, 422]
            .iter()
            .all(|status| statuses.contains(status))
    );
}

/// The part of JSON Schema that the description uses. An object must have just its properties.
fn conforms(value: &Value, schema: &Value, whole: &Value) -> bool {
    if let Some(reference) = schema["$ref"].as_str() {
        return conforms(
            value,
            whole
                .pointer(&reference[1..])
                .expect("the reference leads somewhere"),
            whole,
        );
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        return choices.iter().any(|choice| conforms(value, choice, whole));
    }
    if let (Some(parts), Some(fields)) = (schema["allOf"].as_array(), value.as_object()) {
        let mut left = fields.clone();
        let all_fit = parts.iter().all(|part| {
            let names = properties(part, whole);
            let own = names.iter().filter_map(|name| left.remove_entry(name));
            conforms(&Value::Object(own.collect()), part, whole)
        });
        return all_fit && left.is_empty();
    }
    let types = &schema["type"];
    let may_be = |name: &str| {
        types == name
            || types
                .as_array()
                .is_some_and(|all| all.contains(&name.into()))
    };
    match value {
        Value::Null => may_be("null"),
        Value::Bool(_) => may_be("boolean"),
        Value::Number(number) => may_be("number") || number.is_u64() && may_be("integer"),
        Value::String(_) => may_be("string"),
        Value::Array(items) => {
            may_be("array")
                && items
                    .iter()
                    .all(|item| conforms(item, &schema["items"], whole))
        }
        Value::Object(fields) => {
            let described = schema["properties"].as_object().is_none_or(|properties| {
                // Only `ebbd analyze` gives that one.
                (properties.keys())
                    .all(|name| fields.contains_key(name) || name == "admissible_flows")
                    && (fields.iter()).all(|(name, field)| {
                        conforms(
                            field,
                            properties
                                .get(name)
                                .unwrap_or(&schema["additionalProperties"]),
                            whole,
                        )
                    })
            });
            may_be("object") && described
        }
    }
}

/// The names of an object's properties, with those of the objects that it is made of.
fn properties(schema: &Value, whole: &Value) -> Vec<String> {
    let target = (schema["$ref"].as_str()).and_then(|reference| whole.pointer(&reference[1..]));
    let parts = ["allOf", "oneOf"].map(|key| schema[key].as_array());
    let parts = parts.into_iter().flatten().flatten().chain(target);
    let own = schema["properties"].as_object().into_iter().flatten();
    (own.map(|(name, _)| name.clone()))
        .chain(parts.flat_map(|part| properties(part, whole)))
        .collect()
}

//! Compares JSON with a model of what was promised.
//!
//! The JSON must have all that the model has, and may have more fields. Lists match in length and order. Where the
//! model says [`ANY`], a value only has to be there.

use serde_json::{Value, json};

pub const ANY: &str = "?";

#[track_caller]
pub fn assert_fits(got: &Value, model: &Value) {
    if let Some(lack) = first_lack(got, model, "") {
        panic!("{lack}, in:\n{got:#}");
    }
}

fn first_lack(got: &Value, model: &Value, place: &str) -> Option<String> {
    match (got, model) {
        _ if model == ANY => None,
        (Value::Object(got), Value::Object(model)) => model.iter().find_map(|(key, model)| match got.get(key) {
            Some(got) => first_lack(got, model, &format!("{place}.{key}")),
            None => Some(format!("{place}.{key} is gone")),
        }),
        (Value::Array(got), Value::Array(model)) if got.len() == model.len() => {
            (0..got.len()).find_map(|index| first_lack(&got[index], &model[index], &format!("{place}[{index}]")))
        }
        _ if got == model => None,
        _ => Some(format!("{place} is {got}, not {model}")),
    }
}

#[test]
fn a_model_allows_new_fields_and_nothing_else() {
    let model = json!({"text": ANY, "heaps": [{"size": 1}]});
    let lack = |got: Value| first_lack(&got, &model, "");
    assert_eq!(lack(json!({"text": null, "heaps": [{"size": 1, "new": 2}], "new": 3})), None);
    assert_eq!(lack(json!({"heaps": [{"size": 1}]})).unwrap(), ".text is gone");
    assert_eq!(lack(json!({"text": "", "heaps": [{"size": 2}]})).unwrap(), ".heaps[0].size is 2, not 1");
    assert!(lack(json!({"text": "", "heaps": [{"size": 1}, {"size": 1}]})).is_some());
    assert!(lack(json!({"text": "", "heaps": []})).is_some());
}

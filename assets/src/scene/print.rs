//! JSON laid out for people and for line-by-line comparison: whatever fits on one line gets one.

use serde_json::Value;

const COLUMNS: usize = 120;

pub(super) fn pretty(json: &Value) -> String {
    let mut text = String::new();
    print(json, 0, &mut text);
    text + "\n"
}

/// The members of a list or an object, each with the text that goes before it.
type Members<'a> = Box<dyn Iterator<Item = (String, &'a Value)> + 'a>;

/// The brackets and members of `json`, unless it is a plain value.
fn members(json: &Value) -> Option<([char; 2], Members<'_>)> {
    match json {
        Value::Array(list) => Some((['[', ']'], Box::new(list.iter().map(|item| (String::new(), item))))),
        Value::Object(object) => Some((
            ['{', '}'],
            Box::new(object.iter().map(|(key, item)| (format!("{}: ", Value::from(key.as_str())), item))),
        )),
        _ => None,
    }
}

/// Appends `json` on one line, and gives up once `text` is longer than `limit`.
fn print_inline(json: &Value, limit: usize, text: &mut String) -> bool {
    let Some(([open, close], members)) = members(json) else {
        let plain = json.to_string();
        text.push_str(plain.strip_suffix(".0").filter(|_| json.is_number()).unwrap_or(&plain));
        return text.len() <= limit;
    };
    let padding = if json.as_object().is_some_and(|object| !object.is_empty()) { " " } else { "" };
    text.push(open);
    for (index, (label, member)) in members.enumerate() {
        text.extend([if index == 0 { padding } else { ", " }, &label]);
        if !print_inline(member, limit, text) {
            return false;
        }
    }
    text.push_str(padding);
    text.push(close);
    text.len() <= limit
}

fn print(json: &Value, depth: usize, text: &mut String) {
    let (start, line_start) = (text.len(), text.rfind('\n').map_or(0, |at| at + 1));
    let is_numbers = json.as_array().is_some_and(|list| list.iter().all(Value::is_number));
    // The sections of a scene always give each entity and material lines of its own.
    let is_section = depth < 2 && json.as_object().is_some_and(|object| object.values().any(Value::is_object));
    if !is_section && print_inline(json, if is_numbers { usize::MAX } else { line_start + COLUMNS - 1 }, text) {
        return;
    }
    let Some(([open, close], members)) = members(json) else { return };
    text.truncate(start);
    text.push(open);
    for (index, (label, member)) in members.enumerate() {
        text.extend([if index == 0 { "\n" } else { ",\n" }, &"  ".repeat(depth + 1), &label]);
        print(member, depth + 1, text);
    }
    text.extend(["\n", &"  ".repeat(depth)]);
    text.push(close);
}

//! The text of `vulkaninfo`, or JSON, as one kind of tree.

use crate::input::Parsed;
use ash::vk;
use serde_json::Value;

const DEEPEST: usize = 32;

/// `key = value`, or a heading with what stands under it. An item of a list has only a key.
#[derive(Clone, Default)]
pub struct Tree {
    pub key: String,
    pub value: String,
    pub children: Vec<Tree>,
}

/// One tree for each GPU.
pub fn parse(text: &str) -> Parsed<Vec<Tree>> {
    // The loader's warnings may stand before either form.
    let json = if text.trim_start().starts_with('{') { text.find('{') } else { text.find("\n{") };
    let Some(start) = json else { return Ok(from_text(text)) };
    let json = without_trailing_commas(&text[start..]);
    let first = serde_json::Deserializer::from_slice(&json).into_iter::<Value>().next().transpose();
    let value = first.map_err(|error| format!("the JSON is damaged or cut off: {error}"))?;
    Ok(Vec::from_iter(value.map(|value| from_json("", &value))))
}

/// Khronos's tools accept a comma before a closing bracket, so files that were edited by hand have some.
fn without_trailing_commas(json: &str) -> Vec<u8> {
    let mut bytes = json.as_bytes().to_vec();
    let mut is_in_string = false;
    let mut is_escaped = false;
    let mut last_comma = None;
    for (index, byte) in json.bytes().enumerate().filter(|(_, byte)| !byte.is_ascii_whitespace()) {
        if let Some(comma) = last_comma.filter(|_| matches!(byte, b'}' | b']')) {
            bytes[comma] = b' ';
        }
        last_comma = (byte == b',' && !is_in_string).then_some(index);
        is_in_string ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
    }
    bytes
}

fn from_json(key: &str, value: &Value) -> Tree {
    let scalar = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let item = |item: &Value| match item {
        Value::Object(_) | Value::Array(_) => from_json("", item),
        _ => Tree { key: scalar(item), ..Tree::default() },
    };
    let (value, children) = match value {
        Value::Object(members) => (String::new(), members.iter().map(|(key, value)| from_json(key, value)).collect()),
        Value::Array(items) => (String::new(), items.iter().map(item).collect()),
        _ => (scalar(value), Vec::new()),
    };
    Tree { key: key.to_owned(), value, children }
}

fn from_text(text: &str) -> Vec<Tree> {
    let is_heading = |line: &str| {
        let number = line.trim().trim_end_matches(':').strip_prefix("GPU");
        number.is_some_and(|number| number.parse::<u32>().is_ok())
    };
    let is_rule = |line: &str| line.trim().chars().all(|symbol| matches!(symbol, '-' | '='));
    let lines = Vec::from_iter(text.lines().filter(|line| !is_rule(line)));
    let gpus = lines.split(|line| is_heading(line)).skip(1);
    gpus.map(|lines| Tree { children: nest(lines, 0), ..Tree::default() }).collect()
}

/// Each line takes those after it that are indented further.
fn nest(mut lines: &[&str], depth: usize) -> Vec<Tree> {
    let indent = |line: &str| line.chars().take_while(|symbol| symbol.is_whitespace()).count();
    let mut trees = Vec::new();
    while let [line, rest @ ..] = lines {
        let under = rest.iter().take_while(|next| indent(next) > indent(line) && depth < DEEPEST).count();
        let (key, value) = line.split_once(['=', ':']).unwrap_or((line, ""));
        trees.push(Tree {
            key: key.trim().into(),
            value: value.trim().into(),
            children: nest(&rest[..under], depth + 1),
        });
        lines = &rest[under..];
    }
    trees
}

impl Tree {
    /// This tree and all under it, parents first.
    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::all)).collect()
    }

    pub fn child(&self, key: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.key == key)
    }

    /// The items of a list of names, however it is laid out.
    pub fn names(&self) -> Vec<&str> {
        let inline = self.value.split('|').filter(|_| self.children.is_empty());
        let names = inline.chain(self.children.iter().map(|child| &*child.key)).map(str::trim);
        names.filter(|name| name.starts_with(|first: char| first.is_ascii_uppercase()) && *name != "None").collect()
    }

    /// The first number of the value, which may be followed by other forms of it.
    pub fn number(&self) -> Option<f64> {
        number(self.value.split([' ', ':']).next()?)
    }

    /// One number or several.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        if let Some(tuple) = self.value.strip_prefix('(') {
            return tuple.trim_end_matches(')').split(',').map(number).collect();
        }
        if self.child("width").is_some() {
            return ["width", "height", "depth"].into_iter().map(|key| self.child(key)?.number()).collect();
        }
        match &self.children[..] {
            [] => Some(vec![self.number()?]),
            items => items.iter().map(|item| number(&item.key)).collect(),
        }
    }

    /// The packed form of a version, which text shows beside the readable one, in either order.
    pub fn version(&self) -> Option<u32> {
        self.value.split([' ', '(', ')']).find_map(|word| word.parse().ok())
    }

    /// A version of Vulkan such as `1.3.204`, packed.
    pub fn dotted_version(&self) -> Option<u32> {
        match self.value.split('.').map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>()?[..] {
            [1, minor @ ..1024] => Some(vk::make_api_version(0, 1, minor, 0)),
            [1, minor @ ..1024, patch @ ..4096] => Some(vk::make_api_version(0, 1, minor, patch)),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        ["true", "1"].contains(&&*self.value.to_ascii_lowercase())
    }
}

fn number(text: &str) -> Option<f64> {
    match text.trim().strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|number| number as f64),
        None => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
    }
}

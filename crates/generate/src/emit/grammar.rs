//! The table of SPIR-V's instructions and enumerants, from Khronos's grammar. Names are those of the `spirv` crate.

use super::joined;
use crate::inputs::Grammar;
use anyhow::{Context, Result};
use serde_json::Value;

/// Messages give the enumerants of other kinds by number.
const NAMED_KINDS: [&str; 8] =
    ["BuiltIn", "Capability", "Decoration", "Dim", "ExecutionMode", "ExecutionModel", "ImageFormat", "StorageClass"];

pub fn source(grammar: &Grammar) -> Result<String> {
    let kinds = list(&grammar.core, "operand_kinds");
    let name = |kind: &Value| text(kind, "kind").to_owned();
    let masks = kinds.iter().filter(|kind| kind["category"] == "BitEnum").map(|kind| format!("Self::{}", name(kind)));
    let instructions = arms(list(&grammar.core, "instructions"), "operands", |instruction| {
        Ok(format!("Op::{}", text(instruction, "opname").strip_prefix("Op").context("an opcode lacks its prefix")?))
    })?;
    let glsl = arms(list(&grammar.glsl, "instructions"), "operands", |it| Ok(it["opcode"].to_string()))?;
    let mut enumerants = String::new();
    for kind in kinds.iter().filter(|kind| kind.get("enumerants").is_some()) {
        let value = |it: &Value| Ok(it["value"].to_string().replace('"', ""));
        let arms = arms(list(kind, "enumerants"), "parameters", value)?;
        enumerants += &format!("{} => match value {{ {arms} _ => return None }},", name(kind));
    }
    let named = NAMED_KINDS.map(|kind| format!("{kind} => spirv::{kind}::from_u32(value).map(|it| debug(&it)),"));
    Ok(format!(
        "//! The operands of SPIR-V's instructions and enumerants, and what allows each.

        #![allow(clippy::manual_range_patterns, reason = \"generated\")]

        use super::Operand::*;
        use super::{{NO_VERSION, Syntax, syntax}};
        use OperandKind::*;
        use spirv::{{Capability as C, Op}};

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(dead_code, reason = \"some are only the values of constants\")]
        pub enum OperandKind {{ {} }}

        impl OperandKind {{
            pub fn is_mask(self) -> bool {{ matches!(self, {}) }}
        }}

        pub fn instruction(op: Op) -> &'static Syntax {{ match op {{ {instructions} }} }}

        pub fn glsl_instruction(number: u32) -> Option<&'static Syntax> {{
            Some(match number {{ {glsl} _ => return None }})
        }}

        /// For a mask, the value is one bit.
        pub fn enumerant(kind: OperandKind, value: u32) -> Option<&'static Syntax> {{
            Some(match kind {{ {enumerants} _ => return None }})
        }}

        pub fn enumerant_name(kind: OperandKind, value: u32) -> String {{
            let debug = |name: &dyn std::fmt::Debug| format!(\"{{name:?}}\");
            let name = match kind {{ {} _ => None }};
            name.unwrap_or_else(|| format!(\"{{value:#x}}\"))
        }}",
        joined(kinds.iter().map(name), ","),
        joined(masks, "|"),
        joined(named, ""),
    ))
}

/// One arm of a `match` for each distinct syntax.
fn arms(items: &[Value], operands: &str, pattern: impl Fn(&Value) -> Result<String>) -> Result<String> {
    let mut groups = Vec::<(String, Vec<String>)>::new();
    for item in items {
        let syntax = syntax(item, operands)?;
        match groups.iter_mut().find(|(other, _)| *other == syntax) {
            Some((_, patterns)) => patterns.push(pattern(item)?),
            None => groups.push((syntax, vec![pattern(item)?])),
        }
    }
    let arm = |(syntax, patterns): (String, Vec<String>)| format!("{} => &const {{ {syntax} }},", patterns.join("|"));
    Ok(joined(groups.into_iter().map(arm), ""))
}

fn syntax(item: &Value, operands: &str) -> Result<String> {
    let operand = |operand: &Value| match text(operand, "quantifier") {
        "?" => format!("Optional({})", text(operand, "kind")),
        "*" => format!("Many({})", text(operand, "kind")),
        _ => format!("One({})", text(operand, "kind")),
    };
    let version = |key: &str, absent: &'static str| match text(item, key) {
        "" => Ok(absent),
        "None" => Ok("NO_VERSION"),
        version => version.strip_prefix("1.").with_context(|| format!("the version {version} is not understood")),
    };
    Ok(format!(
        "syntax(&[{}], [{}, {}], &[{}], &[{}])",
        joined(list(item, operands).iter().map(operand), ","),
        version("version", "0")?,
        version("lastVersion", "NO_VERSION")?,
        joined(list(item, "capabilities").iter().filter_map(Value::as_str).map(|name| format!("C::{name}")), ","),
        joined(list(item, "extensions").iter().map(Value::to_string), ","),
    ))
}

fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().map_or(&[], Vec::as_slice)
}

fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value[key].as_str().unwrap_or_default()
}
